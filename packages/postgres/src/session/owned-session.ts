import { DatabaseError, type Limits } from "@revgraph/database";
import { refusedOption } from "../connection/connect-errors";
import {
  selectJson,
  textRows,
  type Connection,
  type Query,
  type Queryable,
  type Result,
} from "../connection/connection";
import type { ServerError } from "../connection/server-error";
import { literal } from "../sql/quote";
import { perform } from "../sql/statement";
import type { Link } from "./link";
import { explainLostLock, stopUnless, type MigrationLock } from "./lock";
import { Monitor } from "./monitor";
import * as settings from "./settings";

/** One statement, so that nothing can fall between the two transactions. */
const CHAIN = "COMMIT AND CHAIN";
const BEGIN_AFRESH = `${CHAIN}; SET TRANSACTION ISOLATION LEVEL READ COMMITTED`;
const ROLL_BACK = "ROLLBACK; BEGIN ISOLATION LEVEL READ COMMITTED";

/** For a connection that goes from tenant to tenant, and is as new each time. Listing the settings takes the server longer than a small revision. */
const baselines = new WeakMap<Connection, { key: string; baseline: settings.Settings }>();

const HAS_EXTENSIONS = "EXISTS (SELECT FROM pg_extension WHERE extnamespace <> 'pg_catalog'::regnamespace)";

interface Claim {
  readonly connection: Connection;
  readonly pid: number;
  readonly hasExtensions: boolean;
}

/** A connection that was closed while it was idle is replaced. */
async function takeLock(link: Link, lock: MigrationLock, mayRepeat = true): Promise<Claim> {
  const connection = await link.connection();
  if (link.isPooled && !connection.isPipelined)
    throw refusedOption("driver or Client", "behind a pooler it has to support pipelining, as pg does from 8.23");
  try {
    const { pid, holds } = await lock.acquire(connection, link.host, link.tenancy ? HAS_EXTENSIONS : "false");
    return { connection, pid, hasExtensions: holds };
  } catch (error) {
    if (!mayRepeat || !connection.isLost || connection.isEmbedded) throw error;
    return takeLock(link, lock, false);
  }
}

/**
 * A session on the server that holds the lock and belongs to one run. A transaction is always open, if only an empty
 * one, so a pooler cannot lend the session to anyone else. The session also ends inside one, and a pooler then closes
 * it: whatever a revision did to the session, the application never meets it.
 */
export class OwnedSession implements Queryable {
  readonly connection: Connection;
  readonly monitor: Monitor;
  /** In a tenant: an extension is, or is being made, where the tenant does not find it by itself. */
  hasExtensions: boolean;
  /** In a tenant. It is set anew before each query, so nothing that a revision does to the path outlasts a statement. */
  searchPath?: string;
  /** What goes ahead of the next query, in the same packet. */
  private queued: string[] = [];
  private isLockDue = false;
  /** Nothing has run since the session was as new. */
  private isUntouched = false;
  private readonly pid: number;
  private readonly known: string;
  private readonly restore: string;
  private readonly home: settings.Home;

  private constructor(
    readonly link: Link,
    { connection, pid, hasExtensions }: Claim,
    private readonly lock: MigrationLock,
    readonly limits: Limits,
    baseline: settings.Settings,
  ) {
    const searchPath = literal(link.server.searchPath);
    [this.connection, this.pid, this.hasExtensions] = [connection, pid, hasExtensions];
    this.searchPath = link.tenancy && link.server.searchPath;
    this.monitor = new Monitor(connection, pid, limits, link.isPooled);
    this.known = settings.knownSettings(limits, searchPath);
    this.home = { user: literal(baseline.session_authorization), role: literal(baseline.role), searchPath };
    this.restore = perform(
      ...settings.setConfigs({ ...baseline, search_path: link.server.searchPath }),
      lock.releaseOthers,
    );
  }

  static async claim(link: Link, lock: MigrationLock, limits: Limits): Promise<OwnedSession> {
    const claim = await takeLock(link, lock);
    const { connection } = claim;
    const key = JSON.stringify([limits.lockTimeout, limits.statementTimeout]);
    const earlier = baselines.get(connection);
    if (earlier?.key === key) {
      const session = new OwnedSession(link, claim, lock, limits, earlier.baseline);
      session.queued.push(session.restore, CHAIN);
      session.isUntouched = true;
      return session;
    }
    if (link.isPooled) await connection.transport.setUp?.();
    const known = settings.setAllSql(settings.knownSettings(limits, literal(link.server.searchPath)), false);
    const baseline = await selectJson<settings.Settings>(
      connection,
      `${settings.STOP_WITH_CLIENT}; ${CHAIN}; ${known}; ${CHAIN}; ${settings.sessionSettings()}`,
    );
    if (link.isLent && !link.isPooled && !connection.transport.setUp) baselines.set(connection, { key, baseline });
    return new OwnedSession(link, claim, lock, limits, baseline);
  }

  /** @param takesNoSnapshot SET TRANSACTION may follow, so the query that holds the lock has to wait */
  async send(query: Query, takesNoSnapshot = false): Promise<Result[]> {
    const keepsLock = this.isLockDue && !takesNoSnapshot;
    const ahead = [...this.queued.splice(0), ...(keepsLock ? [`SELECT ${this.lock.hold}`] : [])];
    this.isLockDue &&= takesNoSnapshot;
    this.isUntouched = false;
    this.requireOpen();
    const { searchPath = this.searchPath } = query;
    const sql = [...ahead, ...(searchPath ? [`SET search_path = ${searchPath}`] : [])].join("; ");
    try {
      if (!sql) return await this.connection.send(query);
      // If the first fails, the transaction is aborted and the query does nothing.
      const [start, answer] = this.connection.sendTogether({ sql, shown: "start the transaction" }, query);
      // In a transaction that had already failed, the query may be the ROLLBACK TO that revives it.
      await start.catch((error: ServerError) => (ahead.length === 0 && error.followsFailure) || Promise.reject(error));
      return await answer;
    } catch (error) {
      throw explainLostLock(error);
    }
  }

