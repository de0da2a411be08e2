import type { Operations } from "revgraph";

export const revision = "rows";
export const downRevision = "teams";

export async function upgrade(op: Operations): Promise<void> {
  await op.execute("INSERT INTO teams (name) VALUES ('red'), ('blue')");
}

export async function downgrade(op: Operations): Promise<void> {
  await op.execute("DELETE FROM teams");
}
