import { argsOf, defineCommand, SCRATCH, toggle } from "../command";
import { problemList } from "../terminal/messages";

export const check = defineCommand({
  usage: "check",
  summary: "Fail if the entities, the revisions and the database disagree",
  options: {
    scratch: toggle("Compare with the history, on a throwaway database"),
    "single-head": toggle("Also fail on an unmerged fork"),
    ...SCRATCH,
  },
  examples: [
    ["check", "Against the database"],
    ["check --scratch --single-head", "With no server, as in a commit hook"],
  ],
  run: (migrator, flags) =>
    migrator.check({ scratch: flags.scratch, singleHead: flags["single-head"], args: argsOf(flags) }),
  print({ ok, problems, changes }) {
    if (!ok) return problemList(problems);
    return changes
      ? "No changes: the schema matches the entities."
      : "No problems found. No data source is named, so no entities were compared.";
  },
});