  /** Starts a transaction, in which the lock cannot be lost. */
  begin(): void {
    this.queued.push(BEGIN_AFRESH);
    this.isLockDue = true;
  }

  /**
   * Brings the session back to what it was when it was claimed.
   * @param keepsSettings for a pooler's session that has committed nothing. RESET ALL would also take the made-up settings
   * that the pooler gave it, which cannot be listed and put back.
   */
  async reset(keepsSettings = false): Promise<void> {
    const { setUp } = this.connection.transport;
    if (this.isUntouched) return;
    if (!keepsSettings) this.queued.push("SET SESSION AUTHORIZATION DEFAULT; RESET ALL");
    this.queued.push(settings.DISCARD_OBJECTS, this.restore);
    if (!setUp) return;
    await this.send({ sql: "" }).then(setUp);
    this.queued.push(settings.setAllSql(this.known, false));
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
    const holdsLock = [stopUnless(`pg_backend_pid() = ${this.pid}`), this.lock.hold];
    const { before, after } = settings.asOurselves(this.home, ...(proof ? holdsLock : []));
    // The proof is a statement of its own, so that its snapshot is taken under the lock.
    return [before, ...(proof ? [`SELECT ${stopUnless(proof)}`] : []), ...statements, after].join(";\n");
  }

  /**
   * Runs our own SQL and commits, in one round trip. If the SQL fails, the commit rolls back.
   * @param isFinal a signal does not keep this commit from being sent
   */
  async commit(sql = "", isFinal = false): Promise<Result[]> {
    const ending = { sql: CHAIN, shown: "COMMIT" };
    // A commit that fails opens no next transaction, and a pooler would take the session back.
    const reopening = this.link.isPooled ? [{ sql: ROLL_BACK }] : [];
    const [written, committed] = await this.sendAsOne(
      [{ sql: `${sql}; SELECT txid_current_if_assigned()`, shown: "COMMIT" }, ending, ...reopening],
      isFinal,
    );
    const results = (await written) ?? [];
    await committed?.catch(async (error: DatabaseError) => {
      // A cancel or a timeout can strike just after the commit, so the server is asked what became of it.
      await this.rollBack();
      const asked = textRows(this.connection, `SELECT txid_status(${results.at(-1)?.rows[0][0]})`);
      const status = await asked.then(
        (rows) => rows[0]?.[0],
        () => "unknown",
      );
      if (status !== "committed") throw Object.assign(error, { isInDoubt: status === "unknown" });
    });
    return results;
  }

  /** Sends a statement that ends the transaction, and opens a plain one behind it. */
  async endTransaction(query: Query = { sql: `SELECT ${this.lock.hold}; COMMIT` }): Promise<Result[]> {
    const [answer] = await this.sendAsOne([query, { sql: "BEGIN ISOLATION LEVEL READ COMMITTED" }]);
    return (await answer) ?? [];
  }

  async sendOutsideTransaction(query: Query, isConcurrent: boolean): Promise<Result[]> {
    const observe = isConcurrent ? undefined : await this.link.observer?.beforeBare(this, query);
    const { before, after } = settings.withoutLockTimeout(this.limits);
    await this.send({ sql: `SELECT ${this.lock.hold}; ${isConcurrent ? before : ""}` });
    const reopen = `BEGIN; SELECT ${this.lock.take}; ${isConcurrent ? after : ""}; ${CHAIN}`;
    const [, results = []] = await Promise.all(await this.sendAsOne([{ sql: "COMMIT" }, query, { sql: reopen }]));
    await observe?.();
    return results;
  }

  /** Stops whatever still runs, and undoes the open transaction. */
  async rollBack(): Promise<void> {
    this.queued = [];
    this.isLockDue = this.isUntouched = false;
    await this.connection.interrupt();
    if (!this.connection.isLost) await this.connection.send({ sql: ROLL_BACK }).catch(() => {});
  }

  async release(): Promise<void> {
    await this.monitor.stop();
    const { connection, link } = this;
    if (link.isLent && !link.isPooled) return connection.interrupt().then(() => link.renew());
    await this.rollBack();
    // A closed connection would free the lock only a moment later. The embedded database has no other connection.
    const sql = connection.isEmbedded ? "ROLLBACK; SELECT pg_advisory_unlock_all()" : "SELECT pg_advisory_unlock_all()";
    if (!connection.isLost) await connection.send({ sql }).catch(() => {});
    if (!connection.isEmbedded) await connection.close();
  }

  /** Sends queries between which no transaction may be open, so that a pooler sees no gap. Waits for all their answers. */
  private async sendAsOne(queries: readonly Query[], isFinal = false): Promise<Promise<Result[]>[]> {
    if (this.queued.length > 0) await this.send({ sql: "" });
    if (!isFinal) this.link.host.signal?.throwIfAborted();
    this.requireOpen();
    const answers = this.connection
      .sendTogether(...queries)
      .map((it) => it.catch((error) => Promise.reject(explainLostLock(error))));
    await Promise.allSettled(answers);
    return answers;
  }

  private requireOpen(): void {
    if (this.connection.inTransaction || this.connection.isLost || this.connection.activity.pending > 0) return;
    throw new DatabaseError("lock-lost", "the run's transaction has ended unexpectedly, so nothing more is sent");
  }
}
