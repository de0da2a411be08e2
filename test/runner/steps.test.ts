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
