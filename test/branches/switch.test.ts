import { readdirSync, readFileSync, rmSync } from "node:fs";
import { newDatabase, serverDatabase } from "../support/database";
import { gitIn } from "../support/git";
import { failure, newProject, NO_TRANSACTION, revisionText, sql } from "../support/project";

const creating = (name) => [sql(`CREATE TABLE ${name} (id int)`), sql(`DROP TABLE ${name}`)];
const tablesOf = (database) =>
  database.column(
    "SELECT tablename FROM pg_tables WHERE schemaname = current_schema() AND tablename !~ '^revgraph' ORDER BY 1",
  );

/** A project on the git branch `feature`, whose database has the trunk. */
async function onFeature(makeDatabase = newDatabase) {
  const database = await makeDatabase();
  const project = newProject(database.url).revision("trunk", null, ...creating("trunk"));
  const git = gitIn(project.folder);
  git.commit();
  git("checkout", "-qb", "feature");
  const migrator = await project.open();
  await migrator.upgrade();
  return { database, project, git, migrator };
}

test("the other branch's revisions are shown, undone from git with their helpers, and this one's applied", async () => {
  const { database, project, git } = await onFeature(serverDatabase);
  project
    .write({ "lib/names.ts": 'import "typeorm";\nexport const name: string = "second";' })
    .revision("f1", "trunk", ...creating("first"))
    .revision("f2", "f1", creating("second")[0], "await op.dropTable(name);", 'import { name } from "../lib/names";');
  git.commit();
  await project.json("upgrade");
  git("checkout", "-q", "main");
  project.revision("m1", "trunk", ...creating("ours")).write({ "staged.txt": "x" });
  git("add", "staged.txt");

  const unknown = [{ revision: "f2", message: "about f2" }, { revision: "f1" }];
  expect(await project.json("current")).toMatchObject({ current: ["trunk"], pending: ["m1"], unknown });
  expect((await project.cli("history", "-i")).stdout).toMatch(/^\? f2 \(not in this checkout\) {2}about f2\n/);
  expect(JSON.parse((await project.cli("check", "--json")).stdout).problems).toMatchObject([
    { kind: "ahead", revisions: ["f2", "f1"], message: expect.stringContaining("revgraph switch") },
  ]);
  expect((await project.json("upgrade", "--dry-run")).warnings).toEqual([expect.stringContaining("f2  about f2")]);
  for (const args of [["upgrade"], ["current", "--check-heads"]]) expect((await project.cli(...args)).status).toBe(1);

  const checkout = () => [
    git("status", "--porcelain"),
    readFileSync(project.path(".git/index")),
    git("reflog", "--all"),
  ];
  const before = checkout();
  expect((await project.cli("switch", "--dry-run")).stdout).toBe(
    "This would undo:\n  f2  about f2  (from feature)\n      Loses data: every row of second.\n" +
      "  f1  about f1  (from feature)\n      Loses data: DROP TABLE first.\nThis would apply:\n  m1  about m1\n",
  );
  expect(await project.cli("switch")).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/This will undo[^]*give --yes/),
  });
  expect(await tablesOf(database)).toEqual(["first", "second", "trunk"]);

  const env = { TMPDIR: project.write({ "node_tmp/.keep": "" }).path("node_tmp") };
  const { stdout } = await project.launch(["switch", "--yes", "--json"], { env }).done;
  expect(JSON.parse(stdout)).toMatchObject({ undone: ["f2", "f1"], ran: ["m1"], current: ["m1"] });
  expect(readdirSync(env.TMPDIR)).toEqual([".keep"]);
  rmSync(env.TMPDIR, { recursive: true });
  expect(await tablesOf(database)).toEqual(["ours", "trunk"]);
  expect(checkout()).toEqual(before);
  expect((await project.cli("switch")).stdout).toBe("Nothing to do. The database is at m1.\n");
});

test.each([
  ["a stash of untracked files", (git) => git("stash", "-u")],
  ["an older stash", (git, project) => (git("stash", "-u"), project.write({ other: "" }), git("stash", "-u"))],
  ["the reflog of a deleted branch", (git) => (git.commit(), git("checkout", "main"), git("branch", "-D", "feature"))],
  [
    "a commit before the one that edited it, among broken files",
    (git, project) => {
      git.commit();
      project.revision("f1", "trunk", "", sql("DROP TABLE trunk")).write({ "migrations/half.ts": "export const (" });
      git.commit();
      git("checkout", "main");
    },
  ],
])("a revision is found in %s", async (_, leave) => {
  const { database, project, git, migrator } = await onFeature();
  project.write({ "shared.ts": 'export const name = "first";' });
  git.commit();
  project.revision(
    "f1",
    "trunk",
    creating("first")[0],
    "await op.dropTable(name);",
    'import { name } from "../shared";',
  );
  await migrator.upgrade();
  leave(git, project);
  expect((await migrator.switch({ yes: true })).undone).toEqual(["f1"]);
  expect(await tablesOf(database)).toEqual(["trunk"]);
});

test("what a revision imports comes from a commit that has what ran, or nothing is undone", async () => {
  const { database, project, git } = await onFeature();
  const naming = (name) => project.write({ "shared/index.ts": `export const name = "${name}";` });
  const upgrade = async () => (await project.open()).upgrade();
  const leave = async () => (git("checkout", "-q", "main"), (await project.open()).switch({ yes: true }));
  const steps = ["await op.createTable(name, { columns: {} });", "await op.dropTable(name);"];
  naming("trunk").revision("f1", "trunk", ...steps, 'import { name } from "../shared";');
  git.commit();
  naming("first");
  await upgrade();
  naming("trunk");
  expect((await failure(leave())).message).toContain("a file that it imports only with other code");

  git("checkout", "-q", "feature");
  project.write({ "shared/index.ts": "// Formatted at the commit.\nexport const name = 'first'" });
  git.commit();
  naming("trunk");
  git.commit();
  await leave();
  expect(await tablesOf(database)).toEqual(["trunk"]);
});

