import { superuserDatabase } from "../support/database";
import { failure, NO_TRANSACTION, sql } from "../support/project";
import { oneRevision } from "../support/upgrade";

const STOP = 'if (op.args.stop) throw new Error("stopped");';
const ACCOUNTS = `CREATE TABLE accounts AS SELECT 5 cents;
  CREATE FUNCTION reprice() RETURNS int LANGUAGE sql AS 'UPDATE accounts SET cents = cents * 100 RETURNING cents'`;

async function stoppedAndResumed(database, migrator) {
  expect((await failure(migrator.upgrade("head", { args: { stop: "yes" } }))).message).toContain("stopped");
  await migrator.upgrade();
  return database.value("TABLE accounts");
}

test.each([
  ["a SELECT", sql("SELECT reprice()")],
  ["a SELECT that starts with set_config", sql("SELECT set_config('app.user', 'me', true), reprice()")],
  [
    "a step after a read whose entry a ROLLBACK took",
    sql("SELECT 1") + sql("BEGIN; CREATE TABLE u (); ROLLBACK") + sql("SELECT reprice()"),
  ],
  [
    "the same in the revision's own transaction",
    sql("BEGIN; CREATE TABLE u (); SELECT set_config('app.user', 'me', true), reprice(); COMMIT"),
  ],
  [
    "a call beside a bulkInsert",
    `${sql("CREATE TABLE u (n int)")} await Promise.all([op.bulkInsert("u", [{ n: 1 }]), op.execute("SELECT reprice()")]);`,
  ],
  [
    "a call made while a backfill's function waits",
    `${sql("CREATE TABLE u (id int PRIMARY KEY); INSERT INTO u VALUES (1)")}
    const pause = (ms) => new Promise((done) => setTimeout(done, ms));
    await Promise.all([op.backfill("u", { read: [] }, () => pause(400)), pause(200).then(() => op.execute("SELECT reprice()"))]);`,
  ],
])("%s writes once, though its revision resumes", async (_, code) => {
  const { database, migrator } = await oneRevision(ACCOUNTS, code + STOP, { header: NO_TRANSACTION });
  expect(await stoppedAndResumed(database, migrator)).toBe(500);
});

test("so does a step that writes only to a foreign table", async () => {
  const { database, migrator } = await oneRevision(ACCOUNTS, sql("UPDATE far SET cents = cents * 100") + STOP, {
    header: NO_TRANSACTION,
    makeDatabase: superuserDatabase,
  });
  const { hostname, port, username, password } = new URL(database.url);
  await database.query(`CREATE EXTENSION postgres_fdw;
    CREATE SERVER self FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '${hostname}', port '${port}', dbname '${database.name}');
    CREATE USER MAPPING FOR CURRENT_USER SERVER self OPTIONS (user '${username}', password '${password}');
    CREATE FOREIGN TABLE far (cents int) SERVER self OPTIONS (table_name 'accounts')`);
  expect(await stoppedAndResumed(database, migrator)).toBe(500);
});

test("a revision's own transactions write each entry of the journal once", async () => {
  const { database, migrator } = await oneRevision(
    "CREATE TABLE t ()",
    `await op.execute("BEGIN");
    for (let n = 0; n < 20; n++) { await op.query("TABLE t"); await op.execute("INSERT INTO t DEFAULT VALUES"); }
    await op.execute("CREATE TABLE seen AS SELECT n_tup_upd::int FROM pg_stat_xact_user_tables WHERE relname = 'revgraph_steps'");
    await op.execute("COMMIT");`,
    { header: NO_TRANSACTION },
  );
  await migrator.upgrade();
  expect(await database.value("TABLE seen")).toBe(0);
});

test.each(["", "ON CONFLICT DO NOTHING"])("a setting made beside an INSERT %s is back on resuming", async (clause) => {
  const { database, migrator } = await oneRevision(
    `CREATE TABLE once (id int PRIMARY KEY); CREATE FUNCTION add() RETURNS void LANGUAGE sql AS 'INSERT INTO once VALUES (1) ${clause}'`,
    sql("SELECT set_config('app.tenant', 'acme', false), add(); CREATE TABLE u ()") +
      STOP +
      sql("CREATE TABLE accounts AS SELECT current_setting('app.tenant')"),
    { header: NO_TRANSACTION },
  );
  expect(await stoppedAndResumed(database, migrator)).toBe("acme");
});

test("a revision's own transaction may be read-only", async () => {
  const up = sql("BEGIN READ ONLY; DECLARE rows CURSOR FOR TABLE accounts; FETCH ALL rows; COMMIT; SELECT reprice()");
  const { database, migrator } = await oneRevision(ACCOUNTS, up + STOP, { header: NO_TRANSACTION });
  expect(await stoppedAndResumed(database, migrator)).toBe(500);
});

// A finished backfill is known by this text, so journals of format 1 depend on it.
test.each([
  ["export const K = 2;", "() => K"],
  ["export const K = 2; export class Other {}", "() => exports.K"],
  ["export let K = 2;", "() => exports.K"],
  ['import "node:fs"; export const K = 2;', "() => exports.K"],
])("after %s a function's text is %s", async (header, text) => {
  const { database, migrator } = await oneRevision("", "await op.execute(`CREATE TABLE t AS SELECT $$${() => K}$$`);", {
    header,
  });
  await migrator.upgrade();
  expect(await database.value("TABLE t")).toBe(text);
});
