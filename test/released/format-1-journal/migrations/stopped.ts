import type { Operations } from "revgraph";

export const revision = "stopped";
export const downRevision = null;
export const transaction = false;
export const SUFFIX = "!";

export async function upgrade(op: Operations): Promise<void> {
  await op.execute(`SET lock_timeout = '1min';
    -- Two steps, and a setting that is none.
    CREATE TABLE items (id serial PRIMARY KEY, name varchar(9)); CREATE TABLE notes (text text)`);
  const rows = await op.bulkInsert("items", [{ name: "a" }, { id: 7n, name: "b" }], { returning: ["id"] });
  const failure = await op.execute("DROP TABLE later").catch((error: Error) => error.message);
  await op.alterColumn("items", "name", { type: "text" });
  await op.backfill("items", { read: ["name"] }, ({ name }) => ({ name: name + SUFFIX }));
  await op.queryRunner.manager.transaction((manager) => manager.query("INSERT INTO notes VALUES ($1)", [{ n: 1 }]));
  const [, count] = await op.queryRunner.query("UPDATE items SET name = name || '?'");
  const manager = await op.automap();
  await op.createIndex("items", ["name"], { name: "items_name", concurrently: true });
  if (op.args.stop) throw new Error("stopped");
  await op.bulkInsert("notes", [{ text: `${rows.map(({ id }) => id)} ${count} ${await manager.count("items")} ${failure}` }]);
}
