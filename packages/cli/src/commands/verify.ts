import { argsOf, defineCommand, SCRATCH, text } from "../command";
import { problemList } from "../terminal/messages";
import { count, plain } from "../terminal/style";

export const verify = defineCommand({
  usage: "verify",
  summary: "Prove the history on a throwaway database, for CI",
  options: {
    range: text("from:to, the revisions to try", "r"),
    since: text("A git ref. Try only the revisions that it lacks"),
    ...SCRATCH,
  },
  examples: [
    ["verify", "Every revision up and down, every merge both ways"],
    ["verify --since origin/main", "Only what this branch adds"],
    ["verify -r 3f1c:", "Only from 3f1c on"],
  ],
  run: (migrator, flags) => migrator.verify({ range: flags.range, since: flags.since, args: argsOf(flags) }),
  print: ({ ok, problems, verified, irreversible, unreached, comparedEntities }, { since }) =>
    [
      ...(ok ? [] : [`${problemList(problems)}\n`]),
      ...(irreversible.length > 0 ? [`Irreversible, so only run upward: ${irreversible.join(", ")}`] : []),
      ...(unreached.length > 0 ? [`Not reached, since they need a revision that fails: ${unreached.join(", ")}`] : []),
      `Verified ${count(verified.length, "revision")}${since === undefined ? "" : ` (new since ${plain(since)})`}${comparedEntities ? " and the entities" : ""}: ${ok ? "no problems" : count(problems.length, "problem")}.`,
    ].join("\n"),
});
