import { connectTo, eventually, serverDatabase, withRights } from "../support/database";
import { failure, NO_TRANSACTION, sql } from "../support/project";
import { oneRevision } from "../support/upgrade";

const loose = (setup, up) => oneRevision(setup, up, { header: NO_TRANSACTION, makeDatabase: serverDatabase });
const STOP = 'if (op.args.stop) throw new Error("stopped");';
const stopped = (migrator) => failure(migrator.upgrade("head", { args: { stop: "yes" } }));
const insert = (n) => sql(`INSERT INTO t VALUES (${n})`);

test("finished steps are not repeated, and what they read is read again as it was", async () => {
  const { database, project, migrator } = await loose(
    "CREATE TABLE t (n int)",
    `const [{ count }] = await op.query("SELECT count(*)::int FROM t"); ${insert(1)}
    const [{ n }] = await op.bulkInsert("t", [{ n: 2 }], { returning: ["n"] });
    await op.queryRunner.manager.transaction((manager) => manager.query("INSERT INTO t VALUES (3)"));
    ${STOP} await op.execute("INSERT INTO t VALUES ($1)", [10 + count + n]);`,
  );
  expect((await stopped(migrator)).message).toContain("the next upgrade resumes");
  expect((await project.cli("current")).stdout).toContain("r1 (unfinished upgrade)  4 steps done");
  expect((await migrator.check()).problems.map(({ kind }) => kind)).toContain("unfinished");
  expect(await migrator.upgrade()).toEqual({ ran: ["r1"], current: ["r1"] });
  expect(await database.column("TABLE t")).toEqual([1, 2, 3, 12]);
  expect((await migrator.current()).unfinished).toEqual([]);
});

withRights("a failure that was caught is not tried again, and the session is set up again", async () => {
  const { database, migrator } = await loose(
    "CREATE SCHEMA app",
    `${sql("SELECT set_config('search_path', 'app', false)")} try { ${sql("DROP TABLE t")} } catch {}
    ${sql("CREATE TABLE t (n int)")} ${insert(1)} ${STOP} ${insert(2)}`,
  );
  await stopped(migrator);
  await migrator.upgrade();
  expect(await database.column("TABLE app.t")).toEqual([1, 2]);
});

withRights("its own role and timeout hold for the steps that follow", async () => {
  const up = sql(
    "SET ROLE pg_monitor; SET statement_timeout = '1h'; INSERT INTO t SELECT current_user || current_setting('statement_timeout')",
  );
  const { database, migrator } = await loose("CREATE TABLE t (seen text); GRANT ALL ON t TO PUBLIC", up);
  await migrator.upgrade();
  expect(await database.column("TABLE t")).toEqual(["pg_monitor1h"]);
});

test("settling does not let a finished step that has moved run twice", async () => {
  const { database, project, migrator } = await loose("CREATE TABLE t (n int)", insert(1) + STOP);
  await stopped(migrator);
  project.revision("r1", null, insert(0) + insert(1), "", NO_TRANSACTION);
  await migrator.settle("done");
  expect((await failure(migrator.upgrade())).message).toContain("is now step 2");
  expect(await database.column("TABLE t")).toEqual([1]);
});

test("a read on which the revision failed is made afresh", async () => {
  const { database, migrator } = await loose(
    "CREATE TABLE t (n int)",
    `${insert(1)} if ((await op.query("TABLE t")).length < 2) throw new Error("too few");`,
  );
  await failure(migrator.upgrade());
  await database.query("INSERT INTO t VALUES (2)");
  expect((await migrator.upgrade()).ran).toEqual(["r1"]);
});

test("a killed backfill goes on from its checkpoint", async () => {
  const { database, project } = await loose(
    "CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t SELECT id, 0 FROM generate_series(1, 100) id",
    `await op.backfill("t", { read: ["n"], batchSize: 10 }, ({ id, n }) => { if (op.args.die && id === 45) process.kill(process.pid, "SIGKILL"); return { n: n + 1 }; });`,
  );
  expect((await project.cli("upgrade", "-x", "die=yes")).signal).toBe("SIGKILL");
  expect(await database.value("SELECT sum(n) FROM t")).toBe("40");
  await project.json("upgrade");
  expect(await database.column("SELECT DISTINCT n FROM t")).toEqual([1]);
});

