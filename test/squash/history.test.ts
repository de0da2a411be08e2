import { readdirSync, rmSync } from "node:fs";
import { serverDatabase, serverUrl } from "../support/database";
import { gitIn } from "../support/git";
import { failure, newProject, NO_TRANSACTION, revisionText, sql } from "../support/project";
import { PSQL, runScript } from "../support/psql";
import { fullDump } from "../support/schema-dump";

const creating = (name) => [
  sql(`CREATE TABLE ${name} (id serial); INSERT INTO ${name} DEFAULT VALUES`),
  sql(`DROP TABLE ${name}`),
];
const label = (name) => `export const branchLabels = ["${name}"];`;

/** a, b and c in a line, and their squash s. */
async function squashed(prepare = () => {}) {
  const project = newProject()
    .revision("a", null, ...creating("a"), label("core"))
    .revision("b", "a", ...creating("b"))
    .revision("c", "b", ...creating("c"));
  await prepare(project);
  const files = await project.open({ scratchUrl: serverUrl });
  const { path } = await files.squash({ revId: "s" });
  /** A new database, taken to the targets. */
  async function at(...targets) {
    const database = await serverDatabase();
    const migrator = await project.open({ url: database.url, scratchUrl: serverUrl });
    for (const target of targets) await migrator.upgrade(target);
    return Object.assign(migrator, { database });
  }
  return { project, files, at, path };
}
const ids = ({ revisions }) => revisions.map(({ revision }) => revision);

test("a new database runs the squash, a partway one the originals, and one that has those nothing", async () => {
  const { project, files, at } = await squashed();
  project.revision("d", "c", ...creating("d"));
  expect((await files.heads()).heads).toEqual(["d"]);
  const [fresh, partway, old] = [await at(), await at("a"), await at("c")];
  expect((await fresh.current()).pending).toEqual(["s", "d"]);
  expect(await partway.current()).toMatchObject({ current: ["a"], pending: ["b", "c", "d"] });
  expect(await old.upgrade("s")).toEqual({ ran: [], current: ["s"] });
  expect(await fresh.upgrade()).toEqual({ ran: ["s", "d"], current: ["d"] });
  expect(await partway.upgrade("head", { atomic: true })).toEqual({ ran: ["b", "c", "d"], current: ["d"] });
  expect((await fresh.log()).log.map(({ revision }) => revision)).toEqual(["s", "d"]);
  expect(await fullDump(fresh.database)).toEqual(await fullDump(partway.database));
  expect(await fresh.lint("base:head")).toMatchObject({ linted: ["a", "b", "c", "d"] });
});

test("steps count the originals, so that -1 never undoes a whole squash", async () => {
  const { files, at } = await squashed();
  const migrator = await at("head");
  expect(await migrator.downgrade("c")).toEqual({ ran: [], current: ["s"] });
  expect(await migrator.downgrade("-1")).toEqual({ ran: ["c"], current: ["b"] });
  expect(await migrator.upgrade("core@+1")).toEqual({ ran: ["c"], current: ["s"] });
  expect(await migrator.downgrade("head-2")).toEqual({ ran: ["c", "b"], current: ["a"] });
  expect(await migrator.stamp("c")).toEqual({ ran: [], current: ["s"] });
  expect(await migrator.stamp("-2")).toEqual({ ran: [], current: ["a"] });
  await migrator.upgrade("core@head");

  await files.squash({ prune: true });
  for (const target of ["-1", "head-1", "s-1", "core@base"])
    expect((await failure(migrator.downgrade(target))).message).toContain("use the target s@base");
  expect((await failure(migrator.downgrade("b"))).message).toContain("b is replaced by the squash s");
  expect(await migrator.downgrade("s@base")).toEqual({ ran: ["s"], current: [] });
  expect(await fullDump(migrator.database)).toEqual(await fullDump(await serverDatabase()));
  expect(await migrator.stamp("core@head")).toEqual({ ran: [], current: ["s"] });
  expect(await migrator.current({ checkHeads: true })).toMatchObject({ pending: [] });
});

