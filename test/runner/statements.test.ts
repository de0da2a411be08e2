import { splitStatements } from "@revgraph/schema-diff";
import { connectTo, eventually, serverDatabase } from "../support/database";
import { failure, newProject, NO_TRANSACTION, sql } from "../support/project";
import { oneRevision, refusal } from "../support/upgrade";

const loose = (setup, statement, settings?) =>
  oneRevision(setup, sql(statement), { header: NO_TRANSACTION, makeDatabase: serverDatabase, settings });
const invalidIndexes = (database) =>
  database.column("SELECT indexrelid::regclass::text FROM pg_index WHERE NOT indisvalid");
const isWaiting = (database, event) =>
  database.value(
    "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND $1 IN (wait_event, wait_event_type)",
    [event],
  );

test.each([
  "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT s.end FROM s; END",
  "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT s.case AS case FROM s; END; SELECT 1",
  "CREATE OR REPLACE PROCEDURE p() BEGIN ATOMIC SELECT 1 end; SELECT CASE WHEN true THEN 1 END; END; SELECT 1",
  "CREATE PROCEDURE p() BEGIN ATOMIC END; SELECT 1",
  "SELECT begin atomic FROM s; SELECT 1",
  "CREATE RULE r AS ON INSERT TO s DO (SELECT 1; SELECT 2); SELECT 1",
  "SELECT E'a' -- more\n '\\'; commit'; SELECT $a$;$$;$a$ /* ; /* ; */ ; */",
])("%s is split as the server splits it", async (text) => {
  const client = await connectTo((await serverDatabase()).directUrl);
  await client.query('CREATE TABLE s ("end" int, "case" int, begin int)');
  const results = await client.query(text).finally(() => client.end());
  expect(splitStatements(text)).toHaveLength([results].flat().length);
});

test("what only looks like a mistake runs", async () => {
  const { migrator } = await oneRevision(
    'CREATE TABLE s ("end" int)',
    `// Not rows.forEach(async (row) => await op.execute(row))
    [1].forEach(async (n) => n);
    ${sql("CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT s.end FROM s; END; PREPARE transaction AS SELECT 1")}`,
  );
  expect((await migrator.upgrade()).ran).toEqual(["r1"]);
});

test("forEach over what comes of op is refused at its line, before anything runs", async () => {
  const code =
    "const { manager } = op.queryRunner;\n[1].forEach(async () => { await new Promise(() => {}); await manager.query('SELECT'); });";
  expect(await refusal("", code)).toMatch(/for\.\.\.of\n {2}at .*r1\.ts:7/);
});

test("so is one in a helper that is given op", async () => {
  const header =
    "const fix = (to) => [1].forEach(async () => { await new Promise(() => {}); await to.execute('SELECT'); });";
  expect(await refusal("", "fix(op);", { header })).toContain("for...of");
});

test("with --atomic, a call after its revision has returned rolls that revision back", async () => {
  const { project, migrator } = await oneRevision("", `globalThis.late = () => op.execute("SELECT").catch(() => {});`);
  project.revision("r2", "r1", "await globalThis.late();");
  await failure(migrator.upgrade("head", { atomic: true }));
  expect((await migrator.current()).current).toEqual([]);
});

test.each(['op.execute("CREATE TABLE t ()")', 'runner.query("CREATE TABLE t ()")'])(
  "%s after its revision has returned fails the run",
  async (call) => {
    const { project, migrator } = await oneRevision(
      "",
      `const runner = op.queryRunner; globalThis.late = () => ${call}.catch(() => {});`,
    );
    project.revision("r2", "r1", "await globalThis.late();").revision("r3", "r2");
    expect((await failure(migrator.upgrade())).message).toContain("revision r1 (about r1) called the database after");
    expect((await migrator.current()).pending).toEqual(["r3"]);
  },
);

