import { setTimeout as sleep } from "node:timers/promises";
import type { Host } from "@revgraph/database";
import type { Client, QueryResult } from "pg";
import { exactParameter, exactParser, type Parsers } from "./exact-values";
import { ServerError, type DriverError } from "./server-error";

export type Result = Pick<QueryResult, "command" | "rowCount" | "rows"> & {
  readonly fields: readonly { readonly name: string; readonly dataTypeID: number }[];
};

export interface Query {
  readonly sql: string;
  readonly params?: readonly unknown[];
  /** What a message shows in place of the SQL. */
  readonly shown?: string;
  /** In a tenant's run: the search path for this query alone. Null leaves it as the last statement left it. */
  readonly searchPath?: string | null;
}

/** Anything that takes queries. There is one result for each statement, and each row is an array of the server's text. */
export interface Queryable {
  send(query: Query): Promise<Result[]>;
}

export interface Transport {
  readonly client: Client;
  /** Where the transport leads, without the password. */
  readonly place: string;
  /** The data source's own ways to read values. */
  readonly parsers?: Parsers;
  /** The data source's hooks for a new session. */
  setUp?(): Promise<void>;
  /** Absent for the embedded database, which has one connection. */
  another?(): Promise<Connection>;
  cancel?(): Promise<void>;
  /** @param isIdle no query is under way and none was cut off, so the session can end in good order */
  close(isIdle: boolean): Promise<void>;
}

const AS_TEXT = { getTypeParser: () => (text: string) => text };
const CANCEL_AGAIN_MS = 200;
const GIVE_UP_MS = 3000;

/** One connection to a database or a pooler. Queries run in the order they are sent, and each runs whatever became of the last. */
export class Connection implements Queryable {
  /** How many queries are under way, and since when that has been so without a change. */
  readonly activity = { pending: 0, since: Date.now() };
  /** As of the server's last answer. */
  inTransaction = false;
  /** The settings of which the server reports each change. */
  private readonly reported = new Map<string, string>();
  private last: Promise<unknown> = Promise.resolve();
  private isBroken = false;
  private interrupting?: Promise<void>;
  private closing?: Promise<void>;
  private readonly onAbort = (): void => void this.interrupt();
  private readonly onReady = ({ status }: { status: string }): void => void (this.inTransaction = status !== "I");
  private readonly onReport = (it: { parameterName: string; parameterValue: string }): void =>
    void this.reported.set(it.parameterName, it.parameterValue);

  constructor(
    readonly transport: Transport,
    private readonly host?: Host,
  ) {
    const { client } = transport;
    client.removeAllListeners("error").on("error", () => (this.isBroken = true));
    client
      .removeAllListeners("notice")
      .on("notice", ({ code, message = "" }) => code?.startsWith("01") && host?.warn(message));
    client.connection.prependListener("readyForQuery", this.onReady).on("parameterStatus", this.onReport);
    host?.signal?.addEventListener("abort", this.onAbort);
  }

  get isLost(): boolean {
    return this.isBroken || this.closing !== undefined;
  }

  get isEmbedded(): boolean {
    return this.transport.another === undefined;
  }

  /** Text is sent and read as UTF-8, whatever the server has been told. */
  get speaksUtf8(): boolean {
    return (this.reported.get("client_encoding") ?? "UTF8") === "UTF8";
  }

  /** Whether a query goes out before the last is answered. */
  get isPipelined(): boolean {
    return (this.transport.client as { pipeline?: boolean }).pipeline === true;
  }

  send(query: Query): Promise<Result[]> {
    const write = (): Promise<Result[]> => this.write(query);
    this.noteActivity(1);
    return (this.last = this.isPipelined ? write() : this.last.then(write, write));
  }

  /** Sends the queries in one packet. A pooler then gives them all to one server connection. */
  sendTogether<const Queries extends readonly Query[]>(
    ...queries: Queries
  ): { [K in keyof Queries]: Promise<Result[]> } {
    const { stream } = this.transport.client.connection;
    stream.cork?.();
    const answers = queries.map((query) => this.send(query));
    stream.uncork?.();
    for (const answer of answers) answer.catch(() => {});
    return answers as { [K in keyof Queries]: Promise<Result[]> };
  }

  /** An empty query, which any transaction takes, and which does not count as activity. */
  keepAlive(): void {
    if (this.activity.pending === 0 && !this.isLost) this.transport.client.query("", () => {});
  }

  /** A result's rows, with each value read as the data source would read it, and no digit lost. */
  values({ fields, rows }: Result, parsers = this.transport.parsers): unknown[][] {
    const readers = fields.map(({ dataTypeID }) =>
      exactParser(dataTypeID, this.transport.client, this.reported, parsers),
    );
    return rows.map((row: (string | null)[]) =>
      row.map((text, index) => (text === null ? null : readers[index]?.(text))),
    );
  }

  /** The same values, by the names of their columns. */
  namedValues(result: Result, parsers?: Parsers): Record<string, unknown>[] {
    const names = result.fields.map(({ name }) => name);
    return this.values(result, parsers).map((row) =>
      Object.fromEntries(names.map((name, index) => [name, row[index]])),
    );
  }

  /** Stops the queries that are under way. A cancel that arrives between two statements is lost, so it is repeated. */
  interrupt(): Promise<void> {
    const stop = async (): Promise<void> => {
      const answered = this.last.catch(() => {}).then(() => true);
      const deadline = Date.now() + GIVE_UP_MS;
      for (let isOver = this.activity.pending === 0; !isOver;) {
        await (Date.now() < deadline ? this.transport.cancel?.() : this.close());
        isOver = await Promise.race([answered, sleep(CANCEL_AGAIN_MS, false)]);
      }
    };
    return (this.interrupting ??= stop().finally(() => (this.interrupting = undefined)));
  }

  close(): Promise<void> {
    this.host?.signal?.removeEventListener("abort", this.onAbort);
    this.transport.client.connection.off("readyForQuery", this.onReady).off("parameterStatus", this.onReport);
    return (this.closing ??= this.transport.close(!this.isBroken && this.activity.pending === 0));
  }

  private async write({ sql, params, shown }: Query): Promise<Result[]> {
    try {
      const config = { text: sql, values: params?.map(exactParameter), rowMode: "array" as const, types: AS_TEXT };
      const answer = (await this.transport.client.query(config)) as Result | Result[];
      return [answer].flat().map(({ command, rowCount, rows, fields }) => ({ command, rowCount, rows, fields }));
    } catch (error) {
      const { severity } = error as DriverError;
      this.isBroken ||= severity === "FATAL" || severity === "PANIC";
      throw new ServerError(error as DriverError, sql, shown, this.isLost ? this.transport.place : undefined);
    } finally {
      this.noteActivity(-1);
    }
  }

  private noteActivity(change: number): void {
    this.activity.pending += change;
    this.activity.since = Date.now();
  }
}

/** For our own queries of the catalog, whose text would tell the user nothing. */
export function shownAs(database: Queryable, shown: string): Queryable {
  return { send: (query) => database.send({ ...query, shown }) };
}

/** The rows of the last statement. */
export async function textRows(database: Queryable, sql: string): Promise<(string | null)[][]> {
  return (await database.send({ sql })).at(-1)?.rows ?? [];
}

/** The one JSON value that the last statement selects. */
export async function selectJson<T>(database: Queryable, sql: string): Promise<T> {
  return JSON.parse((await textRows(database, sql))[0]?.[0] ?? "null") as T;
}
