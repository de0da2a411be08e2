import { digest } from "@revgraph/core";
import type { Backfill, Insertion, RawQuery, RawResult, ServerInfo, Session } from "@revgraph/database";
import { showName, type Change, type ObjectName, type Row, type Schema } from "@revgraph/schema-diff";
import { reflect } from "../catalog/reflect";
import { createRole } from "../changes/database";
import { statementsFor } from "../changes/statements";
import { shownAs, type Query, type Queryable, type Result } from "../connection/connection";
import { parsersOf } from "../connection/exact-values";
import { ServerError } from "../connection/server-error";
import { insertAll } from "../rows/insert";
import { TableWalk, type RowKey } from "../rows/table-walk";
import type { OwnedSession } from "../session/owned-session";
import type { SqlPart } from "../sql/classify";
import type { Statement } from "../sql/statement";
import { inSharedSchema, verbOnExtension } from "../tenants/extensions";
import { Fence } from "../tenants/fence";
import { PolicyWatch } from "./policy-watch";
import { fingerprintText, type StepIdentity } from "./step-entries";

export type Batch<Checkpoint> = (database: Queryable, checkpoint?: Checkpoint) => Promise<Checkpoint | undefined>;

/** What the two sessions that really run statements share. */
export abstract class LiveSession implements Session {
  abstract readonly isTransactional: boolean;
  /** Why the transaction is aborted, in case the revision catches that and goes on. */
  protected lastFailure?: unknown;
  private violation?: Error;
  private isClosed = false;
  private turn: Promise<unknown> = Promise.resolve();
  private waiting = 0;
  protected readonly policies = new PolicyWatch(
    shownAs({ send: (query) => this.send(query) }, "look for row-level security"),
    (message) => this.session.link.host.warn(message),
  );

  /** Only in a tenant. */
  protected readonly fence?: Fence;

  constructor(protected readonly session: OwnedSession) {
    const { tenancy } = session.link;
    this.fence =
      tenancy &&
      new Fence(
        tenancy,
        session,
        (query) => this.send(query),
        (error) => this.refuse(error),
      );
  }

  get server(): ServerInfo {
    return this.session.link.server;
  }

  abstract apply(change: Change): Promise<void>;

  async run({ sql, params, wants, dataSourceOptions }: RawQuery): Promise<RawResult[]> {
    const results = await this.runSql({ sql, params });
    return wants === "nothing" ? [] : results.map((result) => this.read(result, dataSourceOptions));
  }

  async reflect(): Promise<Schema> {
    const identity = { summary: "automap", isRepeatable: true, onlyReads: true };
    return (await this.step(identity, (database) => reflect(database, this.session.link.tenancy))).schema;
  }

  async insert(insertion: Insertion): Promise<Row[]> {
    const { table, rows } = insertion;
    const identity = {
      summary: `bulkInsert into ${showName(table)}`,
      details: () => (Array.isArray(rows) ? digest(fingerprintText(rows)) : ""),
      // A generator cannot be read again.
      isRepeatable: Array.isArray(rows),
    };
    const done = await this.step(identity, async (database) => ({
      results: await this.policies.aroundStep({ table }, async () =>
        insertAll(await this.toTable(database, table), insertion),
      ),
    }));
    // A journal of the first release holds the rows themselves.
    return Array.isArray(done) ? done : done.results.flatMap((result) => this.read(result).rows);
  }

  async backfill({ table, read, where, batchSize, code, visit, report }: Backfill): Promise<void> {
    let walk: TableWalk | undefined;
    let done = 0;
    // The function may be corrected while the backfill is under way. Once it is finished, that is a change to the past.
    const identity = {
      summary: `backfill of ${showName(table)}${typeof where === "string" ? ` where ${where}` : ""}`,
      details: () => code.replace(/\s+/g, ""),
      isRepeatable: true,
    };
    await this.batches<{ after: RowKey; done: number }>(identity, async (unfenced, checkpoint) => {
      const database = await this.toTable(unfenced, table, where);
      walk ??= await TableWalk.open(database, table, where);
      done = checkpoint?.done ?? 0;
      report({ done, total: Math.max(done, walk.estimate), finished: false });
      const columns = [...new Set([...walk.key, ...read])];
      const batch = await walk.read(database, columns, batchSize, checkpoint?.after);
      const values = this.session.connection.values(batch);
      const changes = await visit(values, walk.key, columns);
      await this.policies.aroundStep({ table }, async () => walk?.write(database, batch, values, changes));
      done += batch.rows.length;
      return batch.upTo && { after: batch.upTo, done };
    });
    if (walk) report({ done, total: done, finished: true });
  }

