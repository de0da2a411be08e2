import { setTimeout as sleep } from "node:timers/promises";
import type { RevgraphError } from "@revgraph/core";
import {
  backendPid,
  beginSql,
  limitsSql,
  RESET_LIMITS,
  ROLLBACK,
  type Connection,
  type Query,
  type Queryable,
  type Result,
  type Timeouts,
} from "../backend";
import type { Context } from "../context";
import { databaseErrorIn, interrupted } from "../errors";
import { Monitor } from "./monitor";

const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 5000;
const CANCEL_AGAIN_MS = 200;

export function timeoutsOf({ limits }: Context): Timeouts {
  return { lock: limits.lockTimeout, statement: limits.statementTimeout };
}

/** Opens transactions under the timeouts, tries them again, and stops them. */
export class Transactions {
  readonly monitor: Monitor;
  readonly timeouts: Timeouts;
  private readonly exhausted = new WeakMap<object, readonly string[]>();

  constructor(
    private readonly context: Context,
    readonly connection: Connection,
    private readonly isPooled: boolean,
  ) {
    this.timeouts = timeoutsOf(context);
    this.monitor = new Monitor(connection, context.limits);
  }

  get limits(): string {
    return limitsSql(this.timeouts);
  }

  get beginning(): string {
    return beginSql(this.timeouts);
  }

  /** One line of SQL that is safe to keep and to show. */
  printable(sql: string): string {
    return this.context.clean(sql.slice(0, 2000)).replace(/\s+/g, " ").slice(0, 200);
  }

  async begin(database: Queryable = this.connection): Promise<void> {
    await database.send({ sql: this.beginning });
    if (this.isPooled) this.monitor.pid = await backendPid(database);
  }

  /** Runs a statement that refuses a transaction. Behind a pooler no setting would reach it. */
  async outside(
    database: Queryable,
    statement: Query,
    isConcurrent: boolean,
    overrides: readonly Query[],
  ): Promise<Result[]> {
    if (this.isPooled) return database.send(statement);
    await database.send({
      sql: limitsSql({ ...this.timeouts, lock: isConcurrent ? 0 : this.timeouts.lock }, "SESSION"),
    });
    try {
      for (const override of overrides) await database.send(override);
      return await database.send(statement);
    } finally {
      await database.send({ sql: RESET_LIMITS }).catch(() => {});
    }
  }

  /** While it pauses, it holds no lock, and the queries that queued behind it go through. */
  async retrying<T>(attempt: () => Promise<T>): Promise<T> {
    const { lockRetries } = this.context.limits;
    for (let retry = 0; ; retry++) {
      this.monitor.blockers = [];
      try {
        return await attempt();
      } catch (error) {
        const conflict = databaseErrorIn(error);
        if (!conflict?.isLockConflict || this.exhausted.has(conflict)) throw error;
        const { blockers } = this.monitor;
        if (retry === lockRetries) {
          this.exhausted.set(conflict, blockers);
          throw error;
        }
        const pause = Math.min(FIRST_PAUSE_MS * 2 ** retry, LONGEST_PAUSE_MS);
        const holder = blockers[0] === undefined ? "" : `, held by ${blockers[0]}`;
        this.context.note(
          `no lock within ${this.timeouts.lock} ms${holder}; try ${retry + 2} of ${lockRetries + 1} in ${pause} ms`,
        );
        await sleep(pause, undefined, { signal: this.context.signal });
      }
    }
  }

  /** Who held the lock, if this is a lock conflict on which the retries ran out. */
  blockersBehind(error: object): readonly string[] | undefined {
    return this.exhausted.get(error);
  }

  /** Runs a revision's code until it ends, is interrupted or is found to hang. */
  async supervise(work: () => Promise<void>): Promise<void> {
    const { signal } = this.context;
    if (signal?.aborted) throw interrupted();
    let onAbort = (): void => {};
    try {
      await new Promise<void>((resolve, reject: (error: RevgraphError) => void) => {
        onAbort = () => reject(interrupted());
        signal?.addEventListener("abort", onAbort);
        this.monitor.onStuck = reject;
        work().then(resolve, reject);
      });
    } finally {
      signal?.removeEventListener("abort", onAbort);
      this.monitor.onStuck = undefined;
    }
  }

  /** Cancels whatever still runs, and rolls back. */
  async abandon(): Promise<void> {
    const { connection } = this;
    // A cancel that arrives between two statements is lost, so it is repeated. The embedded database gets time to end by itself.
    for (let waited = connection.isEmbedded ? 1 : 0; connection.activity.pending > 0; waited += 10) {
      if (waited % CANCEL_AGAIN_MS === 0 || waited > 2000) await connection.cancel();
      await sleep(10);
    }
    if (!connection.isLost) await connection.send({ sql: ROLLBACK, isQuiet: true }).catch(() => {});
  }
}
