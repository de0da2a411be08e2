import { defineCommand, VERBOSE } from "../command";
import { revisionList } from "../terminal/messages";

export const branches = defineCommand({
  usage: "branches",
  summary: "List the revisions at which the history forks",
  options: VERBOSE,
  examples: [["branches -v", "With the files"]],
  run: (migrator) => migrator.branches(),
  print: ({ branches }, { verbose }) =>
    branches
      .map((point) =>
        [revisionList([point], verbose), ...point.into.map((child) => `  -> ${revisionList([child])}`)].join("\n"),
      )
      .join("\n\n"),
});
