import { displayPath } from "@revgraph/migrator";
import { argsOf, defineCommand, SCRATCH, text, toggle } from "../command";

export const rebase = defineCommand({
  usage: "rebase <revision>",
  summary: "Move a revision, and what follows it, onto another parent",
  options: {
    onto: { ...text("The new parent"), demandOption: true },
    verify: toggle("Run the new order; --no-verify skips that"),
    ...SCRATCH,
  },
  examples: [["rebase a81d --onto 3f1c", "Run a81d after 3f1c"]],
  run: (migrator, flags) =>
    migrator.rebase(flags.words[0] as string, { onto: flags.onto, verify: flags.verify, args: argsOf(flags) }),
  print: ({ revision, from, onto, path }) =>
    from === onto
      ? `${revision} already follows ${onto}.`
      : `${revision} now follows ${onto}. Changed ${displayPath(path)}`,
});
