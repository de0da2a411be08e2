import { eventually } from "../support/database";
import { ownServer } from "../support/own-server";
import { ONLINE } from "../support/project";
import { upgraded } from "../support/upgrade";

// The shared server has no full-page writes, and its WAL is also the other tests'.
const makeDatabase = ownServer({ durable: true });

const addedToken = (setup, table) =>
  upgraded(
    setup,
    `await op.addColumn("${table}", "token", { type: "uuid", nullable: true, default: () => "gen_random_uuid()" });`,
    { header: ONLINE, makeDatabase, settings: { batchSize: 500 } },
  );

test("after a fill and a checkpoint, a scan does not put the table in the WAL again", async () => {
  const database = await addedToken(
    "CREATE TABLE t WITH (autovacuum_enabled = off) AS SELECT n FROM generate_series(1, 40000) n",
    "t",
  );
  await database.query("CHECKPOINT");
  const before = await database.value("SELECT pg_current_wal_insert_lsn()");
  expect(await database.value("SELECT count(token)::int FROM t")).toBe(40000);
  const share = "SELECT (pg_current_wal_insert_lsn() - $1)::float / pg_relation_size('t')";
  expect(await database.value(share, [before])).toBeLessThan(0.1);
});

test("a fill's batches do not scan the table, whatever the settings and names", async () => {
  const database = await addedToken(
    `CREATE TABLE written AS SELECT n AS page, n AS revgraph_page FROM generate_series(1, 5000) n;
    CREATE TABLE point ();
    DO $$ BEGIN
      EXECUTE format('ALTER DATABASE %I SET enable_tidscan = off', current_database());
      EXECUTE format('ALTER DATABASE %I SET search_path = public, pg_catalog', current_database());
    END $$`,
    "written",
  );
  const counted = (column) =>
    database.value(`SELECT ${column}::int FROM pg_stat_user_tables WHERE relname = 'written'`);
  await eventually(async () => (await counted("n_tup_upd")) === 5000);
  expect(await counted("seq_scan")).toBe(0);
});
