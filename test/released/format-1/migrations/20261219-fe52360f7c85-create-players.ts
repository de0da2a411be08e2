import type { Operations } from "revgraph";

export const revision = "fe52360f7c85";
export const downRevision = null;
export const message = "create players";
export const createdAt = "2026-12-19T19:07:32Z";

export async function upgrade(op: Operations): Promise<void> {
  await op.createTable("players", {
    columns: {
      id: { type: "serial" },
      name: { type: "varchar(80)", nullable: false },
      joined_at: { type: "timestamptz", nullable: false, default: () => "now()" },
      team: { type: "text", nullable: false },
    },
    primaryKey: { columns: ["id"], name: "PK_de22b8fdeee0c33ab55ae71da3b" },
  });
}

export async function downgrade(op: Operations): Promise<void> {
  // Loses data: every row of players.
  await op.dropTable("players");
}
