import type { FleetResult, MoveResult, TenantChange } from "@revgraph/migrator";
import { defineCommand } from "../command";
import { changeSummary } from "../terminal/fleet";
import { MOVE, moveOptions, printMove } from "./move";
import { CHANGING_TENANTS, isFleet, tenantOptions } from "./tenants";

export const upgrade = defineCommand({
  usage: "upgrade [target]",
  summary: "Apply revisions, by default up to the head",
  options: { ...MOVE, ...CHANGING_TENANTS },
  examples: [
    ["upgrade", "Apply everything"],
    ["upgrade +1", "Apply the next one"],
    ["upgrade heads", "Apply every branch"],
    ["upgrade 3f1c:head --sql", "Print the SQL, with no connection"],
    ["upgrade --all-tenants", "Apply everything in each tenant"],
  ],
  run: (migrator, flags) => migrator.upgrade(flags.words[0], { ...moveOptions(flags), ...tenantOptions(flags) }),
  print: (result: MoveResult | FleetResult<TenantChange>) =>
    isFleet(result) ? changeSummary(result, "upgraded") : printMove(result, "apply"),
});
