import type { Change } from "@revgraph/schema-diff";
import type { Direction, NamedRevision, RecordChange, State, UnfinishedRevision } from "./record";
import type { Session } from "./session";

/** Times are in milliseconds, and zero is no limit. */
export interface Limits {
  readonly lockTimeout: number;
  readonly lockRetries: number;
  readonly statementTimeout: number;
  readonly idleTimeout: number;
  /** The rows in a batch, and the pause after each batch that commits. */
  readonly batchSize: number;
  readonly batchPause: number;
}

/** A revision, a seed or a stamp: code to run, and what to record for it. */
export interface Work {
  /** Set for work that commits step by step. With a `journal` a later run can resume it. */
  readonly stepwise?: {
    readonly journal?: { readonly revision: string; readonly direction: Direction };
    readonly isOnline?: boolean;
  };
  /** May be called again, after a rollback. */
  run?(session: Session): Promise<void>;
  readonly record?: readonly RecordChange[];
}

/** Changes a database. A runner has a connection to itself, and starts each piece of work from the same session. */
export interface Runner {
  /** Waits for the lock. Gives the record, unless no other run can have changed it since this runner last saw it. */
  lock(): Promise<State | undefined>;
  /**
   * Runs the works and commits them together with their records, or rolls back and throws. The commit proves that no
   * other run has been here since `lock`. Stepwise work has to come alone.
   * @returns the milliseconds that each took
   */
  commit(works: readonly Work[]): Promise<number[]>;
  /** Runs the works in one transaction, looks at the result, and leaves no trace. */
  rehearse<T>(works: readonly Work[], observe: () => Promise<T>): Promise<T>;
  /** Removes what the online step in which a revision stopped has left in the schema. Gives the steps that stay done. */
  abandon(revision: UnfinishedRevision): Promise<string[]>;
  /** Does nothing if the database cannot be reached. */
  logFailure(revision: NamedRevision, direction: Direction, error: string): Promise<void>;
  /** Gives up the lock. */
  close(): Promise<void>;
}

export interface ScriptEvidence {
  /** For each of the short ways in which a script could write the changes, whether its guard would stop on this database. */
  brokenForms(changes: readonly Change[]): Promise<boolean[]>;
}

/** A plan that someone else runs later. */
export interface ScriptPlan {
  readonly title: string;
  /** What has to be applied beforehand, no more and no less, and what to call that place. */
  readonly start: { readonly applied: readonly string[]; readonly name: string };
  readonly stateSchema?: string;
  readonly limits: Limits;
  readonly isAtomic?: boolean;
  /** Use the routines, which work on any catalog, also where plain statements seem to do. */
  readonly prefersRoutines?: boolean;
  /** Of the database that the script is for, if it is connected. */
  readonly catalog?: ScriptEvidence;
  /** Takes a scratch database through the parts, as far as they run there. `replay` makes the changes of one that has a transaction. */
  rehearse?(replay: (part: number, session: Session) => Promise<void>): Promise<void>;
  readonly parts: readonly {
    readonly title: string;
    readonly message?: string;
    /** From `Backend.newRecording`. */
    readonly recording?: Session;
    readonly record: readonly RecordChange[];
  }[];
}