  finish(): void {
    if (this.violation) throw this.violation;
    if (this.waiting > 0 || this.session.connection.activity.pending > 0)
      throw new Error("it returned while a query was still running. Put `await` before each call");
  }

  /** A failed revision's code may go on running. Nothing that it sends from here on reaches the database. */
  close(): void {
    this.isClosed = true;
  }

  protected statementsFor(change: Change): Statement[] {
    const roles = this.session.link.makesRoles && "object" in change ? (change.object.roles ?? []) : [];
    const statements = [...roles.map(createRole), ...statementsFor(change)];
    if (this.fence) return this.fence.statementsFor(change, statements);
    const isShared = this.session.link.server.isPathChosen && verbOnExtension(change) === "create";
    return isShared ? inSharedSchema(statements) : statements;
  }

  /** Runs the changes' statements on the search path that they may have. */
  protected fenced<T>(
    changes: readonly Change[],
    work: () => Promise<T>,
    alsoDropped: readonly ObjectName[] = [],
  ): Promise<T> {
    return this.fence?.aroundChanges(changes, work, alsoDropped) ?? work();
  }

  private async toTable(database: Queryable, table: ObjectName, where?: Row | string): Promise<Queryable> {
    return this.fence?.toRows(database, table, where) ?? database;
  }

  /** Runs the user's own SQL. */
  protected abstract runSql(query: Query): Promise<Result[]>;
  /** Work that has to see the database, and happens whole or not at all. */
  protected abstract step<T>(identity: StepIdentity, work: (database: Queryable) => Promise<T>): Promise<T>;
  /** Work in batches. Each gives the checkpoint for the next, and the last gives none. */
  protected abstract batches<Checkpoint>(identity: StepIdentity, work: Batch<Checkpoint>): Promise<void>;

  /** Fails the revision, whether or not it catches the error. */
  protected refuse(error: Error): never {
    this.close();
    throw (this.violation ??= error);
  }

  /** The session, for as long as the revision may use it. */
  protected get usable(): OwnedSession {
    if (this.isClosed) throw this.violation ?? new Error("the revision is over. Each call of op has to be awaited");
    this.session.link.host.signal?.throwIfAborted();
    return this.session;
  }

  protected async send(query: Query, takesNoSnapshot = false): Promise<Result[]> {
    try {
      const { usable } = this;
      const observed = usable.link.observer?.send(usable, query, takesNoSnapshot);
      const results = await (observed ?? usable.send(query, takesNoSnapshot));
      this.lastFailure = undefined;
      if (!this.session.connection.speaksUtf8) await this.restoreEncoding(results);
      return results;
    } catch (error) {
      if (!(error instanceof ServerError && error.followsFailure)) this.lastFailure = error;
      throw this.lastFailure ?? error;
    }
  }

  /** For SQL that the user wrote. */
  protected sendUsers(query: Query, parts: readonly SqlPart[]): Promise<Result[]> {
    return this.policies.aroundSql(parts, () => this.sendFenced(query, parts[0], parts[0]?.takesNoSnapshot));
  }

  /** In a tenant, the query has to be one statement. */
  protected sendFenced(query: Query, part: SqlPart | undefined, takesNoSnapshot?: boolean): Promise<Result[]> {
    const send = (statement: Query): Promise<Result[]> => this.send(statement, takesNoSnapshot);
    return this.fence?.sendUsers(query, part, send) ?? send(query);
  }

  protected async sendAll(statements: readonly Statement[]): Promise<Result[]> {
    let results: Result[] = [];
    for (const statement of statements) results = await this.send(statement);
    return results;
  }

  /** One after the other, in the order of the calls, also under Promise.all. */
  protected inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.waiting++ === 0 ? work() : this.turn.then(work, work);
    const leave = (): void => void this.waiting--;
    this.turn = result.then(leave, leave);
    return result;
  }

  /** A dump's `SET client_encoding` speaks of its file, and a revision's text has long been decoded. */
  private async restoreEncoding(results: readonly Result[]): Promise<void> {
    await this.usable.send({ sql: "SET client_encoding = 'UTF8'" }, true);
    if (/\P{ASCII}/u.test(JSON.stringify(results.map(({ rows }) => rows))))
      this.refuse(new Error("it reads text while client_encoding is not UTF8. Leave that setting alone"));
  }

  /** A journal keeps the server's text, so a value that comes back from it is read exactly as it was at first. */
  private read(result: Result, dataSourceOptions?: object): RawResult {
    // A journal of the first release has no fields, and rows that are already read.
    if (!result.fields) return result;
    const rows = this.session.connection.namedValues(result, dataSourceOptions && parsersOf(dataSourceOptions));
    return { ...result, rows };
  }
}
