import type { Operations } from "revgraph";

export const revision = "unfinished";
export const downRevision = "81b9679b80fa";
export const transaction = false;

export async function upgrade(op: Operations): Promise<void> {
  const [{ at }] = await op.query("SELECT '2020-01-01T00:00:00Z'::timestamptz AS at");
  await op.bulkInsert("teams", [{ name: "a" }, { name: "b" }]);
  await op.execute("INSERT INTO teams (name) VALUES ($1)", ["c"]);
  await op.backfill("teams", { read: ["name"], batchSize: 1 }, ({ name }) => {
    if (op.args.stop === name) throw new Error("stopped");
    return { name: name + at.getUTCFullYear() };
  });
}
