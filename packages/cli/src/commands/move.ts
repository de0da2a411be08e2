import type { MoveOptions, MoveResult } from "@revgraph/migrator";
import type { InferredOptionTypes } from "yargs";
import { ARGS, argsOf, text, toggle } from "../command";
import { place, planList } from "../terminal/messages";
import { count } from "../terminal/style";

/** What upgrade and downgrade share. */
export const MOVE = {
  "dry-run": toggle("List the plan and its hazards, and change nothing"),
  sql: toggle("Print a script for psql; from:to needs no connection"),
  routines: toggle("With --sql: use routines in place of guarded statements"),
  atomic: toggle("Run the whole plan in one transaction"),
  "lock-timeout": text("How long to wait for a lock before trying again [2s]"),
  "lock-retries": { type: "number", requiresArg: true, describe: "How often to try again [6]" },
  "statement-timeout": text("How long a statement may run [no limit]"),
  "idle-timeout": text("How long a silent revision may block others [15s]"),
  "batch-size": { type: "number", requiresArg: true, describe: "The rows in a batch of an online step [2000]" },
  "batch-pause": text("How long to pause after each batch [none]"),
  yes: toggle("Do not ask before dropping data", "y"),
  ...ARGS,
} as const;

export function moveOptions(flags: InferredOptionTypes<typeof MOVE>): MoveOptions {
  return {
    dryRun: flags["dry-run"],
    sql: flags.sql,
    routines: flags.routines,
    atomic: flags.atomic,
    args: argsOf(flags),
  };
}

/** @param before what else was done */
export function printMove(result: MoveResult, verb: "apply" | "undo", before: readonly string[] = []): string {
  const { ran, adopted = [], current, plan, sql } = result;
  if (sql !== undefined) return sql;
  if (plan && plan.length > 0) return `Would ${verb} ${count(plan.length, "revision")}:\n${planList(plan)}`;
  const done = [
    ...before,
    ...(ran.length > 0 ? [`${verb === "apply" ? "Applied" : "Undid"} ${count(ran.length, "revision")}.`] : []),
    ...(adopted.length > 0 ? [`Adopted ${count(adopted.length, "TypeORM migration")}.`] : []),
  ];
  return `${done.join(" ") || "Nothing to do."} The database is at ${place(current)}.`;
}