test("a branch from before the squash merges, and keeps the originals from being pruned", async () => {
  const { project, files, at } = await squashed();
  project.revision("f", "a", ...creating("f"));
  const onBranch = await at("f");
  expect(await files.merge([], { revId: "m" })).toMatchObject({ parents: ["f", "s"], verified: true });
  const fresh = await at();
  expect((await fresh.upgrade()).ran).toEqual(["s", "f", "m"]);
  expect((await onBranch.upgrade()).ran).toEqual(["b", "c", "m"]);
  expect(await fullDump(fresh.database)).toEqual(await fullDump(onBranch.database));
  expect(await files.verify()).toMatchObject({ ok: true, verified: ["a", "f", "b", "c", "s", "m"] });

  expect((await project.cli("history")).stdout).toMatchInlineSnapshot(`
   "●   m (head, merge)  merge f and s
   ├─╮
   ● │ f  about f
   ├─╯
   ●   s (squash of 3 revisions, label: core)  squash up to c
   "
  `);
  expect(ids(await files.history({ replaced: true }))).toHaveLength(6);
  expect(ids(await (await at("b")).history({ indicateCurrent: true }))).toHaveLength(6);

  expect(await project.cli("squash", "--prune")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("f forks from a"),
  });
  expect(readdirSync(project.path("migrations"))).toHaveLength(6);
  expect((await failure(files.rebase("b", { onto: "f" }))).message).toContain("--onto s");
  expect((await files.squash({ revId: "t" })).replaces.toSorted()).toEqual(["a", "b", "c", "f", "m", "s"]);
  expect((await project.cli("squash", "--prune")).stdout).toBe("Deleted 6 files, replaced by t.\n");
  for (const migrator of [fresh, onBranch]) expect(await migrator.upgrade()).toEqual({ ran: [], current: ["t"] });
});

test("after the prune, links to the originals lead to the squash, and a partway database is refused", async () => {
  const { project, files, at } = await squashed();
  const partway = await at("a");
  project.revision("user", "s", "void revision;", "", 'import { revision as other } from "./b"; void other;');
  expect((await failure(files.squash({ prune: true }))).message).toMatch(/user imports .*b\.ts/);
  rmSync(project.path("migrations/user.ts"));
  project.write({
    "migrations/b.js": 'exports.revision = "b"; exports.downRevision = "a"; exports.upgrade = () => {};',
  });
  expect((await files.squash("s", { prune: true })).pruned).toHaveLength(4);
  expect(await files.squash({ prune: true })).toEqual({ squashes: [], pruned: [] });

  project
    .revision("late", "b", ...creating("late"))
    .revision("apart", null, ...creating("apart"), 'export const dependsOn = ["core"];');
  const forked = expect.stringContaining("late forked from b");
  expect(await (await at()).upgrade("heads")).toMatchObject({ ran: ["s", "apart", "late"], warnings: [forked] });
  expect((await files.verify()).problems).toMatchObject([{ kind: "squash", message: forked }]);
  await files.rebase("late", { onto: "s" });
  expect((await files.verify()).problems).toEqual([]);
  const { code, message } = await failure(partway.upgrade("heads"));
  expect({ code, message }).toEqual({
    code: "partway",
    message: expect.stringMatching(/lacks:\n {2}b\n {2}c\nTo catch up/),
  });
  for (const call of [() => partway.stamp("s"), () => partway.switch({ yes: true }), () => partway.downgrade("base")])
    expect((await failure(call())).code).toBe("partway");
  expect((await partway.check()).problems).toMatchObject([
    { kind: "behind", message: expect.stringContaining("partway") },
  ]);
  expect((await partway.current()).warnings).toEqual([expect.stringContaining("partway")]);

  expect((await failure(files.revision({ revId: "b", head: "late" }))).code).toBe("duplicate-id");
  project.revision("b", "late");
  expect((await failure(files.heads())).message).toContain("If one is a new revision, give it another id");
});

test("an original that has stopped halfway is finished, and not squashed over", async () => {
  const { files, at } = await squashed((project) =>
    project.revision("a", null, `${creating("a")[0]} if (op.args.fail) throw new Error("stop");`, "", NO_TRANSACTION),
  );
  const [early, late] = [await at(), await at()];
  for (const migrator of [early, late]) await failure(migrator.upgrade("a", { args: { fail: "yes" } }));
  expect((await early.upgrade()).ran).toEqual(["a", "b", "c"]);
  await files.squash({ prune: true });
  expect((await failure(late.upgrade())).code).toBe("partway");
});

(PSQL ? test : test.skip)("a script starts from either kind of database, before and after the prune", async () => {
  const { project, files, at } = await squashed();
  project.revision("d", "s", ...creating("d"));
  const [fresh, partway] = [await at(), await at("a")];
  await runScript(fresh.database.url, (await files.upgrade("base:s", { sql: true })).sql);
  await runScript(partway.database.url, (await files.upgrade("a:s", { sql: true })).sql);
  await runScript(fresh.database.url, (await files.downgrade("s:b", { sql: true })).sql);
  await runScript(fresh.database.url, (await files.upgrade("b:c", { sql: true })).sql);
  await files.squash({ prune: true });
  for (const { database } of [fresh, partway])
    await runScript(database.url, (await files.upgrade("s:head", { sql: true })).sql);
  expect(await fullDump(fresh.database)).toEqual(await fullDump(partway.database));
  await runScript(fresh.database.url, (await files.downgrade("head:base", { sql: true })).sql);
  expect((await fresh.current()).current).toEqual([]);
});

