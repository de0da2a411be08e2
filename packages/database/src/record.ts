export type Direction = "upgrade" | "downgrade";

/** `done`: the doubtful step took effect, and the finished ones count as they are. `redo`: it did not. `forget`: start over. */
export type Settlement = "done" | "redo" | "forget";

export interface NamedRevision {
  readonly id: string;
  readonly message: string;
  /** For a squash: the originals, which the record holds in its place. */
  readonly originals?: readonly NamedRevision[];
}

export interface RecordedRevision extends NamedRevision {
  readonly checksum: string;
  /** Of the file's exact text. While the digest matches, the checksum need not be computed. */
  readonly digest: string;
  /** The checksum of the project's files that it imports. Empty if there are none, or if an earlier release ran it. */
  readonly imports: string;
}

export interface AppliedRevision extends RecordedRevision {
  readonly appliedAt: string;
  readonly appliedBy: string;
  /** The squash that ran in its place. The checksums are then those of the squash. */
  readonly squash?: string;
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
  /** In the order in which they were recorded. */
  readonly applied: ReadonlyMap<string, AppliedRevision>;
  readonly unfinished: readonly UnfinishedRevision[];
  /** Another run holds the lock. */
  readonly isBusy: boolean;
}

export interface LogEntry {
  readonly at: string;
  readonly revision: string;
  readonly message: string;
  /** `adopt` records a migration that TypeORM ran. */
  readonly action: Direction | "stamp" | "unstamp" | "adopt" | "accept" | "settle";
  readonly durationMs: number | null;
  readonly by: string;
  /** Null for a success. */
  readonly error: string | null;
}

/** One change to the record. A live run and a script write the same ones. */
export type RecordChange =
  | { readonly action: "upgrade" | "stamp" | "adopt"; readonly revision: RecordedRevision }
  | { readonly action: "downgrade" | "unstamp"; readonly revision: NamedRevision }
  | { readonly action: "accept"; readonly revision: RecordedRevision }
  | { readonly action: "settle"; readonly id: string; readonly how: Settlement }
  | { readonly action: "forgetSteps"; readonly id: string }
  | { readonly action: "typeorm"; readonly table: string; readonly name: string; readonly isApplied: boolean };

/** What has run on a database. */
export interface RecordReader {
  state(): Promise<State>;
  /** The latest entries, oldest first. */
  log(limit?: number): Promise<LogEntry[]>;
  /** The record's schema holds something, and no tenant's record. */
  isSchemaTaken(): Promise<boolean>;
  /** The migrations that TypeORM's own table lists. */
  ranByTypeorm(table: string): Promise<Set<string>>;
}
