import { rmSync } from "node:fs";
import { newDatabase, serverDatabase, withRights } from "../support/database";
import { failure, newProject, sql } from "../support/project";
import { oneRevision } from "../support/upgrade";

test("an edit warns in upgrade and fails check until it is accepted; formatting is no edit", async () => {
  const { project, migrator } = await oneRevision("", sql("SELECT 1"));
  await migrator.upgrade();
  const text = project.read("migrations/r1.ts");
  project.write({ "migrations/r1.ts": `\uFEFF// why\r\n${text.replaceAll("\n", "\r\n\r\n").replaceAll('"', "'")}` });
  expect(await migrator.upgrade()).toEqual({ ran: [], current: ["r1"] });

  project.write({ "migrations/r1.ts": text.replace("SELECT 1", "SELECT 2") });
  expect((await migrator.upgrade()).warnings).toEqual([expect.stringContaining("revgraph accept r1")]);
  expect(await project.cli("check")).toMatchObject({ status: 3, stdout: expect.stringContaining("r1 was edited") });
  expect(await project.json("accept", "r1")).toEqual({ accepted: ["r1"] });
  expect((await migrator.check()).ok).toBe(true);

  rmSync(project.path("migrations/r1.ts"));
  project.write({
    "migrations/r1.js":
      '"use strict"; exports.revision = "r1"; exports.downRevision = null; exports.upgrade = async () => {};',
  });
  expect((await migrator.check()).ok).toBe(true);
});

test("the log shows who ran what, failures and stamps included", async () => {
  const { project, migrator } = await oneRevision("", sql("SELECT pg_sleep(0.05)"));
  project.revision("r2", "r1", sql("SELECT 1/0"));
  await failure(migrator.upgrade());
  await migrator.stamp("r2");
  await migrator.downgrade("-1");
  await migrator.stamp("base");
  const { log } = await migrator.log();
  expect(log.map(({ action, revision, error }) => [action, revision, error])).toEqual([
    ["upgrade", "r1", null],
    ["upgrade", "r2", "op.execute: division by zero"],
    ["stamp", "r2", null],
    ["downgrade", "r2", null],
    ["unstamp", "r1", null],
  ]);
  expect(log[0]).toMatchObject({
    message: "about r1",
    by: expect.stringMatching(/.@.+ as \w+/),
    at: expect.stringMatching(/^\d{4}-.*Z$/),
  });
  expect(log[0].durationMs).toBeGreaterThanOrEqual(49);
  expect((await project.cli("log", "-n", "4")).stdout).toMatch(
    /^.*upgrade +r2 .*\n {2}failed: op.execute: division by zero\n/,
  );
});

withRights("the state tables go in their schema, and a newer format is refused", async () => {
  const { database, migrator } = await oneRevision("", "", { settings: { stateSchema: 'my "meta"' } });
  await migrator.upgrade();
  expect(await database.column("SELECT DISTINCT schemaname FROM pg_tables WHERE tablename LIKE 'revgraph%'")).toEqual([
    'my "meta"',
  ]);
  await database.query('UPDATE "my ""meta""".revgraph_meta SET format = 2');
  for (const call of [
    () => migrator.upgrade(),
    () => migrator.current(),
    () => migrator.stamp("base", { purge: true }),
  ]) {
    expect(await failure(call())).toMatchObject({
      code: "state-format",
      message: expect.stringContaining("Update revgraph"),
    });
  }
});

withRights("a record in another schema is not taken for none, unless the connection picks its schema", async () => {
  const { database, project, migrator } = await oneRevision("CREATE SCHEMA tenant", "", {
    settings: { stateSchema: "app" },
    makeDatabase: serverDatabase,
  });
  await migrator.upgrade();
  expect(await failure((await project.open()).upgrade())).toMatchObject({
    code: "settings",
    message: expect.stringContaining("--state-schema app"),
  });
  expect((await (await project.open({ url: `${database.url}?options=-csearch_path%3Dtenant` })).upgrade()).ran).toEqual(
    ["r1"],
  );
});

test("a revision that this checkout lacks is named, with its message and time", async () => {
  const database = await newDatabase();
  const project = newProject(database.url).revision("r1", null).revision("theirs", "r1");
  const migrator = await project.open();
  await migrator.upgrade();
  rmSync(project.path("migrations/theirs.ts"));
  project.revision("ours", "r1");
  expect(await failure(migrator.upgrade())).toMatchObject({
    code: "unknown-applied",
    message: expect.stringMatching(/theirs {2}about theirs {2}\(ran 20\d\d-/),
  });
  expect(await migrator.stamp("r1", { purge: true })).toEqual({ ran: [], current: ["r1"] });
  expect((await migrator.upgrade()).ran).toEqual(["ours"]);
});

test("a plan that crosses an irreversible revision, or a broken file, is refused before anything runs", async () => {
  const database = await newDatabase();
  const project = newProject(database.url)
    .revision("r1", null, "", null)
    .revision("r2", "r1", "", "", 'import "./missing";');
  const migrator = await project.open();
  expect(await failure(migrator.upgrade())).toMatchObject({
    code: "revision-file",
    message: expect.stringContaining("./missing"),
  });
  expect((await migrator.current()).current).toEqual([]);
  project.revision("r2", "r1");
  await migrator.upgrade();
  expect((await failure(migrator.downgrade("base"))).code).toBe("irreversible");
  expect((await migrator.current()).current).toEqual(["r2"]);
});

test("passwords appear in no output, error or log", async () => {
  const database = await serverDatabase();
  const url = new URL(database.url);
  const project = newProject(database.url).revision(
    "r1",
    null,
    `await op.execute("ALTER ROLE nobody_at_all PASSWORD 'hunter2-x'").catch((error) => { error.message += " ${database.url}"; throw error; });`,
  );
  const results = [await project.cli("upgrade", "--debug", "--json"), await project.cli("log", "--json")];
  for (const given of [
    `postgres://me:wrong-pw@${url.host}/x`,
    `postgres://${url.host}/x?user=me&password=wrong-pw`,
    "postgres://me:wrong-pw#@/:x",
    "mysql://me:wrong-pw@host/x",
    "me:wrong-pw@host",
  ]) {
    results.push(await project.cli("current", "--debug", "--url", given));
  }
  results.push(await project.cli("current", `postgres://me:wrong-pw@${url.host}/x`));
  const everything = JSON.stringify(results);
  expect(everything).toContain("nobody_at_all");
  for (const secret of [url.password, "wrong-pw", "hunter2-x"].filter(Boolean))
    expect(everything).not.toContain(secret);
});
