import { DatabaseError, type Limits } from "@revgraph/database";
import { refusedOption } from "../connection/connect-errors";
import { selectJson, type Connection, type Query, type Queryable, type Result } from "../connection/connection";
import { literal } from "../sql/quote";
import type { Link } from "./link";
import { explainLostLock, stopUnless, type MigrationLock } from "./lock";
import { Monitor } from "./monitor";
import * as settings from "./settings";

/** One statement, so that nothing can fall between the two transactions. */
const CHAIN = "COMMIT AND CHAIN";
const ANEW = `${CHAIN}; SET TRANSACTION ISOLATION LEVEL READ COMMITTED`;
const ROLL_BACK = "ROLLBACK; BEGIN ISOLATION LEVEL READ COMMITTED";

/**
 * A session on the server that holds the lock and belongs to one run. A transaction is always open, if only an empty
 * one, so a pooler cannot lend the session to anyone else. The session also ends inside one, and a pooler then closes
 * it: whatever a revision did to the session, the application never meets it.
 */
export class OwnedSession implements Queryable {
  readonly monitor: Monitor;
  /** What goes ahead of the next query, in the same packet. */
  private due: string[] = [];
  private isLockDue = false;
  private readonly known: string;
  private readonly restore: string;
  private readonly home: settings.Home;

  private constructor(
    readonly link: Link,
    readonly connection: Connection,
    private readonly lock: MigrationLock,
    readonly limits: Limits,
    private readonly pid: number,
    baseline: settings.Settings,
  ) {
    const searchPath = literal(link.server.searchPath);
    this.monitor = new Monitor(connection, pid, limits, link.isPooled);
    this.known = settings.knownSettings(limits, searchPath);
    this.home = { user: literal(baseline.session_authorization), role: literal(baseline.role), searchPath };
    this.restore = settings.perform(...settings.setConfigs(baseline), lock.keepAlone);
  }

  static async claim(link: Link, lock: MigrationLock, limits: Limits): Promise<OwnedSession> {
    // This finds out whether the connection was closed while it was idle, and replaces it.
    await link.send({ sql: "" });
    const connection = await link.connection();
    if (link.isPooled && !connection.isPipelined)
      throw refusedOption("driver or Client", "behind a pooler it has to support pipelining, as pg does from 8.23");
    const pid = await lock.acquire(connection, link.host);
    if (link.isPooled) await connection.transport.setUp?.();
    const known = settings.setAllSql(settings.knownSettings(limits, literal(link.server.searchPath)), false);
    const baseline = await selectJson<settings.Settings>(
      connection,
      `${settings.STOP_WITH_CLIENT}; ${CHAIN}; ${known}; ${CHAIN}; ${settings.SESSION_SETTINGS}`,
    );
    return new OwnedSession(link, connection, lock, limits, pid, baseline);
  }

  /** @param isSetting a SET may be SET TRANSACTION, which no query may precede */
  async send(query: Query, isSetting = false): Promise<Result[]> {
    const keepsLock = this.isLockDue && !isSetting;
    const ahead = [...this.due.splice(0), ...(keepsLock ? [`SELECT ${this.lock.keep}`] : [])];
    this.isLockDue &&= isSetting;
    this.requireOpen();
    try {
      if (ahead.length === 0) return await this.connection.send(query);
      // If the first fails, the transaction is aborted and the second does nothing.
      const [opened, answer] = this.connection.sendTogether({ sql: ahead.join("; "), shown: "BEGIN" }, query);
      await opened;
      return await answer;
    } catch (error) {
      throw explainLostLock(error);
    }
  }

  /** Starts a transaction, in which the lock cannot be lost. */
  begin(): void {
    this.due.push(ANEW);
    this.isLockDue = true;
  }

