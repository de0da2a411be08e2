import { defineCommand, VERBOSE } from "../command";
import { duration, firstLine, out, plain } from "../terminal/style";

export const log = defineCommand({
  usage: "log",
  summary: "Show who ran what on the database, and when",
  options: {
    limit: { type: "number", alias: "n", requiresArg: true, describe: "Only the latest entries" },
    verbose: { ...VERBOSE.verbose, hidden: true },
  },
  examples: [["log -n 10", "The last ten"]],
  run: (migrator, { limit }) => migrator.log({ limit }),
  print: ({ log }) =>
    log
      .map(({ at, action, revision, message, durationMs, by, error }) => {
        const time = durationMs === null ? "" : duration(durationMs);
        const line = [
          out.dim(at.replace(/\.\d+/, "")),
          action.padEnd(9),
          out.yellow(revision),
          time.padStart(7),
          firstLine(message),
          out.dim(`by ${plain(by)}`),
        ].join("  ");
        return error === null ? line : `${line}\n  ${out.red(`failed: ${plain(error)}`)}`;
      })
      .join("\n"),
});
