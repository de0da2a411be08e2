import { setTimeout as sleep } from "node:timers/promises";
import {
  lockHolder,
  stopWhenClientDies,
  tryLock,
  tryLockedTransaction,
  type Connection,
  type StateStore,
} from "../backend";
import type { Context } from "../context";

const FIRST_POLL_MS = 20;
const LONGEST_POLL_MS = 400;

/**
 * Lets one run at a time change a database. On a direct connection the lock lasts for the session, and so ends with
 * the process. Behind a pooler, where nothing outlasts a transaction, each transaction takes it anew.
 */
export class MigrationLock {
  private isHeld = false;
  private lastHolder?: string;

  constructor(
    private readonly context: Context,
    private readonly store: StateStore,
  ) {}

  /**
   * Opens a transaction under the lock.
   * @returns its backend, and whether others may have changed the record since the last one
   */
  async begin(sql: string): Promise<{ pid: number; isFresh: boolean }> {
    const { connection, tables, isPooled } = this.store;
    if (isPooled)
      return { pid: await this.poll(() => tryLockedTransaction(connection, tables.schema, sql)), isFresh: true };
    const isFresh = !this.isHeld;
    if (isFresh) {
      await this.poll(() => tryLock(connection, tables.schema));
      if (!connection.isEmbedded) await stopWhenClientDies(connection);
      this.isHeld = true;
    }
    await connection.send({ sql });
    return { pid: connection.announcedPid, isFresh };
  }

  /** Holds the lock across many transactions. Behind a pooler that takes a second connection, which stays in one. */
  async across<T>(work: () => Promise<T>): Promise<T> {
    if (!this.store.isPooled) return work();
    const holder = (await this.store.connection.another()) as Connection;
    try {
      await this.poll(() =>
        tryLockedTransaction(holder, this.store.tables.schema, "BEGIN ISOLATION LEVEL READ COMMITTED"),
      );
      return await work();
    } finally {
      await holder.send({ sql: "ROLLBACK", isQuiet: true }).catch(() => {});
      await holder.close();
    }
  }

  private async poll<T>(attempt: () => Promise<T | false | undefined>): Promise<T> {
    for (let pause = FIRST_POLL_MS; ; pause = Math.min(pause * 1.5, LONGEST_POLL_MS)) {
      this.context.signal?.throwIfAborted();
      const taken = await attempt();
      if (taken) return taken;
      const holder = await lockHolder(this.store.connection, this.store.tables.schema);
      if (holder !== undefined && holder !== this.lastHolder)
        this.context.note(`waiting for ${holder}, which is migrating this database`);
      this.lastHolder = holder ?? this.lastHolder;
      await sleep(pause * (0.5 + Math.random()), undefined, { signal: this.context.signal });
    }
  }
}
