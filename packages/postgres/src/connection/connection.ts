import type { Client, QueryResult } from "pg";
import { DatabaseError } from "../database-error";
import { EXACT_TYPES, exactParameter } from "./exact-values";

export type Result = Pick<QueryResult, "command" | "rowCount" | "rows" | "fields">;

export interface Query {
  readonly sql: string;
  readonly params?: readonly unknown[];
  /** Rows as arrays; `text` also leaves each value as the server sent it, whatever parsers the application has set. */
  readonly rows?: "arrays" | "text";
  /** What a message shows in place of the SQL. */
  readonly shown?: string;
  /** Its warnings are of no interest. */
  readonly isQuiet?: boolean;
}

export interface ServerInfo {
  readonly version: string;
  readonly database?: string;
  /** The default schema. Null if none of the search path's exists. */
  readonly schema: string | null;
  readonly pid?: number;
}

/** Anything that takes queries. There is one result for each statement. */
export interface Queryable {
  send(query: Query): Promise<Result[]>;
}

export interface Transport {
  readonly client: Client;
  /** Where it leads, without the password. */
  readonly place: string;
  /** Absent for the embedded database, which has one connection. */
  readonly another?: () => Promise<Connection>;
  cancel(): Promise<void>;
  /** @param isSound the session is idle and has not been lost, so it could serve again */
  close(isSound: boolean): Promise<void>;
}

const AS_TEXT = { getTypeParser: () => (text: string) => text };

/** One session on a database. Queries run in the order they are sent. */
export class Connection implements Queryable {
  /** How many queries are under way, and since when that has been so without a change. */
  readonly activity = { pending: 0, since: Date.now() };
  onWarning?: (message: string) => void;
  server: ServerInfo = { version: "", schema: null };
  private isQuiet = false;
  private last: Promise<unknown> = Promise.resolve();
  private broken = false;
  private closing?: Promise<void>;

  constructor(private readonly transport: Transport) {
    transport.client.removeAllListeners("error").on("error", () => (this.broken = true));
    transport.client
      .removeAllListeners("notice")
      .on("notice", ({ code, message = "" }) => code?.startsWith("01") && !this.isQuiet && this.onWarning?.(message));
  }

  async greet(): Promise<this> {
    const sql =
      "SELECT split_part(current_setting('server_version'), ' ', 1), current_database(), current_schema(), pg_backend_pid()";
    const [[version, database, schema = null, pid] = []] = await textRows(this, sql);
    this.server = { version: version as string, database: database as string, schema, pid: Number(pid) };
    return this;
  }

  get place(): string {
    return this.transport.place;
  }

  get isLost(): boolean {
    return this.broken || this.closing !== undefined;
  }

  get isEmbedded(): boolean {
    return this.transport.another === undefined;
  }

  /** The process that the server named at start-up. A pooler makes one up. */
  get announcedPid(): number {
    return (this.transport.client as unknown as { processID: number }).processID;
  }

  /** As of the last query that succeeded. */
  get inTransaction(): boolean {
    return this.transport.client.getTransactionStatus() !== "I";
  }

  /** The password, unless it is a word that messages need. */
  get secret(): string | undefined {
    const { password, user, database } = this.transport.client;
    return typeof password === "string" && password.length >= 6 && password !== user && password !== database
      ? password
      : undefined;
  }

  send(given: Query): Promise<Result[]> {
    const query = given.params ? { ...given, params: given.params.map(exactParameter) } : given;
    const run = (): Promise<Result[]> => this.write(query, () => this.noteActivity(-1));
    this.noteActivity(1);
    return (this.last = this.activity.pending === 1 && !this.isEmbedded ? run() : this.last.then(run, run));
  }

  /** Sends the queries together, and lets the next one follow before they are answered. Each runs even if one before it fails. */
  sendAhead(queries: readonly Query[]): Promise<Result[]>[] {
    const { stream } = this.transport.client.connection;
    stream.cork();
    const answers = queries.map((query) => {
      const run = (): Promise<Result[]> => this.write(query);
      const answer = this.isEmbedded ? (this.last = this.last.then(run, run)) : run();
      answer.catch(() => {});
      return answer;
    });
    // Waking the server costs more than these queries do, so one that follows at once shares the packet.
    process.nextTick(() => stream.uncork());
    return answers;
  }

  another(): Promise<Connection> | undefined {
    return this.transport.another?.();
  }

  /** Asks the server to stop the statement that is running. */
  cancel(): Promise<void> {
    return this.transport.cancel();
  }

  close(): Promise<void> {
    return (this.closing ??= this.transport.close(!this.broken && this.activity.pending === 0));
  }

  private write({ sql, params, rows, shown, isQuiet = false }: Query, onAnswer?: () => void): Promise<Result[]> {
    return new Promise((resolve, reject) => {
      const callback = (error: Error | undefined, result: Result | Result[]): void => {
        onAnswer?.();
        if (error) reject(this.explain(error, shown ?? sql, shown !== undefined));
        else resolve(Array.isArray(result) ? result : [result]);
      };
      this.isQuiet = isQuiet;
      const config = {
        text: sql,
        values: params as unknown[],
        rowMode: rows && "array",
        types: rows === "text" ? AS_TEXT : EXACT_TYPES,
      };
      this.transport.client.query(config, callback);
    });
  }

  private noteActivity(change: number): void {
    this.activity.pending += change;
    this.activity.since = Date.now();
  }

  private explain(
    error: Error & { severity?: string; position?: string },
    sql: string,
    isSummary: boolean,
  ): DatabaseError {
    if (isSummary) error.position = undefined;
    this.broken ||= error.severity === "FATAL" || error.severity === "PANIC";
    if (!this.isLost) return new DatabaseError("database", error.message, sql, error);
    return new DatabaseError("connection", `lost the connection to ${this.place}: ${error.message}`, sql, error);
  }
}

/** For our own queries of the catalog, whose text would tell the user nothing. */
export function shownAs(database: Queryable, shown: string): Queryable {
  return { send: (query) => database.send({ ...query, shown }) };
}

/** The rows of the last statement, as the server's text. */
export async function textRows(
  database: Queryable,
  sql: string,
  params?: readonly unknown[],
): Promise<(string | null)[][]> {
  return (await database.send({ sql, params, rows: "text" })).at(-1)?.rows ?? [];
}

/** The one JSON value that the last statement selects. */
export async function selectJson<T>(database: Queryable, sql: string, params?: readonly unknown[]): Promise<T> {
  return JSON.parse((await textRows(database, sql, params))[0]?.[0] ?? "null") as T;
}
