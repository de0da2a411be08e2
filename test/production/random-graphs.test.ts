import { newDatabase } from "../support/database";
import { newProject, sql } from "../support/project";
import { randomFrom } from "../support/random";

// Each revision's table refers to those of all it needs, so the server itself refuses a wrong order, up or down.
test.each([1, 2, 3, 4])(
  "on a random graph nothing runs before what it needs, and downgrade undoes upgrade (seed %i)",
  async (seed) => {
    const { below, chance, pick } = randomFrom(seed);
    const database = await newDatabase();
    const project = newProject(database.url);
    const ids = [];
    for (let index = 0; index < 14; index++) {
      const id = `r${below(1000)}_${index}`;
      const parents =
        ids.length === 0 || chance(10) ? [] : [...new Set([pick(ids), ...(chance(30) ? [pick(ids), pick(ids)] : [])])];
      const dependsOn = ids.length > 0 && chance(20) ? [pick(ids)] : [];
      const references = [...parents, ...dependsOn].map((other) => ` REFERENCES ${other}`).join("");
      project.revision(
        id,
        parents,
        sql(`CREATE TABLE ${id} (id int PRIMARY KEY${references})`),
        sql(`DROP TABLE ${id}`),
        `export const dependsOn = ${JSON.stringify(dependsOn)};`,
      );
      ids.push(id);
    }
    const migrator = await project.open();
    const tables = () => database.column("SELECT tablename FROM pg_tables WHERE tablename ~ '^r\\d' ORDER BY 1");
    for (let step = 0; step < 4; step++) {
      const target = pick(ids);
      await migrator.upgrade(chance(50) ? "heads" : target);
      await migrator.downgrade(target);
      expect(await tables()).toEqual(
        await database.column('SELECT id FROM revgraph_revisions ORDER BY id COLLATE "C"'),
      );
      expect(await tables()).toContain(target);
    }
    await migrator.downgrade("base");
    expect(await tables()).toEqual([]);
  },
);