test("branches are undone against the order in which they ran, also where the checkout has no revisions at all", async () => {
  const database = await newDatabase();
  const project = newProject(database.url);
  const git = gitIn(project.folder);
  git.commit();
  git("checkout", "-qb", "feature");
  const adding = (name) => [sql(`ALTER TABLE t ADD ${name} int`), sql(`ALTER TABLE t DROP ${name}`)];
  project
    .revision("root", null, ...creating("t"))
    .revision("z", "root", ...adding("z"))
    .revision("a", "root", ...adding("a"))
    .revision("b", "root", sql("ALTER TABLE t RENAME TO u"), sql("ALTER TABLE u RENAME TO t"));
  git.commit();
  const migrator = await project.open();
  for (const id of ["z", "a", "b"]) await migrator.upgrade(id);
  git("checkout", "-q", "main");
  expect((await migrator.switch({ yes: true })).undone).toEqual(["b", "a", "z", "root"]);
});

test("a downgrade that fails is named as git has it", async () => {
  const { project, git, migrator } = await onFeature();
  project.revision("f1", "trunk", "", sql("DROP TABLE nope"));
  git.commit();
  await migrator.upgrade();
  git("checkout", "-q", "main");
  expect((await failure(migrator.switch({ yes: true }))).message).toMatch(
    /at feature:migrations\/f1.ts:9\n[^]*check out its branch/,
  );
});

test("a merge, a label that the checkout has too, and a parent that never ran are no obstacle", async () => {
  const { database, project, git, migrator } = await onFeature();
  const label = 'export const branchLabels = ["billing"];';
  project
    .revision("a", "trunk", ...creating("a"), label)
    .revision(
      "b",
      "trunk",
      sql("CREATE VIEW b AS TABLE a"),
      sql("DROP VIEW b"),
      'export const dependsOn = ["billing"];',
    )
    .revision("both", ["a", "b"]);
  await migrator.upgrade();
  project.revision("late", "trunk").revision("a", "late", ...creating("a"), label);
  git.commit();
  git("checkout", "-q", "main");
  project.revision("x", "trunk", "", "", label).revision("y", "trunk");
  expect(await migrator.switch({ yes: true })).toMatchObject({ undone: ["both", "b", "a"], current: ["x", "y"] });
  expect(await tablesOf(database)).toEqual(["trunk"]);
});

test.each([
  [
    "git has only other code",
    { committed: [creating("second")[0], ""] },
    "unknown-applied",
    /other code than ran[^]*--purge/,
  ],
  ["it was never committed", { committed: null }, "unknown-applied", /of no branch, stash or reflog/],
  ["it has no downgrade", { ran: ["", null] }, "irreversible", /f1 {2}about f1/],
  ["a pending revision does not load", { pending: 'import "./missing";' }, "revision-file", /missing/],
  ["the answer is no", { answer: false }, "interrupted", /Nothing was changed/],
])("nothing is undone if %s", async (_, options, code, message) => {
  const { ran = creating("first"), committed = ran, pending = "", answer = true } = options;
  const { project, git, migrator } = await onFeature();
  project.revision("f1", "trunk", ...ran).revision("f2", "f1");
  await migrator.upgrade();
  if (committed) project.revision("f1", "trunk", ...committed);
  else rmSync(project.path("migrations/f1.ts"));
  git.commit();
  git("checkout", "-q", "main");
  project.revision("m1", "trunk", "", "", pending);
  const asking = await project.open({ questioner: { allowsSwitch: async () => answer } });
  expect(await failure(asking.switch())).toMatchObject({ code, message: expect.stringMatching(message) });
  expect((await migrator.current()).unknown).toHaveLength(2);
});

test("a downgrade that stopped halfway resumes, and an upgrade that did is left to its own branch", async () => {
  const { database, project, git, migrator } = await onFeature();
  const stop = 'if (op.args.stop) await op.execute("SELECT 1/0");';
  project.revision("f1", "trunk", creating("first")[0] + stop, creating("first")[1] + stop, NO_TRANSACTION);
  git.commit();
  await failure(migrator.upgrade("head", { args: { stop: "1" } }));
  git("checkout", "-q", "main");
  expect(await failure(migrator.switch({ yes: true }))).toMatchObject({ code: "unfinished" });
  git("checkout", "-q", "feature");
  await migrator.upgrade();
  git("checkout", "-q", "main");
  await failure(migrator.switch({ yes: true, args: { stop: "1" } }));
  expect((await migrator.switch({ yes: true })).undone).toEqual(["f1"]);
  expect(await tablesOf(database)).toEqual(["trunk"]);
});

test("a second project on the database, even in the same repository, is told of stateSchema and undoes nothing", async () => {
  const { project, git } = await onFeature();
  project.write({ "other/o1.ts": revisionText("o1", null) });
  git.commit();
  const other = await project.open({ revisions: project.path("other") });
  for (const call of [() => other.upgrade(), () => other.switch({ yes: true })]) {
    const { message } = await failure(call());
    expect(message).toContain("stateSchema");
    expect(message).not.toContain("purge");
  }
});

test("outside a repository, only a revision that has to be found needs git", async () => {
  const project = newProject((await newDatabase()).url)
    .revision("r1", null)
    .revision("r2", "r1");
  const migrator = await project.open();
  expect((await migrator.switch({ yes: true })).ran).toEqual(["r1", "r2"]);
  rmSync(project.path("migrations/r2.ts"));
  expect(await failure(migrator.switch({ yes: true }))).toMatchObject({ code: "git" });
});
