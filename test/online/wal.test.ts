import { databaseAt } from "../support/database";
import { ONLINE } from "../support/project";
import { startServer } from "../support/server.cjs";
import { upgraded } from "../support/upgrade";

// The shared server has no full-page writes, and other tests' transactions would keep old rows alive.
let server;
beforeAll(async () => (server = await startServer({ durable: true })));
afterAll(() => server.stop());

test("after a fill and a checkpoint, a scan does not put the table in the WAL again", async () => {
  const database = await upgraded(
    "CREATE TABLE t WITH (autovacuum_enabled = off) AS SELECT n FROM generate_series(1, 40000) n",
    'await op.addColumn("t", "token", { type: "uuid", nullable: true, default: () => "gen_random_uuid()" });',
    { header: ONLINE, makeDatabase: () => databaseAt(server.url), settings: { batchSize: 1000 } },
  );
  await database.query("CHECKPOINT");
  const before = await database.value("SELECT pg_current_wal_insert_lsn()");
  expect(await database.value("SELECT count(token)::int FROM t")).toBe(40000);
  const share = "SELECT (pg_current_wal_insert_lsn() - $1)::float / pg_relation_size('t')";
  expect(await database.value(share, [before])).toBeLessThan(0.1);
});
