import { databaseAt, eventually, serverUrl } from "../support/database";
import { dataSourceOf, table } from "../support/entities";
import { gitIn } from "../support/git";
import { failure, newProject, sql } from "../support/project";

// Nothing listens there: verify must not touch the configured database.
const UNREACHABLE = "embedded:/dev/null/none";
const verify = async (project, options?, settings?) =>
  (await project.open({ url: UNREACHABLE, scratchUrl: serverUrl, ...settings })).verify(options);
const start = () =>
  newProject().revision("r1", null, sql("CREATE TABLE t (id int PRIMARY KEY, c varchar(5))"), sql("DROP TABLE t"));
const summary = ({ problems }) =>
  problems.map(({ kind, revisions, object }) => [kind, ...revisions, object].filter(Boolean).join(" "));

test.each([
  [
    "as ops",
    ['await op.alterColumn("t", "c", { type: "text" });', 'await op.alterColumn("t", "c", { type: "varchar(9)" });'],
    [
      'await op.createEnum("mood", ["a"]); await op.addColumn("t", "m", { enum: "mood" });',
      'await op.dropColumn("t", "m");',
    ],
  ],
  [
    "as raw SQL",
    [sql("ALTER TABLE t ALTER c TYPE text"), sql("ALTER TABLE t ALTER c TYPE varchar(9)")],
    [sql("CREATE TYPE mood AS ENUM ('a'); ALTER TABLE t ADD m mood"), sql("ALTER TABLE t DROP m")],
  ],
])("reports a wrong type, a forgotten enum and all else that it can reach, %s", async (_, wrongType, forgottenEnum) => {
  const project = start()
    .revision("r2", "r1", ...wrongType)
    .revision("r3", "r2", ...forgottenEnum)
    .revision("r4", "r3", sql("INSERT INTO t VALUES (1)"), "")
    .revision("r5", "r4", "", sql("DROP TABLE nope"))
    .revision("r6", "r5", "", null)
    .revision("r7", "r6", sql("SELECT nope"))
    .revision("r8", "r7");
  const result = await verify(project);
  expect(summary(result)).toEqual([
    "downgrade r2 column t.c",
    "downgrade r3 enum type mood",
    "downgrade r4",
    "downgrade r5",
    "upgrade r7",
  ]);
  expect(result).toMatchObject({ ok: false, irreversible: ["r6"], unreached: ["r8"] });
  expect(result.problems[0].message).toMatch(
    /before the upgrade: +character varying\(5\)\n +after the downgrade: character varying\(9\)/,
  );
  expect(summary(await verify(project, { range: "r3:r3" }))).toEqual(["downgrade r3 enum type mood"]);
});

test("proves each merge, and compares the heads with the entities", async () => {
  const setDefault = (value) => [sql(`ALTER TABLE t ALTER c SET DEFAULT '${value}'`), null];
  const project = start()
    .revision("a", "r1", ...setDefault("a"))
    .revision("b", "r1", ...setDefault("b"))
    .revision("m", ["a", "b"]);
  expect(summary(await verify(project, {}, { dataSource: dataSourceOf([table("t")]) }))).toEqual([
    "drift",
    "merge m a b column t.c",
  ]);
});

test("a sound history passes on the embedded database, and an unsound one exits with 3", async () => {
  const project = start()
    .revision("a", "r1", sql("CREATE TABLE a ()"), sql("DROP TABLE a"))
    .revision("b", "r1")
    .revision("m", ["a", "b"]);
  expect(await project.cli("verify")).toMatchObject({ status: 0, stdout: "Verified 4 revisions: no problems.\n" });
  project.revision("a", "r1", sql("CREATE SCHEMA s; CREATE TABLE a (id serial PRIMARY KEY)"));
  expect(await project.cli("verify")).toMatchObject({
    status: 3,
    stdout: expect.stringMatching(/leaves schema s behind[^]*leaves table a behind/),
  });
});

test("Ctrl-C removes the scratch database", async () => {
  const { child, output, done } = start()
    .revision("r2", "r1", sql("SELECT pg_sleep(600)"))
    .launch(["verify", "--scratch-url", serverUrl]);
  const [name] = await eventually(() => /revgraph_scratch_\w+/.exec(output.stderr));
  const server = databaseAt(serverUrl);
  await eventually(() =>
    server.value("SELECT true FROM pg_stat_activity WHERE datname = $1 AND wait_event = 'PgSleep'", [name]),
  );
  child.kill("SIGINT");
  expect(await done).toMatchObject({ status: 1, stderr: expect.stringContaining("interrupted") });
  expect(await server.column("SELECT datname FROM pg_database")).not.toContain(name);
});

test("--since tries what the ref lacks or has otherwise, and still compares the entities", async () => {
  const broken = ["", sql("DROP TABLE nope")];
  const project = start().revision("r2", "r1", ...broken);
  const git = gitIn(project.folder);
  git.commit();
  const since = { since: "main" };
  const dataSource = dataSourceOf([table("t", { c: "text" })]);
  expect(summary(await verify(project, since, { dataSource }))).toEqual(["drift"]);

  project.write({ "migrations/r2.ts": `// A comment is no edit.\n${project.read("migrations/r2.ts")}` });
  const result = await verify(project.revision("r3", "r2", ...broken), since);
  expect([result.verified, summary(result)]).toEqual([["r3"], ["downgrade r3"]]);
  expect((await verify(project.revision("r2", "r1"), since)).verified).toEqual(["r2", "r3"]);

  project.write({ "name.ts": 'export const name = "a";' }).revision("r3", "r2", "", "", 'import "../name";');
  git.commit();
  expect((await verify(project.write({ "name.ts": "export const name = 'a'" }), since)).verified).toEqual([]);
  expect((await verify(project.write({ "name.ts": "export const name = 'b'" }), since)).verified).toEqual(["r3"]);

  for (const ref of ["origin/main", "--all", ""])
    expect(await failure(verify(project, { since: ref }))).toMatchObject({
      code: "git",
      message: expect.stringContaining("fetch-depth"),
    });
});
