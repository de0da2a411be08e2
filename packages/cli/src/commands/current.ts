import { defineCommand, toggle, VERBOSE } from "../command";
import { revisionList, say, unknownLine } from "../terminal/messages";
import { count, out, plain } from "../terminal/style";

export const current = defineCommand({
  usage: "current",
  summary: "Show where the database stands",
  options: { "check-heads": toggle("Fail unless every revision is applied"), ...VERBOSE },
  examples: [["current --check-heads", "As a gate before the application starts"]],
  run: (migrator, flags) => migrator.current({ checkHeads: flags["check-heads"] }),
  print({ revisions, pending, unfinished, unknown = [] }, { verbose }) {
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
