import {
  DatabaseError,
  mayChangeSession,
  type Connection,
  type Query,
  type Queryable,
  type Result,
  type ServerInfo,
  type Statement,
} from "../backend";

/** What the two sessions that really run statements share. */
export abstract class LiveSession implements Queryable {
  readonly isLive = true;
  /** It may have left a setting or a role behind. */
  changedSettings = false;
  /** Why the transaction is aborted, in case the revision catches that and goes on. */
  protected lastFailure?: unknown;
  private isClosed = false;
  private turn: Promise<unknown> = Promise.resolve();
  private waiting = 0;

  constructor(protected readonly connection: Connection) {}

  get server(): ServerInfo {
    return this.connection.server;
  }

  /** A failed revision's code may go on running. Nothing that it sends from here on reaches the database. */
  close(): void {
    this.isClosed = true;
  }

  async send(query: Query): Promise<Result[]> {
    if (this.isClosed) throw new Error("the revision is over. Each call of op has to be awaited");
    try {
      return await this.connection.send(query);
    } catch (error) {
      if (!(error instanceof DatabaseError && error.followsFailure)) this.lastFailure = error;
      throw this.lastFailure ?? error;
    }
  }

  protected noteSettings(sql: string): void {
    this.changedSettings ||= mayChangeSession(sql);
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

  protected requireQuiet(): void {
    if (this.waiting > 0 || this.connection.activity.pending > 0)
      throw new Error("it returned while a query was still running. Put `await` before each call");
  }
}
