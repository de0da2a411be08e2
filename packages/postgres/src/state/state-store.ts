import { selectJson, textRows, type Connection } from "../connection/connection";
import { DatabaseError } from "../database-error";
import { literal } from "../sql/quote";
import { holdersSql } from "./lock";
import {
  RECORD_ELSEWHERE,
  STATE_FORMAT,
  StateTables,
  type Action,
  type Direction,
  type RecordedRevision,
} from "./state-tables";

export interface AppliedRevision extends RecordedRevision {
  readonly appliedAt: string;
  readonly durationMs: number | null;
  readonly appliedBy: string;
}

/** A revision without a transaction that has begun and not ended. */
export interface UnfinishedRevision {
  readonly revision: string;
  readonly direction: Direction;
  readonly stepsDone: number;
  /** The step that was under way. */
  readonly stoppedIn: string | null;
}

export interface State {
  readonly exists: boolean;
  readonly applied: ReadonlyMap<string, AppliedRevision>;
  readonly unfinished: readonly UnfinishedRevision[];
  /** Another run holds the lock. */
  readonly isBusy: boolean;
}

export interface LogEntry {
  readonly at: string;
  readonly revision: string;
  readonly message: string;
  readonly action: Action;
  readonly durationMs: number | null;
  readonly by: string;
  /** Null for a success. */
  readonly error: string | null;
}

const isoTime = (column: string): string => `to_char(${column} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`;

/** Reads the record of one database. */
export class StateStore {
  private constructor(
    readonly connection: Connection,
    readonly tables: StateTables,
    /** A pooler stands in between, so that nothing outlasts a transaction. */
    readonly isPooled: boolean,
    private readonly isSchemaChosen: boolean,
  ) {}

  static on(connection: Connection, schema: string | undefined): StateStore {
    const { schema: defaultSchema, pid } = connection.server;
    const place = schema ?? defaultSchema;
    if (!place)
      throw new DatabaseError(
        "settings",
        "no schema of the connection's search_path exists\nCreate one, or set stateSchema.",
      );
    return new StateStore(
      connection,
      new StateTables(place),
      !connection.isEmbedded && pid !== connection.announcedPid,
      schema !== undefined,
    );
  }

  async read(): Promise<State> {
    const { revisions, steps, schema } = this.tables;
    if (!(await this.exists())) return { exists: false, applied: new Map(), unfinished: [], isBusy: false };
    const { applied, unfinished, isBusy } = await selectJson<{
      applied: AppliedRevision[] | null;
      unfinished: UnfinishedRevision[] | null;
      isBusy: boolean;
    }>(
      this.connection,
      `SELECT json_build_object(
        'applied', (SELECT json_agg(r) FROM (SELECT id, message, checksum, digest, ${isoTime("applied_at")} AS "appliedAt",
          duration_ms AS "durationMs", applied_by AS "appliedBy" FROM ${revisions}) r),
        'unfinished', (SELECT json_agg(s) FROM (SELECT revision, direction, count(*) FILTER (WHERE state = 'done') AS "stepsDone",
          max(summary) FILTER (WHERE state IN ('started', 'partial')) AS "stoppedIn" FROM ${steps} GROUP BY revision, direction) s),
        'isBusy', EXISTS (${holdersSql(schema)}))`,
    );
    return {
      exists: true,
      applied: new Map(applied?.map((row) => [row.id, row])),
      unfinished: unfinished ?? [],
      isBusy,
    };
  }

  async createAndCommit(): Promise<void> {
    try {
      await this.connection.send({ sql: `${this.tables.create()}; COMMIT` });
    } catch (error) {
      if (!(error instanceof DatabaseError) || error.sqlState !== "42501") throw error;
      throw new DatabaseError(
        "database",
        `cannot create the state tables: ${error.message}\nSet stateSchema to a schema in which this user may create tables.`,
      );
    }
  }

  /** The latest entries, oldest first. */
  async log(limit: number | undefined): Promise<LogEntry[]> {
    if (!(await this.exists())) return [];
    const entries = await selectJson<LogEntry[] | null>(
      this.connection,
      `SELECT json_agg(entry) FROM (SELECT ${isoTime("at")} AS at, revision, message, action, duration_ms AS "durationMs", run_by AS by, error
        FROM ${this.tables.log} ORDER BY id DESC LIMIT ${limit ?? "ALL"}) entry`,
    );
    return entries?.reverse() ?? [];
  }

  /** Selects something that changes whenever the record does. */
  get versionSql(): string {
    return `SELECT max(id) FROM ${this.tables.log}`;
  }

  async version(): Promise<string> {
    return (await textRows(this.connection, this.versionSql))[0]?.[0] ?? "";
  }

  /** Taken for an empty record, one in another schema would have the whole history run again. */
  private async refuseRecordElsewhere(): Promise<void> {
    const [[other] = []] = await textRows(this.connection, RECORD_ELSEWHERE);
    if (!other) return;
    throw new DatabaseError(
      "settings",
      `the default schema, ${this.tables.schema}, has no record of revisions, but the schema ${other} has one\n` +
        `If that is this history's, give --state-schema ${other}. To start a second record, give --state-schema ${this.tables.schema}.`,
    );
  }

  private async exists(): Promise<boolean> {
    // Not to_regclass, whose cache can be a moment behind the run that has just made the tables.
    const found = await textRows(
      this.connection,
      `SELECT FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE relname = 'revgraph_meta' AND nspname = ${literal(this.tables.schema)}`,
    );
    if (found.length === 0 && !this.isSchemaChosen) await this.refuseRecordElsewhere();
    if (found.length === 0) return false;
    const format = Number((await textRows(this.connection, `SELECT max(format) FROM ${this.tables.meta}`))[0]?.[0]);
    if (format <= STATE_FORMAT) return true;
    throw new DatabaseError(
      "state-format",
      `the state tables have format ${format}, from a newer revgraph; this one reads format ${STATE_FORMAT}\nUpdate revgraph: npm install revgraph@latest`,
    );
  }
}
