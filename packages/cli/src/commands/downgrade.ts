import type { FleetResult, MoveResult, TenantChange } from "@revgraph/migrator";
import { defineCommand } from "../command";
import { changeSummary } from "../terminal/fleet";
import { MOVE, moveOptions, printMove } from "./move";
import { CHANGING_TENANTS, isFleet, tenantOptions } from "./tenants";

export const downgrade = defineCommand({
  usage: "downgrade <target>",
  summary: "Undo revisions",
  options: { ...MOVE, ...CHANGING_TENANTS },
  examples: [
    ["downgrade -1", "Undo the last one"],
    ["downgrade 3f1c", "Undo all that comes after 3f1c"],
    ["downgrade base", "Undo everything"],
  ],
  run: (migrator, flags) =>
    migrator.downgrade(flags.words[0] as string, { ...moveOptions(flags), ...tenantOptions(flags) }),
  print: (result: MoveResult | FleetResult<TenantChange>) =>
    isFleet(result) ? changeSummary(result, "downgraded") : printMove(result, "undo"),
});
