import { eventually, withPooler } from "../support/database";
import { pooledDatabase } from "../support/pooled";
import { failure, newProject, NO_TRANSACTION, sql } from "../support/project";
import { oneRevision } from "../support/upgrade";

const SESSION = `SELECT current_setting('search_path') a, current_setting('app.pool', true) b, current_setting('app.own', true) c, current_setting('lock_timeout') d,
  current_setting('DateStyle') e, to_regclass('pg_temp.leftover') f, (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()) g`;
const POOL = `connect_query='SET search_path = app, public; SET app.pool = 1'`;
const MEDDLE = sql(
  "SET search_path = public; SET app.own = 2; SET app.pool = 2; CREATE TEMP TABLE leftover (); SELECT pg_advisory_lock(42)",
);
const FAILS_AT_COMMIT = sql("CREATE TABLE u (a int UNIQUE INITIALLY DEFERRED); INSERT INTO u VALUES (1), (1)");

withPooler.describe("the application's sessions stay as the pool made them", () => {
  describe.each([1, 3])("with %i in the pool", (size) => {
    test.each([
      ["a revision in a transaction", MEDDLE, ""],
      ["a revision without one", MEDDLE + sql("CREATE INDEX CONCURRENTLY ON app.seen (pool)"), NO_TRANSACTION],
      ["a commit that fails", `${MEDDLE} ${FAILS_AT_COMMIT}`, ""],
      ["a statement that fails outside a transaction", MEDDLE + sql("VACUUM nope"), NO_TRANSACTION],
      ["a kill", `${MEDDLE} process.kill(process.pid, "SIGKILL");`, NO_TRANSACTION],
    ])("after %s", async (_, code, header) => {
      const database = await pooledDatabase({ pool: `pool_size=${size} ${POOL}` });
      await database.query("CREATE SCHEMA app; CREATE TABLE app.seen (pool text)");
      const before = await database.seenByApplication(SESSION);
      const { stderr } = await newProject(database.url).revision("a", null, code, "", header).cli("upgrade");
      expect(stderr).not.toMatch(/lost|cannot connect/);
      expect(await database.seenByApplication(SESSION)).toEqual(before);
    });
  });
});

withPooler.test("each revision gets the pool's own settings, also those that cannot be listed", async () => {
  const database = await pooledDatabase({ pool: POOL });
  await database.query("CREATE SCHEMA app; CREATE TABLE app.seen (pool text)");
  const note = sql("INSERT INTO seen SELECT current_setting('app.pool')");
  await newProject(database.url)
    .revision("a", null, note + MEDDLE)
    .revision("b", "a", note)
    .json("upgrade");
  expect(await database.column("TABLE app.seen")).toEqual(["1", "1"]);
});

withPooler.test("a command that only reads gives the pool's connection back", async () => {
  const database = await pooledDatabase({ pool: "pool_size=1" });
  const project = newProject(database.url).revision("a", null);
  await project.json("upgrade");
  const before = await database.seenByApplication(`${SESSION}, pg_backend_pid()`);
  for (const command of ["upgrade", "current", "check"]) await project.json(command);
  expect(await database.seenByApplication(`${SESSION}, pg_backend_pid()`)).toEqual(before);
});

withPooler.test(
  "settings, temporary tables and timeouts reach every step of a revision without a transaction",
  async () => {
    const { database, migrator } = await oneRevision(
      "CREATE SCHEMA acme",
      sql(`SET search_path = acme; CREATE TEMP TABLE kept AS SELECT 1 n;
      DO $$ BEGIN COMMIT; CREATE TABLE t AS SELECT n || current_setting('lock_timeout') FROM kept; END $$`),
      { header: NO_TRANSACTION, makeDatabase: pooledDatabase },
    );
    await migrator.upgrade();
    expect(await database.column("TABLE acme.t")).toEqual(["12s"]);
  },
);

withPooler.test("a revision that computes outlasts the pooler's idle timeouts", async () => {
  const compute = "for (const until = Date.now() + 25; Date.now() < until; );";
  const { project } = await oneRevision(
    "CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t SELECT generate_series(1, 120)",
    `await new Promise((done) => setTimeout(done, 3000)); await op.backfill("t", { read: [] }, () => { ${compute} });`,
    {
      header: NO_TRANSACTION,
      makeDatabase: () => pooledDatabase({ settings: ["idle_transaction_timeout = 2", "client_idle_timeout = 2"] }),
    },
  );
  expect((await project.json("upgrade")).ran).toEqual(["r1"]);
});

withPooler.test("when the pooler does close the connection, another run finishes and no step runs twice", async () => {
  const { database, project, migrator } = await oneRevision(
    "CREATE TABLE accounts AS SELECT 5 cents",
    `${sql("UPDATE accounts SET cents = cents + 1")}
    while (op.args.wait && !existsSync(op.args.wait));
    ${sql("UPDATE accounts SET cents = cents * 100")}`,
    {
      header: `${NO_TRANSACTION} import { existsSync } from "node:fs";`,
      makeDatabase: () => pooledDatabase({ settings: ["idle_transaction_timeout = 2"] }),
    },
  );
  const frozen = project.launch(["upgrade", "-x", `wait=${project.path("go")}`]);
  await eventually(async () => (await database.value("TABLE accounts")) === 6);
  await migrator.upgrade().finally(() => project.write({ go: "" }));
  expect(await frozen.done).toMatchObject({ status: 1, stderr: expect.stringContaining("lost the connection") });
  expect(await database.value("TABLE accounts")).toBe(600);
});

withPooler.test("a client that cannot hold a pooler's connection is refused by name", async () => {
  const database = await pooledDatabase();
  const project = newProject()
    .revision("a", null)
    .write({
      "ds.cjs": `const pg = require("pg");
      class Client extends pg.Client { constructor(config) { super({ ...config, pipeline: false }); } }
      module.exports = { type: "postgres", url: "${database.url}", extra: { Client } };`,
    });
  const migrator = await project.open({ dataSource: project.path("ds.cjs") });
  expect((await failure(migrator.upgrade())).message).toContain("driver or Client");
});
