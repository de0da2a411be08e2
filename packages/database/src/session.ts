import type { Change, Hazard, ObjectName, Row, Schema } from "@revgraph/schema-diff";

export interface ServerInfo {
  readonly version: string;
  readonly database?: string;
  /** The default schema. Null if there is none. */
  readonly schema: string | null;
}

/** The user's own SQL. */
export interface RawQuery {
  readonly sql: string;
  readonly params?: readonly unknown[];
  readonly wants: "nothing" | "rows" | "whatever it returns";
  /** The data source that asks. Its options may say how values are read. */
  readonly dataSourceOptions?: object;
}

export interface RawResult {
  readonly command: string;
  /** NaN where nothing is run. */
  readonly rowCount: number | null;
  readonly rows: Row[];
}

export interface Insertion {
  readonly table: ObjectName;
  readonly rows: Iterable<Row> | AsyncIterable<Row>;
  readonly onConflict?: "ignore" | { readonly columns: readonly string[]; readonly update?: readonly string[] };
  readonly returning?: readonly string[];
}

export interface Backfill {
  readonly table: ObjectName;
  readonly read: readonly string[];
  readonly where?: Row | string;
  readonly batchSize: number;
  /** The source of the user's function, by which a finished backfill is recognized. */
  readonly code: string;
  /**
   * Gives the columns to set in each row of a batch.
   * @param rows each has the key as text, then the values of `columns`, which start with the key's
   */
  visit(rows: readonly unknown[][], key: readonly string[], columns: readonly string[]): Promise<(Row | undefined)[]>;
  report(progress: Progress): void;
}

export interface Progress {
  readonly done: number;
  /** An estimate, until the task has finished. */
  readonly total: number;
  readonly finished: boolean;
}

/** Is told that an error is the fault of a call which has already returned. */
export type Blame = (error: unknown) => void;

/** Where a revision's calls go: into one transaction, into steps that each commit, or onto paper. */
export interface Session {
  readonly isTransactional: boolean;
  /** Each change takes its non-blocking form. */
  readonly isOnline?: boolean;
  readonly server: ServerInfo;
  /** Only for an online run: where the revision's calls go first, so that the session knows what is to come. */
  lookAhead?(): Recording;
  /** @param blame lets the session hold the change back until the next call or `flush`, which then throws its failure */
  apply(change: Change, blame?: Blame): Promise<void>;
  flush?(): Promise<void>;
  /** There is one result for each statement. */
  run(query: RawQuery): Promise<RawResult[]>;
  insert(insertion: Insertion): Promise<Row[]>;
  backfill(backfill: Backfill): Promise<void>;
  reflect(): Promise<Schema>;
  /** Only where nothing is run: gives up, since the revision needs something that only the database knows. */
  requireRows?(what: string): never;
  /** Called when the revision's function has returned. Throws if the revision must not count as a success. */
  finish(): void;
}

/** A session that writes down what a revision would do, for `--sql` and `--dry-run`. */
export interface Recording extends Session {
  readonly hazards: Hazard[];
  /** The first thing that cannot be written down. */
  readonly unrecordable?: string;
  /** The revision stopped there, so its later steps are unknown. */
  readonly isCutShort: boolean;
  /** The revision has a step that cannot be online. */
  readonly isRefused?: boolean;
}
