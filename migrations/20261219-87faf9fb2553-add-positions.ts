import type { Operations } from "revgraph";

export const revision = "87faf9fb2553";
export const downRevision = "fe52360f7c85";
export const message = "add positions";
export const createdAt = "2026-12-19T19:07:39Z";

export async function upgrade(op: Operations): Promise<void> {
  await op.createTable("positions", {
    columns: {
      id: { type: "integer", nullable: false },
      name: { type: "varchar(40)", nullable: false },
    },
    primaryKey: { columns: ["id"], name: "PK_17e4e62ccd5749b289ae3fae6f3" },
    uniques: [{ columns: ["name"], name: "UQ_5c70dc5aa01e351730e4ffc929c" }],
  });
  await op.addColumn("players", "position_id", { type: "integer" });
  await op.bulkInsert("positions", [
    { id: 1, name: "goalkeeper" },
    { id: 2, name: "defender" },
    { id: 3, name: "forward" },
  ]);
  // Blocks writes while it scans players. On a large table, add notValid: true and use op.validateConstraint later.
  await op.addForeignKey("players", ["position_id"], {
    references: "positions",
    referencedColumns: ["id"],
    name: "FK_c09a5363edf0cf11e28e311a8e0",
  });
}

export async function downgrade(op: Operations): Promise<void> {
  await op.dropConstraint("players", "FK_c09a5363edf0cf11e28e311a8e0");
  // Loses data: the rows of positions where id is 1 or 2 or 3.
  await op.delete("positions", { where: { id: [1, 2, 3] } });
  // Loses data: every value of players.position_id.
  await op.dropColumn("players", "position_id");
  // Loses data: every row of positions.
  await op.dropTable("positions");
}