test("a backfill does not overwrite the application's write with a stale value", async () => {
  const { database, migrator } = await loose(
    "CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 1), (2, 1)",
    `await op.backfill("t", { read: ["n"] }, ({ n }) => ({ n: n * 10 }));`,
  );
  const application = await connectTo(database.url);
  await application.query("BEGIN; UPDATE t SET n = 5 WHERE id = 2");
  const upgrade = migrator.upgrade();
  await eventually(() =>
    database.value("SELECT true FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"),
  );
  await application.query("COMMIT").finally(() => application.end());
  await upgrade;
  expect(await database.column("SELECT n FROM t ORDER BY id")).toEqual([10, 50]);
});

describe.each([
  ["op.createIndex", 'await op.createIndex("t", ["n"], { name: "ix", unique: true, concurrently: true });'],
  ["raw SQL", sql("CREATE UNIQUE INDEX CONCURRENTLY IF NOT EXISTS ix ON public.t (n)")],
  ["an unnamed index", sql("CREATE UNIQUE INDEX CONCURRENTLY ON t (n)")],
])("a concurrent build, as %s", (_, build) => {
  const validity = (database) => database.column("SELECT indisvalid FROM pg_index WHERE indrelid = 't'::regclass");

  test("is rebuilt when a crash left it INVALID", async () => {
    const { database, project } = await loose("CREATE TABLE t (n int)", build);
    const writer = await connectTo(database.url);
    await writer.query("BEGIN; INSERT INTO t VALUES (1)");
    const { done } = project.launch(["upgrade"]);
    await eventually(async () => (await validity(database)).length > 0);
    await database.query(
      "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'CREATE UNIQUE%'",
    );
    await done;
    await writer.end();
    expect(await validity(database)).toEqual([false]);
    await project.json("upgrade");
    expect(await validity(database)).toEqual([true]);
  });

  test("leaves nothing behind when it fails", async () => {
    const { database, migrator } = await loose("CREATE TABLE t (n int); INSERT INTO t VALUES (1), (1)", build);
    expect((await failure(migrator.upgrade())).message).toContain("Key (n)=(1) is duplicated");
    expect(await validity(database)).toEqual([]);
    expect((await migrator.current()).unfinished).toEqual([]);
  });
});

test.each([
  ["done", [1, 3]],
  ["redo", [1, 1, 2, 3]],
])("an outcome that cannot be known stops the run until it is settled as %s", async (how, rows) => {
  const { database, project, migrator } = await loose(
    "CREATE TABLE t (n int); CREATE TABLE fuse (); INSERT INTO fuse DEFAULT VALUES",
    sql(
      "DO $$ BEGIN INSERT INTO t VALUES (1); COMMIT; IF EXISTS (TABLE fuse) THEN RAISE 'blown'; END IF; INSERT INTO t VALUES (2); END $$",
    ) + insert(3),
  );
  await failure(migrator.upgrade());
  await database.query("DELETE FROM fuse");
  expect(await failure(migrator.upgrade())).toMatchObject({
    code: "unfinished",
    message: expect.stringMatching(/cannot be known[^]*settle --done/),
  });
  await project.json("settle", `--${how}`);
  await migrator.upgrade();
  expect(await database.column("TABLE t")).toEqual(rows);
});

test.each([
  ["done", [1, 2]],
  ["forget", [1, 9, 2]],
])("a finished step that changed stops the run until it is settled with %s", async (how, rows) => {
  const { database, project, migrator } = await loose("CREATE TABLE t (n int)", insert(1) + STOP);
  await stopped(migrator);
  project.revision("r1", null, insert(9) + insert(2), "", NO_TRANSACTION);
  expect(await failure(migrator.upgrade())).toMatchObject({
    code: "unfinished",
    message: expect.stringMatching(/It was: INSERT INTO t VALUES \(1\)/),
  });
  await migrator.settle(how);
  await migrator.upgrade();
  expect(await database.column("TABLE t")).toEqual(rows);
});

test("nothing else runs while a revision is unfinished", async () => {
  const { project, migrator } = await loose("CREATE TABLE t (n int)", insert(1) + STOP);
  await stopped(migrator);
  project.revision("other", null);
  expect(await failure(migrator.upgrade("other"))).toMatchObject({
    code: "unfinished",
    message: expect.stringContaining("revgraph upgrade r1"),
  });
});
