import type { CurrentResult, FleetResult, TenantStanding } from "@revgraph/migrator";
import { defineCommand, toggle, VERBOSE } from "../command";
import { standingSummary } from "../terminal/fleet";
import { revisionList, say, unknownLine } from "../terminal/messages";
import { count, out, plain } from "../terminal/style";
import { isFleet, tenantOptions, TENANTS } from "./tenants";

export const current = defineCommand({
  usage: "current",
  summary: "Show where the database stands",
  options: { "check-heads": toggle("Fail unless every revision is applied"), ...VERBOSE, ...TENANTS },
  examples: [
    ["current --check-heads", "As a gate before the application starts"],
    ["current --all-tenants", "How many tenants stand where"],
  ],
  run: (migrator, flags) => migrator.current({ checkHeads: flags["check-heads"], ...tenantOptions(flags) }),
  print(result: CurrentResult | FleetResult<TenantStanding>, { verbose }) {
    if (isFleet(result)) return standingSummary(result);
    const { revisions, pending, unfinished, unknown = [] } = result;
    if (pending.length > 0) say(`${count(pending.length, "revision")} not applied yet`);
    return [
      ...unknown.map(unknownLine),
      revisionList(revisions, verbose) || (unknown.length > 0 ? [] : "base"),
      ...unfinished.map(
        ({ revision, direction, stepsDone, stoppedIn }) =>
          `${out.yellow(revision)} (${out.red(`unfinished ${direction}`)})  ${count(stepsDone, "step")} done${stoppedIn ? `, then: ${plain(stoppedIn)}` : ""}`,
      ),
    ]
      .flat()
      .join("\n");
  },
});