describe("a statement that refuses a transaction", () => {
  async function blocked(statement, settings) {
    const context = await loose("CREATE TABLE t (n int); CREATE INDEX t_n ON t (n)", statement, {
      lockTimeout: 400,
      ...settings,
    });
    const other = await connectTo(context.database.directUrl);
    await other.query("BEGIN; INSERT INTO t VALUES (1)");
    return { ...context, other };
  }

  test.each([
    "VACUUM FULL t",
    "SET lock_timeout = 400; CREATE INDEX CONCURRENTLY ON t (n)",
    "SET lock_timeout = 400; REINDEX TABLE CONCURRENTLY t",
  ])("is tried again after a lock timeout: %s", async (statement) => {
    const { database, project, migrator, other } = await blocked(statement, {
      lockRetries: 50,
      lockTimeout: statement.startsWith("SET") ? 2000 : 400,
    });
    const upgrade = migrator.upgrade();
    await eventually(() =>
      project.events.some(({ message }) => message?.includes(`held by backend ${other.processID}`)),
    ).finally(() => other.end());
    expect((await upgrade).ran).toEqual(["r1"]);
    expect(await invalidIndexes(database)).toEqual([]);
  });

  test("names the blocker when the retries run out, and leaves nothing unfinished", async () => {
    const { migrator, other } = await blocked("VACUUM FULL t", { lockRetries: 0 });
    const error = await failure(migrator.upgrade().finally(() => other.end()));
    expect(error).toMatchObject({
      code: "lock-timeout",
      message: expect.stringContaining(`Blocked by backend ${other.processID}`),
    });
    expect((await migrator.current()).unfinished).toEqual([]);
  });

  test.each(["REINDEX INDEX CONCURRENTLY t_n", "REINDEX (CONCURRENTLY) TABLE t", "REINDEX SCHEMA CONCURRENTLY public"])(
    "is cleared up after when a signal stopped it: %s",
    async (statement) => {
      const { database, project, other } = await blocked(statement, {});
      const { child, done } = project.launch(["upgrade"]);
      await eventually(async () => (await invalidIndexes(database)).length > 0);
      child.kill("SIGTERM");
      expect((await done).status).toBe(1);
      await other.end();
      await project.json("upgrade");
      expect(await invalidIndexes(database)).toEqual([]);
    },
  );

  test("finishes a concurrent detach that was stopped", async () => {
    const { database, project } = await loose(
      "CREATE TABLE t (n int) PARTITION BY LIST (n); CREATE TABLE part PARTITION OF t FOR VALUES IN (1)",
      "ALTER TABLE t DETACH PARTITION part CONCURRENTLY",
    );
    const other = await connectTo(database.directUrl);
    await other.query("BEGIN; TABLE t");
    const { child, done } = project.launch(["upgrade"]);
    await eventually(() => database.value("SELECT inhdetachpending FROM pg_inherits"));
    child.kill("SIGTERM");
    await done.finally(() => other.end());
    await project.json("upgrade");
    expect(await database.query("TABLE pg_inherits")).toEqual([]);
  });
});

describe.each([
  ["a transaction", ""],
  ["a step", NO_TRANSACTION],
])("the commit of %s", (_, header) => {
  test.each(["SIGTERM", "SIGKILL"])("is stopped by %s", async (signal) => {
    const { database, project } = await oneRevision(
      `CREATE TABLE t (); CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(600); RETURN NULL; END';
      CREATE CONSTRAINT TRIGGER slow AFTER INSERT ON t INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION slow()`,
      sql("INSERT INTO t DEFAULT VALUES"),
      { header, makeDatabase: serverDatabase },
    );
    const { child, done } = project.launch(["upgrade"]);
    await eventually(() => isWaiting(database, "PgSleep"));
    child.kill(signal);
    expect((await done).stderr.includes("was interrupted")).toBe(signal === "SIGTERM");
    await eventually(async () => !(await isWaiting(database, "PgSleep")));
    expect(await database.query("TABLE t")).toEqual([]);
  });
});

test("a signal stops a command that only reads", async () => {
  const database = await serverDatabase();
  const project = newProject(database.url).revision("a", null);
  await project.json("upgrade");
  const other = await connectTo(database.directUrl);
  await other.query("BEGIN; LOCK revgraph_revisions");
  const { child, done } = project.launch(["current"]);
  await eventually(() => isWaiting(database, "Lock"));
  child.kill("SIGINT");
  expect(await done.finally(() => other.end())).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("interrupted"),
  });
});

test("a seed that loses a lock is not called again, since it may have used up its rows", async () => {
  const database = await serverDatabase();
  await database.query("CREATE TABLE t ()");
  const project = newProject(database.url).write({
    "ds.cjs": `module.exports = { type: "postgres", url: "${database.url}", entities: [] };`,
    "seed.cjs":
      'const rows = [1]; module.exports = async (manager) => { while (rows.pop()) await manager.query("INSERT INTO t DEFAULT VALUES"); };',
    "revgraph.config.json": '{ "dataSource": "ds.cjs", "seed": "seed.cjs", "lockTimeout": 100 }',
  });
  await project.revision("a", null).json("upgrade");
  const other = await connectTo(database.directUrl);
  await other.query("BEGIN; LOCK t");
  const result = await project.cli("seed").finally(() => other.end());
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining("It was rolled back") });
});
