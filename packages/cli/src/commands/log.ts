import type { FleetResult, LogEntry, TenantLog } from "@revgraph/migrator";
import { defineCommand, VERBOSE } from "../command";
import { failureLines, nameOf } from "../terminal/fleet";
import { duration, firstLine, out, plain } from "../terminal/style";
import { isFleet, tenantOptions, TENANTS } from "./tenants";

export const log = defineCommand({
  usage: "log",
  summary: "Show who ran what on the database, and when",
  options: {
    limit: { type: "number", alias: "n", requiresArg: true, describe: "Only the latest entries" },
    verbose: { ...VERBOSE.verbose, hidden: true },
    ...TENANTS,
  },
  examples: [["log -n 10", "The last ten"]],
  run: (migrator, flags) => migrator.log({ limit: flags.limit, ...tenantOptions(flags) }),
  print(result: { log: readonly LogEntry[] } | FleetResult<TenantLog>) {
    if (!isFleet(result)) return logLines(result.log);
    const logs = result.tenants.flatMap((it) =>
      it.log ? `${out.bold(nameOf(it))}\n${logLines(it.log) || "Nothing has run."}` : [],
    );
    return [...logs, ...failureLines(result.tenants)].join("\n\n");
  },
});

function logLines(log: readonly LogEntry[]): string {
  return log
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
    .join("\n");
}
