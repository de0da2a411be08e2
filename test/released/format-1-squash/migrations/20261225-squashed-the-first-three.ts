import type { Operations } from "revgraph";

export const revision = "squashed";
export const downRevision = null;
export const branchLabels = ["core"];
export const message = "the first three";
export const createdAt = "2026-12-25T01:54:41Z";

// A new database runs this in place of the revisions in `replaces`, at the end of the file.

export async function upgrade(op: Operations): Promise<void> {
  await op.createTable("teams", {
    columns: {
      id: { type: "serial" },
      name: { type: "text", nullable: false },
      city: { type: "text" },
    },
    primaryKey: { columns: ["id"], name: "teams_pkey" },
  });
  await op.execute(`INSERT INTO teams (id, name, city) VALUES
  (1, 'red', NULL),
  (2, 'blue', NULL)`);
  await op.execute("SELECT setval('teams_id_seq', 2)");
}

export async function downgrade(op: Operations): Promise<void> {
  // Loses data: every row of teams.
  await op.dropTable("teams");
}

export const replaces = ["teams", "rows", "city"];
export const replacedChecksum = "ts:Lccno1dv0QHJNb_aMnvBrRbC5t8 ZO8Ku66NeryzsZ214WSR4X19UKy";
export const replayedWith = ["TimeZone=Europe/Berlin"];
