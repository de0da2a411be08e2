import { defineCommand, VERBOSE } from "../command";
import { revisionList } from "../terminal/messages";

export const show = defineCommand({
  usage: "show <revision>",
  summary: "Show a revision's place in the graph, and its file",
  options: { verbose: { ...VERBOSE.verbose, hidden: true } },
  examples: [["show 3f1c", "By the start of its id"]],
  run: (migrator, { words }) => migrator.show(words[0] as string),
  print: ({ revisions }) => revisionList(revisions, true),
});