test("an edit is found: to the squash where it ran, and to either side by verify", async () => {
  const { project, files, at, path } = await squashed();
  const [fresh, old] = [await at("head"), await at("c")];
  project.write({ [path]: project.read(path).replace("setval('b_id_seq', 1)", "setval('b_id_seq', 7)") });
  expect((await old.check()).problems).toEqual([]);
  expect((await fresh.check()).problems).toMatchObject([{ kind: "edited", revisions: ["s"] }]);
  expect(await fresh.accept()).toEqual({ accepted: ["s"] });
  expect((await fresh.check()).problems).toEqual([]);
  expect((await files.verify({ range: "b:b" })).problems).toMatchObject([
    { kind: "squash", object: "the position of b_id_seq" },
  ]);
});

test("a checkout from before the squash reads the record, and switch undoes only what it lacks", async () => {
  let git;
  const { project, at } = await squashed((it) => {
    git = gitIn(it.folder);
    git("add", "migrations/a.ts");
    git("commit", "-qm", "first");
    git("branch", "old");
  });
  git.commit();
  const migrator = await at("b");
  await migrator.downgrade("base");
  await migrator.upgrade();
  git("checkout", "-q", "old");
  project.revision("f", "a", ...creating("f"));
  expect(await migrator.switch({ yes: true })).toMatchObject({ undone: ["c", "b"], ran: ["f"] });
});

test("a squash whose original is edited is passed over and not pruned, until it is made again", async () => {
  const { project, files, at, path } = await squashed();
  project.revision("d", "s").write({ "migrations/b.ts": `// Only a comment.\n${project.read("migrations/b.ts")}` });
  expect(await (await at()).upgrade()).toEqual({ ran: ["s", "d"], current: ["d"] });
  project.revision("b", "a", ...creating("other"));
  const edited = expect.stringContaining("revgraph squash s --rev-id s");
  expect(await (await at()).upgrade()).toMatchObject({ ran: ["a", "b", "c", "d"], warnings: [edited] });
  expect((await files.verify()).problems).toMatchObject([{ kind: "squash", message: edited }]);
  expect(await failure(files.squash({ prune: true }))).toMatchObject({ code: "conflict", message: edited });

  expect(await files.squash("s", { revId: "s" })).toMatchObject({ path, replaces: ["a", "b", "c"] });
  const git = gitIn(project.folder);
  git("add", "migrations/a.ts", "migrations/c.ts");
  git("commit", "-qm", "all but b");
  expect((await failure(files.squash({ prune: true }))).message).toMatch(/git does not have these.*\n.*b\.ts\nCommit/);
  git.commit();
  await files.squash({ prune: true });
  expect(await (await at("head")).database.column("TABLE other")).toEqual([1]);
});

test("new links among the originals are an edit, and the prune proves the squash once more", async () => {
  const { project, files, at, path } = await squashed((it) => it.revision("d", "c"));
  await files.squash({ revId: "t" });
  const [b, c, d, squash] = ["migrations/b.ts", "migrations/c.ts", "migrations/d.ts", path].map((it) => [
    it,
    project.read(it),
  ]);
  project
    .revision("c", "a", ...creating("c"))
    .revision("b", "c", ...creating("b"))
    .revision("d", "b");
  expect((await (await at()).upgrade()).ran).toEqual(["a", "c", "b", "d"]);
  expect((await failure(files.squash("t", { prune: true }))).message).toContain("squash s --rev-id s");

  project.write(Object.fromEntries([b, c, d, [path, squash[1].replace("VALUES\n  (1)", "VALUES (2)")]]));
  expect((await failure(files.squash("s", { prune: true }))).message).toContain("the rows of a");
});

test("a squash must not change what a branch beside it gives", async () => {
  const project = newProject()
    .revision("a", null, sql("CREATE TABLE t (plan text)"), null)
    .revision("b", "a", sql("INSERT INTO t VALUES (NULL)"), null)
    .revision("c", "a", sql("UPDATE t SET plan = 'free'"), null);
  const migrator = await project.open({ scratchUrl: serverUrl });
  expect(await failure(migrator.squash("c"))).toMatchObject({
    code: "conflict",
    message: expect.stringContaining("the rows of t"),
  });
  const branch = project.read("migrations/b.ts");
  rmSync(project.path("migrations/b.ts"));
  await migrator.squash("c", { revId: "s" });
  project.write({ "migrations/b.ts": branch });
  expect((await migrator.verify()).problems).toMatchObject([{ kind: "squash", object: "the rows of t" }]);
});

