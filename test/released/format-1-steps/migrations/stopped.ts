import type { Operations } from "revgraph";
import { EntitySchema } from "typeorm";

export const revision = "stopped";
export const downRevision = null;
export const transaction = false;

const entities = [new EntitySchema({ name: "moods", columns: { id: { type: "enum", enum: ["a"], primary: true } } })];

export async function upgrade(op: Operations): Promise<void> {
  await op.createSchema("annex");
  await op.dropSchema("annex");
  await op.createExtension("citext");
  await op.createTable("t", { columns: { id: { type: "integer" }, up: { type: "integer" } }, primaryKey: ["id"] });
  await op.addColumn("t", "name", { type: "citext" });
  await op.addColumn("t", "doc", { type: "jsonb" });
  await op.bulkInsert("t", [{ id: 1, doc: [[1], 2] }, { id: 2 }]);
  await op.update("t", { set: { up: () => "id", name: "a", doc: [[-0], { at: 1n }] }, where: { id: [1, null] } });
  await op.delete("t", { where: "id > 1" });
  await op.addForeignKey("t", ["up"], { references: "t", name: "first" });
  await op.addForeignKey("t", ["up"], { references: "t", name: "second", notValid: true });
  await op.validateConstraint("t", "second");
  await op.addUnique("t", ["up"]);
  await op.alterColumn("t", "name", { type: "citext", using: "upper(name)" });
  await op.alterColumn("t", "id", { serial: true });
  await op.createTables(entities);
  await op.alterEnum("moods_id_enum", { values: ["b", "a"] });
  await op.dropTables(entities);
  if (op.args.stop) throw new Error("stopped");
  await op.execute("CREATE TABLE finished ()");
}
