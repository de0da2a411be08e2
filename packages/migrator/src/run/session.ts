import type { Change } from "@revgraph/schema-diff";
import type { Query, Queryable, Result, ServerInfo, Statement } from "../backend";

/** How a step of a revision without a transaction is recognized when the revision resumes. */
export interface StepIdentity {
  readonly summary: string;
  /** What else has to be the same for a finished step to count. */
  details?(): string;
  /** It may be started again after a lock timeout. */
  readonly isRepeatable: boolean;
}

/** Where a revision's calls go: into one transaction, into steps that each commit, or onto paper. */
export interface Session {
  /** False when nothing is run. */
  readonly isLive: boolean;
  readonly isTransactional: boolean;
  readonly server: ServerInfo;
  apply(change: Change, statements?: readonly Statement[]): Promise<void>;
  /** Runs the user's own SQL. */
  run(query: Query, wants: "nothing" | "rows" | "whatever it returns"): Promise<Result[]>;
  /** Work that has to see the database, and happens whole or not at all. */
  step<T>(identity: StepIdentity, work: (database: Queryable) => Promise<T>): Promise<T>;
  /** Work in batches. Each gives the checkpoint for the next, and the last gives none. */
  batches<Checkpoint>(
    identity: StepIdentity,
    work: (database: Queryable, checkpoint?: Checkpoint) => Promise<Checkpoint | undefined>,
  ): Promise<void>;
  /** Only where nothing is run: gives up, since the revision needs something that only the database knows. */
  requireRows?(what: string): never;
  /** Called when the revision's function has returned. Throws if it must not count as a success. */
  finish(): void;
}

export function ownTransactionError(sql: string): Error {
  return new Error(
    `it issues its own ${sql.trim().split(/\s/)[0]?.toUpperCase()}, but a revision commits together with its record. ` +
      "Leave that out, or write: export const transaction = false;",
  );
}
