import { setTimeout as sleep } from "node:timers/promises";
import { databaseAt, eventually, serverDatabase } from "../support/database";
import { allOf, countingHistory, whatRan } from "../support/histories";
import { newProject, ROOT, sql, start } from "../support/project";
import { randomFrom } from "../support/random";
import { oneRevision, refusal } from "../support/upgrade";

const sleeping = (database) =>
  eventually(() =>
    database.value("SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'"),
  );

test("after kill -9 at seeded moments the record matches the schema, and the next run carries on", async () => {
  const database = await serverDatabase();
  const project = newProject(database.url);
  const ids = countingHistory(project, 150, { pause: 0.002 });
  // Fills the caches, or every kill would come while the revisions compile.
  await project.json("upgrade", "--sql");
  const { below } = randomFrom(6);
  const reached = new Set();
  for (let kill = 0; kill < 12; kill++) {
    const { child, done } = project.launch(["upgrade"]);
    await new Promise((resolve) => child.stderr.once("data", resolve));
    await sleep(below(60) + 10 * kill);
    child.kill("SIGKILL");
    await done;
    const { schema, rows, record } = await whatRan(database);
    expect([schema, rows]).toEqual([record, record]);
    reached.add(record.length);
  }
  await project.json("upgrade");
  expect(await whatRan(database)).toEqual(allOf(ids));
  expect(reached.size).toBeGreaterThan(1);
});

test.each(["SIGINT", "SIGTERM"])(
  "%s cancels the statement, rolls back, and says where the database stands",
  async (signal) => {
    const database = await serverDatabase();
    const project = newProject(database.url)
      .revision("r1", null)
      .revision("r2", "r1", sql("CREATE TABLE t (); SELECT pg_sleep(600)"));
    const { child, done } = project.launch(["upgrade"]);
    const pid = await sleeping(database);
    child.kill(signal);
    expect(await done).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/r2 \(about r2\) was interrupted\nIt was rolled back\. The database is at r1\./),
    });
    expect(
      await database.query(
        "SELECT FROM pg_stat_activity WHERE pid = $1 AND state = 'active' UNION ALL SELECT FROM pg_tables WHERE tablename = 't'",
        [pid],
      ),
    ).toEqual([]);
    expect((await project.json("log")).log.at(-1)).toMatchObject({ revision: "r2", error: "interrupted" });
  },
);

test("a lost connection is reported, and the next run carries on", async () => {
  const database = await serverDatabase();
  const project = newProject(database.url).revision(
    "r1",
    null,
    `${sql("CREATE TABLE t ()")} if (op.args.hang) ${sql("SELECT pg_sleep(600)")}`,
  );
  const { done } = project.launch(["upgrade", "-x", "hang=yes", "--json"]);
  await database.query("SELECT pg_terminate_backend($1)", [await sleeping(database)]);
  expect(JSON.parse((await done).stdout).error).toEqual({
    code: "connection",
    message: expect.stringContaining("lost the connection"),
  });
  expect((await project.json("upgrade")).ran).toEqual(["r1"]);
});

test("a server that crashes mid-run keeps record and schema together, and a reported success survives a crash", async () => {
  const server = start(process.execPath, [`${ROOT}/test/support/crashing-server.mjs`]);
  const lines = () => server.output.stdout.split("\n").slice(0, -1);
  const crash = async () => {
    const count = lines().length;
    server.child.stdin.write("crash\n");
    await eventually(() => lines().length > count);
  };
  try {
    const database = databaseAt(await eventually(() => lines()[0]));
    const project = newProject(database.url);
    const ids = countingHistory(project, 40, { pause: 0.03 });
    project.revision("last", ids.at(-1), `if (op.args.hang) ${sql("SELECT pg_sleep(600)")}`);
    const { output, done } = project.launch(["upgrade", "-x", "hang=yes"]);
    await eventually(() => output.stderr.includes("upgraded r5"));
    await crash();
    expect((await done).status).toBe(1);
    const { schema, rows, record } = await whatRan(database);
    expect([schema, rows]).toEqual([record, record]);

    await project.json("upgrade", ids.at(-1));
    await crash();
    expect(await whatRan(database)).toEqual(allOf(ids));
  } finally {
    server.child.stdin.end();
    await server.done;
  }
});

describe("a revision is not recorded as a success when it", () => {
  test.each([
    ["commits", sql("CREATE TABLE t (); /* ; */ commit"), "its own COMMIT"],
    ["rolls back and swallows the refusal", `try { ${sql("ROLLBACK")} } catch {}`, "its own ROLLBACK"],
    ["commits through TypeORM", "await op.queryRunner.commitTransaction();", "its own COMMIT"],
    ["swallows a failed statement", `try { ${sql("SELECT 1/0")} } catch {}`, "division by zero"],
    ["leaves an op un-awaited", `op.execute("CREATE TABLE t ()"); ${sql("SELECT 1")}`, "op.execute: it is not awaited"],
    ["leaves a failing op un-awaited", 'op.dropTable("nope");', "op.dropTable: it is not awaited"],
    [
      "awaits inside forEach",
      '["a", "b"].forEach(async (name) => { await op.createSchema(name).catch(() => {}); });',
      "for...of",
    ],
    [
      "calls op after a timer, inside forEach",
      '[1].forEach(async () => { await new Promise(() => {}); await op.execute("SELECT"); });',
      "for...of",
    ],
    [
      "breaks a deferred constraint",
      sql("CREATE TABLE t (a int UNIQUE DEFERRABLE INITIALLY DEFERRED); INSERT INTO t VALUES (1), (1)"),
      "duplicate key",
    ],
  ])("%s", async (_, code, message) => {
    expect(await refusal("", code)).toContain(message);
  });
});

test("COMMIT inside a string, a body or a savepoint is no commit", async () => {
  const { migrator } = await oneRevision(
    "",
    sql(
      "SELECT 'commit;'; DO $$ BEGIN NULL; END $$; SAVEPOINT s; ROLLBACK TO s; CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; END",
    ),
  );
  expect((await migrator.upgrade()).ran).toEqual(["r1"]);
});

test("when a commit fails, the next revision does not start", async () => {
  const database = await serverDatabase();
  const project = newProject(database.url)
    .revision("r1", null, sql("CREATE TABLE t (a int UNIQUE DEFERRABLE INITIALLY DEFERRED); CREATE SEQUENCE s"))
    .revision("r2", "r1", sql("INSERT INTO t VALUES (1), (1)"))
    .revision("r3", "r2", sql("CREATE TABLE u (); SELECT nextval('s')"));
  const migrator = await project.open();
  await expect(migrator.upgrade()).rejects.toThrow(/revision r2 .*duplicate key[^]*The database is at r1/);
  expect(
    await database.column(
      "SELECT tablename FROM pg_tables WHERE tablename IN ('t', 'u') UNION ALL SELECT id FROM revgraph_revisions",
    ),
  ).toEqual(["t", "r1"]);
  expect(await database.value("SELECT is_called FROM s")).toBe(false);
  expect(project.events.flatMap(({ type, revision }) => (revision ? `${type} ${revision}` : []))).toEqual([
    "running r1",
    "ran r1",
    "running r2",
  ]);
});
