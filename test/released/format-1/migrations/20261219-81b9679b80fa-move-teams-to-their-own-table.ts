import type { Operations } from "revgraph";

export const revision = "81b9679b80fa";
export const downRevision = "fe52360f7c85";
export const branchLabels = ["teams"];
export const message = "move teams to their own table";
export const createdAt = "2026-12-19T19:07:44Z";

export async function upgrade(op: Operations): Promise<void> {
  await op.createTable("teams", {
    columns: {
      id: { type: "serial" },
      name: { type: "text", nullable: false },
    },
    primaryKey: { columns: ["id"], name: "PK_7e5523774a38b08a6236d322403" },
    uniques: [{ columns: ["name"], name: "UQ_48c0c32e6247a2de155baeaf980" }],
  });
  await op.addColumn("players", "team_id", { type: "integer" });
  await op.execute(`
    INSERT INTO teams (name) SELECT DISTINCT team FROM players ORDER BY team;
    UPDATE players SET team_id = teams.id FROM teams WHERE teams.name = players.team`);
  await op.alterColumn("players", "team_id", { nullable: false });
  await op.dropColumn("players", "team");
  await op.addForeignKey("players", ["team_id"], {
    references: "teams",
    referencedColumns: ["id"],
    name: "FK_ce457a554d63e92f4627d6c5763",
  });
}

export async function downgrade(op: Operations): Promise<void> {
  await op.dropConstraint("players", "FK_ce457a554d63e92f4627d6c5763");
  await op.addColumn("players", "team", { type: "text" });
  await op.execute("UPDATE players SET team = teams.name FROM teams WHERE teams.id = players.team_id");
  await op.alterColumn("players", "team", { nullable: false });
  await op.dropColumn("players", "team_id");
  await op.dropTable("teams");
}
