import { defineCommand, VERBOSE } from "../command";
import { revisionList } from "../terminal/messages";

export const heads = defineCommand({
  usage: "heads",
  summary: "List the revisions that nothing follows",
  options: VERBOSE,
  examples: [["heads", "More than one means that the history has forked"]],
  run: (migrator) => migrator.heads(),
  print: ({ revisions }, { verbose }) => revisionList(revisions, verbose),
});
