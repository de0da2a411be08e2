import { revisionSource } from "./histories.mjs";
import { race, requireEqual, target } from "./measure.mjs";
import { REVGRAPH } from "./workbench.mjs";

const DATABASE = "bench_backfill";

const WAYS = {
  backfill: 'await op.backfill("users", { read: ["name"] }, ({ name }) => ({ shout: name.toUpperCase() }));',
  sql: 'await op.execute("UPDATE users SET shout = upper(name)");',
  each: `for (const { id, name } of await op.query("SELECT id, name FROM users")) await op.execute("UPDATE users SET shout = $1 WHERE id = $2", [name.toUpperCase(), id]);`,
};

export async function backfill(bench) {
  for (const [name, code] of Object.entries(WAYS)) {
    bench.write(
      `fill/${name}/r1.ts`,
      revisionSource("r1", null, `await op.addColumn("users", "shout", { type: "text" }); ${code}`, ""),
    );
  }
  const way = (name, rows) => ({
    command: [...REVGRAPH, "upgrade", "--url", bench.urlOf(DATABASE), "--revisions", `fill/${name}`],
    async before() {
      await bench.emptyDatabase(DATABASE);
      await bench.query(
        DATABASE,
        `CREATE TABLE users AS SELECT id, 'user number ' || id AS name FROM generate_series(1, ${rows}) id; ALTER TABLE users ADD PRIMARY KEY (id)`,
      );
      for (const sql of ["VACUUM ANALYZE", "CHECKPOINT"]) await bench.query(DATABASE, sql);
    },
    after: async () =>
      requireEqual(
        (await bench.query(DATABASE, "SELECT count(*) FROM users WHERE shout = upper(name)"))[0].count,
        rows,
      ),
  });
  const options = { rounds: 1, warmUp: false };
  const results = await race(
    bench,
    "Backfill 1,000,000 rows",
    { "op.backfill": way("backfill", 1e6), "floor: one UPDATE": way("sql", 1e6) },
    { ...options, rounds: 3 },
  );
  const slow = await race(
    bench,
    "The same, and ten times the rows",
    { "an UPDATE for each row": way("each", 1e6), "op.backfill, 10,000,000": way("backfill", 1e7) },
    options,
  );
  target(
    "times as fast as an UPDATE for each row",
    slow["an UPDATE for each row"].seconds / results["op.backfill"].seconds,
    { atLeast: 10 },
  );
  target("times as slow as one UPDATE", results["op.backfill"].seconds / results["floor: one UPDATE"].seconds, {
    atMost: 2.5,
  });
  target("peak MB at 1,000,000 rows", results["op.backfill"].megabytes, { atMost: 250 });
  target("peak MB at 10,000,000 rows", slow["op.backfill, 10,000,000"].megabytes, { atMost: 250 });
}