  /**
   * Brings the session back to what it was when it was claimed.
   * @param keepsSettings for a pooler's session that has committed nothing. RESET ALL would also take the settings that
   * the pooler made up and gave it, which cannot be listed and put back.
   */
  async reset(keepsSettings = false): Promise<void> {
    const { setUp } = this.connection.transport;
    this.due.push(
      ...(keepsSettings ? [] : ["SET SESSION AUTHORIZATION DEFAULT; RESET ALL"]),
      settings.DISCARD_OBJECTS,
      this.restore,
    );
    if (!setUp) return;
    await this.send({ sql: "" }).then(setUp);
    this.due.push(settings.setAllSql(this.known, false));
  }

  /** After a revision's own RESET or DISCARD. */
  async restoreKnownSettings(): Promise<void> {
    await this.send({ sql: `${settings.setUnsetSql(this.known)}; ${settings.STOP_WITH_CLIENT}` });
  }

  /**
   * Our own statements, to run in a revision's transaction.
   * @param proof what shows that no other run has been here, for statements that need the lock
   */
  asOurselves(statements: readonly string[], proof?: string): string {
    const holdsLock = [stopUnless(`pg_backend_pid() = ${this.pid}`), this.lock.keep];
    const { before, after } = settings.asOurselves(this.home, ...(proof ? holdsLock : []));
    // The proof is a statement of its own, so that its snapshot is taken under the lock.
    return [before, ...(proof ? [`SELECT ${stopUnless(proof)}`] : []), ...statements, after].join(";\n");
  }

  /** Runs the SQL and commits, in one message. */
  async commit(sql = ""): Promise<Result[]> {
    this.link.host.signal?.throwIfAborted();
    return this.leaving({ sql: `${sql};\n${CHAIN}`, shown: "COMMIT" }).catch((error: unknown) => {
      throw error instanceof DatabaseError ? Object.assign(error, { isInDoubt: this.connection.isLost }) : error;
    });
  }

  /** Commits what has written nothing, but may have released the lock. */
  async commitUnrecorded(): Promise<void> {
    await this.commit(`SELECT ${this.lock.keep}`);
  }

  /** Sends a query that may end the transaction, with another right behind it that opens one if so. */
  async leaving(query: Query, following = this.link.isPooled ? ROLL_BACK : undefined): Promise<Result[]> {
    if (following === undefined) return this.send(query);
    if (this.due.length > 0) await this.send({ sql: "" });
    this.requireOpen();
    const [answer, reopened] = this.connection.sendTogether(query, { sql: following });
    await reopened.catch(() => {});
    return answer.catch((error: unknown) => Promise.reject(explainLostLock(error)));
  }

  /** Runs a statement outside any transaction. */
  async outside(query: Query, isConcurrent: boolean): Promise<Result[]> {
    const { before, after } = settings.withoutLockTimeout(this.limits);
    await this.send({ sql: `SELECT ${this.lock.keep}; ${isConcurrent ? before : ""}` });
    const reopen = `BEGIN; SELECT ${this.lock.take}; ${isConcurrent ? after : ""}; ${CHAIN}`;
    const answers = this.connection.sendTogether({ sql: "COMMIT" }, query, { sql: reopen });
    await Promise.allSettled(answers);
    return (await Promise.all(answers))[1];
  }

  /** Stops whatever still runs, and undoes the open transaction. */
  async rollBack(): Promise<void> {
    this.due = [];
    this.isLockDue = false;
    await this.connection.interrupt();
    if (!this.connection.isLost) await this.connection.send({ sql: ROLL_BACK }).catch(() => {});
  }

  async release(): Promise<void> {
    await this.monitor.stop();
    await this.rollBack();
    const { connection } = this;
    // A closed connection would free the lock only a moment later. The embedded database has no other connection.
    const sql = connection.isEmbedded ? "ROLLBACK; SELECT pg_advisory_unlock_all()" : "SELECT pg_advisory_unlock_all()";
    if (!connection.isLost) await connection.send({ sql }).catch(() => {});
    if (!connection.isEmbedded) await connection.close();
  }

  private requireOpen(): void {
    if (this.connection.inTransaction || this.connection.isLost || this.connection.activity.pending > 0) return;
    throw new DatabaseError("lock-lost", "the run's transaction has ended unexpectedly, so nothing more is sent");
  }
}
