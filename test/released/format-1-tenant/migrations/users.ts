import type { Operations } from "revgraph";

export const revision = "users";
export const downRevision = null;

export async function upgrade(op: Operations): Promise<void> {
  await op.createTable("users", { columns: { id: { type: "integer" } }, primaryKey: ["id"] });
}
