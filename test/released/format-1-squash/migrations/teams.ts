import type { Operations } from "revgraph";

export const revision = "teams";
export const downRevision = null;
export const branchLabels = ["core"];

export async function upgrade(op: Operations): Promise<void> {
  await op.execute("CREATE TABLE teams (id serial PRIMARY KEY, name text NOT NULL)");
}

export async function downgrade(op: Operations): Promise<void> {
  await op.execute("DROP TABLE teams");
}
