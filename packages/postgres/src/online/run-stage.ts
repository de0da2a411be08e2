import { textRows, type Queryable } from "../connection/connection";
import { ServerError } from "../connection/server-error";
import type { OwnedSession } from "../session/owned-session";
import { nameLiteral, qualified } from "../sql/quote";
import { perform, type Statement } from "../sql/statement";
import { claimTables, lockTogether, PATIENCE } from "./locks";
import { INDEX_SHAPE } from "./names";
import { statementsIn, type Brief, type Course, type Sql, type Stage } from "./stage";

type StageOf<Kind> = Extract<Stage, { kind: Kind }>;

const CHECK_VIOLATION = "23514";

async function sendAll(database: Queryable, sql: readonly Sql[]): Promise<void> {
  for (const statement of statementsIn(sql)) await database.send(statement);
}

/** @param before and `after` stand around the stage's own statements, in its transaction */
export function runBrief(
  database: Queryable,
  { locks, prepare = [], statements }: Brief,
  before: readonly Statement[] = [],
  after: readonly Statement[] = [],
): Promise<void> {
  const [claim, lock] = locks ? [claimTables(locks), lockTogether(locks)] : [];
  return sendAll(database, [claim, ...before, ...prepare, lock, ...statements, ...after]);
}

/** No query queues behind a scan that waits, so it can wait for autovacuum to give way. */
export async function runScan(database: Queryable, { statements, ifViolated }: StageOf<"scan">): Promise<void> {
  try {
    await sendAll(database, [perform(`set_config('lock_timeout', ${PATIENCE}, true)`), ...statements]);
  } catch (error) {
    // The server would name a helper of ours.
    if (ifViolated && error instanceof ServerError && error.sqlState === CHECK_VIOLATION)
      Object.assign(error, { message: ifViolated, sql: undefined });
    throw error;
  }
}

/** Has an error speak of what the user knows. */
export function underOwnNames(error: unknown, { aliases = [] }: Course): unknown {
  if (!(error instanceof ServerError)) return error;
  const renamed = (text?: string): string | undefined =>
    aliases.reduce((it, [helper, name]) => it?.replaceAll(helper, () => name), text);
  const { message, detail, sql } = error;
  return Object.assign(error, {
    message: renamed(message),
    detail: renamed(detail),
    sql: renamed(sql),
    position: undefined,
  });
}

/** The name was free when the step began, so an index that has it is from an earlier try, or from someone who stepped in. */
export async function runConcurrent(
  session: OwnedSession,
  { sql, builds, shape }: StageOf<"concurrent">,
): Promise<void> {
  if (builds) {
    const [found] = await textRows(
      session,
      `SELECT indisvalid, ${INDEX_SHAPE} FROM pg_index JOIN pg_class c ON c.oid = indexrelid WHERE indexrelid = to_regclass(${nameLiteral(builds)})`,
    );
    if (found && shape !== undefined && found[1] !== shape)
      throw new Error(
        `another index has been given the name ${builds.name} since this step began\nRename or drop that one.`,
      );
    if (found?.[0] === "t") return;
    if (found) await session.sendOutsideTransaction({ sql: `DROP INDEX CONCURRENTLY ${qualified(builds)}` }, true);
  }
  await session.sendOutsideTransaction({ sql }, true);
}
