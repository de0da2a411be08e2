import type { Operations } from "revgraph";

export const revision = "stopped";
export const downRevision = null;
export const online = true;

export async function upgrade(op: Operations): Promise<void> {
  await op.addCheck("items", "id > 0", { name: "positive" });
  await op.alterColumn("items", "id", { type: "bigint" });
}
