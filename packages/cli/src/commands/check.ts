import { displayPath, type CheckResult, type FleetResult, type TenantCheck } from "@revgraph/migrator";
import { argsOf, defineCommand, SCRATCH, toggle } from "../command";
import { checkSummary } from "../terminal/fleet";
import { problemList } from "../terminal/messages";
import { count, out } from "../terminal/style";
import { isFleet, tenantOptions, TENANTS } from "./tenants";

export const check = defineCommand({
  usage: "check",
  summary: "Fail if the entities, the revisions and the database disagree",
  options: {
    scratch: toggle("Compare with the history, on a throwaway database"),
    "single-head": toggle("Also fail on an unmerged fork"),
    "record-drift": toggle("Write today's differences to a file, and count only new ones from then on"),
    ...SCRATCH,
    ...TENANTS,
  },
  examples: [
    ["check", "Against the database"],
    ["check --scratch --single-head", "With no server, as in a commit hook"],
    ["check --record-drift", "After adopting a database that has drifted"],
  ],
  run: (migrator, flags) =>
    migrator.check({
      scratch: flags.scratch,
      singleHead: flags["single-head"],
      recordDrift: flags["record-drift"],
      args: argsOf(flags),
      ...tenantOptions(flags),
    }),
  print(result: CheckResult | FleetResult<TenantCheck>, flags) {
    if (isFleet(result)) return checkSummary(result);
    const { ok, problems, changes, knownDrift } = result;
    const known =
      knownDrift &&
      `${count(knownDrift.differences.length, "difference")} in ${out.bold(displayPath(knownDrift.path))}`;
    if (known && flags["record-drift"])
      return [`Recorded ${known}. Read that file, and commit it.`, problemList(problems)].join("\n");
    if (!ok) return problemList(problems);
    if (known) return `No changes: the schema matches the entities, apart from the ${known}.`;
    return changes
      ? "No changes: the schema matches the entities."
      : "No problems found. No data source is named, so no entities were compared.";
  },
});