test("a database that has another line runs the originals, which may share an object with that", async () => {
  const shared = [sql("CREATE TABLE IF NOT EXISTS shared ()"), null];
  const { project, files, at } = await squashed((it) => it.revision("c", "b", ...shared));
  project.revision("x", null, ...shared);
  expect((await (await at("x")).upgrade("heads")).ran).toEqual(["a", "b", "c"]);
  expect((await failure(files.squash({ prune: true }))).message).toContain("clashes with another line");
});

test("two squashes of the same revisions are one place, and an error once both are pruned", async () => {
  const { project, files, at, path } = await squashed();
  project.write({ "migrations/twin.ts": project.read(path).replace('revision = "s"', 'revision = "twin"') });
  expect(await (await at()).upgrade()).toEqual({ ran: ["twin"], current: ["twin"] });
  expect((await failure(files.squash({ prune: true }))).message).toContain("twin is another squash of a");
  for (const id of "abc") rmSync(project.path(`migrations/${id}.ts`));
  expect((await failure(files.heads())).message).toContain("both replace a");
});

test.each([
  ["has a parent", revisionText("x", "c", "", "", 'export const replaces = ["a"];'), "has to start from an empty"],
  ["leaves out a need", revisionText("x", null, "", "", 'export const replaces = ["b", "c"];'), "replaces b and not a"],
  ["has a gap", revisionText("x", null, "", "", 'export const replaces = ["a", "b", "z"];'), "These have none:\n  z"],
  ["is no list of ids", revisionText("x", null, "", "", "export const replaces = [1];"), "`replaces` must be"],
])("a squash that %s is refused", async (_, text, problem) => {
  const project = newProject()
    .revision("a", null)
    .revision("b", "a")
    .revision("c", "b")
    .write({ "migrations/x.ts": text });
  expect((await failure((await project.open()).heads())).message).toContain(problem);
});

test("TypeORM's own databases adopt a squash of imported migrations, whose classes can go", async () => {
  const names = ["First1600000000001", "Second1600000000002"];
  const steps = ["CREATE TABLE t (id int); INSERT INTO t VALUES (1)", "INSERT INTO t VALUES (2)"];
  const project = newProject().write({
    ...Object.fromEntries(
      names.map((name, index) => [
        `old/${name}.ts`,
        `export class ${name} { async up(runner) { await runner.query("${steps[index]}"); } }`,
      ]),
    ),
    "data-source.ts":
      'import { DataSource } from "typeorm";\nexport default new DataSource({ type: "postgres", migrations: [__dirname + "/old/*.ts"] });',
    "revgraph.config.json": JSON.stringify({ dataSource: "data-source.ts", scratchUrl: serverUrl }),
  });
  async function ranByTypeorm(count) {
    const database = await serverDatabase();
    await database.query(
      `${steps.slice(0, count).join(";")}; CREATE TABLE migrations (id serial, "timestamp" bigint, name varchar)`,
    );
    await database.query("INSERT INTO migrations (name) SELECT unnest($1::text[])", [names.slice(0, count)]);
    return database;
  }
  const upgrade = ({ url }) => project.json("upgrade", "--url", url);
  const [first, second] = (await project.json("import", "typeorm")).imported.map(({ revision }) => revision);
  const fresh = await serverDatabase();
  await project.json("squash", "--rev-id", "s", "--url", fresh.url);
  expect(await upgrade(await ranByTypeorm(1))).toEqual({ ran: [second], adopted: [first], current: ["s"] });

  await project.json("squash", "--prune");
  expect((await project.json("import", "typeorm")).imported).toEqual([]);
  rmSync(project.path("old"), { recursive: true });
  expect(await upgrade(await ranByTypeorm(2))).toEqual({ ran: [], adopted: ["s"], current: ["s"] });
  expect((await failure(upgrade(await ranByTypeorm(1)))).message).toContain(`It lacks:\n  ${names[1]}`);
  expect(await upgrade(fresh)).toEqual({ ran: ["s"], current: ["s"] });
  expect(await fresh.column("TABLE t")).toEqual([1, 2]);
  expect(await fresh.column("SELECT name FROM migrations ORDER BY id")).toEqual(names);
});
