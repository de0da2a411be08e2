import type { Operations } from "revgraph";

export const revision = "city";
export const downRevision = "rows";

export async function upgrade(op: Operations): Promise<void> {
  await op.execute("ALTER TABLE teams ADD city text");
}

export async function downgrade(op: Operations): Promise<void> {
  await op.execute("ALTER TABLE teams DROP city");
}
