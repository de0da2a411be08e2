import { serverDatabase, serverUrl } from "../support/database";
import { failure, newProject, sql } from "../support/project";
import { randomFrom } from "../support/random";
import { fullDump } from "../support/schema-dump";

const SEEDS = process.env.REVGRAPH_TEST_SEEDS?.match(/^(\d+)-(\d+)$/) ?? [undefined, 1, 3];
const seeds = Array.from({ length: SEEDS[2] - SEEDS[1] + 1 }, (_, index) => Number(SEEDS[1]) + index);

/**
 * A revision makes a table that refers to those of all it needs, and changes their rows and columns in ways whose order
 * does not matter. Its trigger would count its rows a second time, if a squash inserted them too late.
 */
function bodies(id, needs, amount) {
  const up = [
    `CREATE TABLE ${id} (id serial PRIMARY KEY, total int NOT NULL DEFAULT 0, note text${needs.map((it) => `, to_${it} int REFERENCES ${it}`).join("")})`,
    `CREATE FUNCTION count_${id}() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.total := NEW.total + 1; RETURN NEW; END'`,
    `CREATE TRIGGER counted BEFORE INSERT ON ${id} FOR EACH ROW EXECUTE FUNCTION count_${id}()`,
    `INSERT INTO ${id} SELECT nextval('${id}_id_seq'), n, 'it''s ' || n${", 1".repeat(needs.length)} FROM generate_series(1, ${amount + 1}) n`,
    `DELETE FROM ${id} WHERE id > ${amount}`,
    ...needs.map(
      (it) => `UPDATE ${it} SET total = total + ${amount}; ALTER TABLE ${it} ADD by_${id} int DEFAULT ${amount}`,
    ),
  ];
  const down = [
    ...needs.map((it) => `UPDATE ${it} SET total = total - ${amount}; ALTER TABLE ${it} DROP by_${id}`),
    `DROP TABLE ${id}; DROP FUNCTION count_${id}`,
  ];
  return [sql(up.join(";")), sql(down.join(";"))];
}

test.each(seeds)("wherever a database stands when the history is squashed, all end alike (seed %i)", async (seed) => {
  const { below, chance, pick } = randomFrom(seed);
  // The twin has the same revisions, and never a squash.
  const [project, twin] = [newProject(), newProject()];
  /** For each id, the original that ends at the same place. */
  const ends = new Map();
  const originals = (ids) => [...new Set(ids.map((id) => ends.get(id)))];
  const open = (database) => project.open({ url: database?.url, scratchUrl: serverUrl });

  function add(parents, dependsOn = []) {
    const id = `r${below(1000)}_${ends.size}`;
    const [up, down] = bodies(id, originals([...parents, ...dependsOn]), 1 + below(3));
    const header = (ids) => `export const dependsOn = ${JSON.stringify(ids)};`;
    project.revision(id, parents, up, down, header(dependsOn));
    twin.revision(id, originals(parents), up, down, header(originals(dependsOn)));
    ends.set(id, id);
  }
  function grow(count) {
    for (let added = 0; added < count; added++) {
      const ids = [...ends.keys()];
      const some = () => (chance(50) ? ids.at(-1) : pick(ids));
      const parents = ids.length === 0 || chance(8) ? [] : [...new Set([some(), ...(chance(35) ? [pick(ids)] : [])])];
      add(parents, ids.length > 0 && chance(15) ? [pick(ids)] : []);
    }
  }
  async function squash(target) {
    const { revision } = await (await open()).squash(target);
    ends.set(revision, ends.get(target));
    return revision;
  }

  const databases = [];
  for (let round = 0; round < 2; round++) {
    grow(6);
    for (let count = 0; count < 2; count++) {
      databases.push(await serverDatabase());
      for (let steps = 1 + below(2); steps > 0; steps--)
        await (await open(databases.at(-1))).upgrade(pick([...ends.keys()]));
    }
    const revision = await squash(pick([...ends.keys()].slice(-5)));

    // One that the squash has made goes back into the originals, as one that has run them would.
    const [made, replayed] = [await serverDatabase(), await serverDatabase()];
    const [ours, theirs] = [await open(made), await twin.open({ url: replayed.url })];
    expect((await ours.upgrade(revision)).ran).toEqual([revision]);
    const { ran } = await theirs.upgrade(ends.get(revision));
    const back = pick(ran);
    expect((await ours.downgrade(back)).ran.toSorted()).toEqual((await theirs.downgrade(back)).ran.toSorted());
    expect(await fullDump(made)).toEqual(await fullDump(replayed));
    databases.push(made);
  }

  grow(2);
  add((await (await open()).heads()).heads);
  const joined = [...ends.keys()].at(-1);
  const last = await squash(joined);
  const [left] = databases.splice(below(databases.length), 1);
  for (const database of databases) await (await open(database)).upgrade();

  await (await open()).squash({ prune: true });
  add([pick([joined, last])]);
  const later = [...ends.keys()].at(-1);
  const reference = await serverDatabase();
  await (await twin.open({ url: reference.url })).upgrade();
  const expected = await fullDump(reference);
  for (const database of databases) expect((await (await open(database)).upgrade()).ran).toEqual([later]);
  databases.push(await serverDatabase());
  expect((await (await open(databases.at(-1))).upgrade()).ran).toEqual([last, later]);
  for (const database of databases) expect(await fullDump(database)).toEqual(expected);

  const before = await fullDump(left);
  expect((await failure((await open(left)).upgrade())).code).toBe("partway");
  expect(await fullDump(left)).toEqual(before);
});
