import type { FleetResult, TenantChange } from "@revgraph/migrator";
import { defineCommand } from "../command";
import { changeSummary } from "../terminal/fleet";
import { CHANGING_TENANTS, isFleet, tenantOptions } from "./tenants";

export const accept = defineCommand({
  usage: "accept [names..]",
  summary: "Keep the edits to revisions that have already run",
  options: CHANGING_TENANTS,
  examples: [
    ["accept 3f1c", "This one"],
    ["accept", "All that were edited"],
  ],
  run: (migrator, flags) => migrator.accept(flags.words, tenantOptions(flags)),
  print(result: { accepted: readonly string[] } | FleetResult<TenantChange>) {
    if (isFleet(result)) return changeSummary(result, "accepted the edits");
    const { accepted } = result;
    return accepted.length > 0
      ? `Accepted the edits to ${accepted.join(", ")}. Nothing was run.`
      : "There is no edit to accept.";
  },
});
