import { hash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { DatabaseError, type Host } from "@revgraph/database";
import { textRows, type Connection } from "../connection/connection";
import { ServerError } from "../connection/server-error";
import { DESCRIBE_BACKEND } from "./activity";

/** "revg". Every release has to take the same lock. */
const CLASS = 0x72657667;
const FIRST_POLL_MS = 20;
const LONGEST_POLL_MS = 400;
/** Plain SQL has no RAISE, but asking for a setting that does not exist is an error that repeats the name. */
const LOST = "this run has lost the lock to another";

/** Follows FROM: the migration locks that other sessions hold in this database. */
export const LOCKS_OF_OTHERS = `pg_locks WHERE locktype = 'advisory' AND classid = ${CLASS} AND objsubid = 2
    AND granted AND pid <> pg_backend_pid() AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;

export function lockKeyOf(schema: string): string {
  return String(parseInt(hash("md5", schema).slice(0, 7), 16));
}

/** The SQL for the advisory lock that lets one run at a time change a database. */
export class MigrationLock {
  private knownKey?: string;

  constructor(private readonly schema: string | undefined) {}

  /** One for each state schema, so that tenants migrate side by side. */
  private get key(): string {
    const { schema } = this;
    return (this.knownKey ??=
      schema === undefined ? "('x' || left(md5(current_schema()), 7))::bit(28)::int" : lockKeyOf(schema));
  }

  /** Never the waiting form: a backend that waits holds a snapshot, for which the winner's concurrent index build waits. */
  get take(): string {
    return `pg_try_advisory_lock(${CLASS}, ${this.key})`;
  }

  /**
   * Fails the transaction if another run has the lock. Otherwise the session has it, and nothing that a revision can
   * do releases it before the transaction ends.
   */
  get hold(): string {
    return stopUnless(`pg_try_advisory_xact_lock(${CLASS}, ${this.key}) AND ${this.take}`);
  }

  /** Releases the locks that a revision has left, and keeps this one without a gap. */
  get releaseOthers(): string {
    return `${this.hold}, pg_advisory_unlock_all(), ${this.take}`;
  }

  /**
   * Waits for the lock, and leaves a transaction open. Between tries none is open, so a pooler can lend the connection.
   * @param condition is asked along with the lock, which saves a round trip
   * @returns the backend that holds the lock, and the answer
   */
  async acquire(connection: Connection, host: Host, condition: string): Promise<{ pid: number; holds: boolean }> {
    const begin = "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL statement_timeout = 0";
    let lastHolder: string | null | undefined;
    for (let pause = FIRST_POLL_MS; ; pause = Math.min(pause * 1.5, LONGEST_POLL_MS)) {
      host.signal?.throwIfAborted();
      const sql = `${begin}; SELECT ${this.take}, pg_backend_pid(), ${condition}`;
      const [[isTaken, pid, holds] = []] = await textRows(connection, sql);
      if (isTaken === "t") return { pid: Number(pid), holds: holds === "t" };
      const [holders] = await connection.send({
        sql: `SELECT ${DESCRIBE_BACKEND} FROM pg_stat_activity WHERE pid IN (SELECT pid FROM ${LOCKS_OF_OTHERS} AND objid = ${this.key}); ROLLBACK`,
      });
      host.beforeWaiting?.();
      const holder = holders?.rows[0]?.[0] ?? lastHolder;
      if (holder !== lastHolder) host.note(`waiting for ${holder}, which is migrating this database`);
      lastHolder = holder;
      await sleep(pause * (0.5 + Math.random()), undefined, { signal: host.signal });
    }
  }
}

/** An expression that fails the transaction, as a lost lock, unless the condition holds. */
export function stopUnless(condition: string): string {
  return `CASE WHEN ${condition} THEN '' ELSE current_setting('${LOST}') END`;
}

export function explainLostLock(error: unknown): unknown {
  if (!(error instanceof ServerError && error.sqlState === "42704" && error.message.includes(LOST))) return error;
  return new DatabaseError("lock-lost", LOST, { cause: error.cause });
}
