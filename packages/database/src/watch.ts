import type { Change, ObjectName } from "@revgraph/schema-diff";

/** The call of a revision for which a statement is sent. */
export interface Origin {
  readonly change?: Change;
  /** The call gives its own SQL. One that reads or writes rows in batches has neither that nor a change. */
  readonly isSql?: boolean;
}

/** What a statement would do to a table that is in use and has rows. */
export interface Finding<Call extends Origin> {
  readonly kind: "blocks-writes" | "rewrites-table" | "loses-data";
  readonly table: ObjectName;
  /** The table's name before the watched revisions. */
  readonly deployedAs: ObjectName;
  /** Such as "drops the column users.name". */
  readonly what: string;
  readonly remedy: string;
  /** The start of the statement, if the user wrote it. */
  readonly statement?: string;
  readonly call: Call;
  /** The call that locked the table, if that was an earlier one. */
  readonly lockedBy?: Call;
  /** The table only stays locked, and the work is on another. */
  readonly isBystander?: boolean;
}

/** A table or view, as an application that reads and writes it meets it. */
export interface Shape {
  readonly name: ObjectName;
  readonly columns: readonly {
    readonly name: string;
    readonly isNullable: boolean;
    /** An INSERT that leaves the column out gets a value for it. */
    readonly isFilledIn: boolean;
    /** The database computes the value, and refuses any other. */
    readonly isComputed: boolean;
    /** The values of its enum. */
    readonly values: readonly string[] | null;
  }[];
}

/** How a revision is run. */
export interface Header {
  readonly transaction: boolean;
  readonly online?: boolean;
}

export interface Watcher<Call extends Origin> {
  /** Asked in the async context of the call that sends a statement. */
  currentCall(): Call;
  currentHeader(): Header;
  ignores(table: ObjectName): boolean;
  onFinding(finding: Finding<Call>): void;
  /** A statement ran whose work could not all be seen. The reason is such as "commits by itself". */
  onUnseen(call: Call, reason: string): void;
  /** The relations to describe after each statement that may change one. */
  readonly described: readonly ObjectName[];
  onShapes(shapes: readonly Shape[], call: Call): void;
}

/** Watches all that runs on a scratch database. The tables that it had at the start count as in use and filled. */
export interface Watch {
  /** Runs work unwatched. The tables that it makes count as in use too. */
  aside(work: () => Promise<void>): Promise<void>;
  /** Those of the watcher's `described` that exist now. */
  shapes(): Promise<Shape[]>;
}

export interface TableSize {
  /** The server's estimate. */
  readonly rows: number;
  /** With the indexes and partitions. */
  readonly bytes: number;
}
