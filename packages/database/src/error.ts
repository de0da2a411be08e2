type Code = "connection" | "database" | "settings" | "state-format" | "unsupported" | "lock-lost";

/** A failure of the database, or of reaching it. Each kind of database fills in what it knows. */
export class DatabaseError extends Error {
  /** The statement that failed, without its passwords. */
  sql?: string;
  /** Where in `sql` the server stopped, counted in characters from 1. */
  position?: number;
  detail?: string;
  hint?: string;
  /** Advice that the server does not give itself. */
  remedy?: string;
  /** The server lacks something that no revision can bring: an extension, a language, a role, a collation, a right. */
  isServerShortcoming?: boolean;
  /** The statement that failed is one that a routine runs. */
  isInRoutine?: boolean;
  /** The connection was lost during a commit, which may have gone through. */
  isInDoubt?: boolean;
  /** No server answered, so no other database there can be reached either. */
  isUnanswered?: boolean;
  /** Set when the retries for a lock ran out: the sessions that held the lock. */
  blockers?: readonly string[];

  constructor(
    readonly code: Code,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** The server refused a statement, and the connection is still good. */
export function isRefusal(error: unknown): error is DatabaseError {
  return error instanceof DatabaseError && error.code === "database";
}

/** The database's error behind one that TypeORM or revgraph wrapped around it. */
export function databaseErrorIn(error: unknown): DatabaseError | undefined {
  for (let inner = error, depth = 0; inner && depth < 5; depth++) {
    if (inner instanceof DatabaseError) return inner;
    const { driverError, cause } = inner as { driverError?: unknown; cause?: unknown };
    inner = driverError ?? cause;
  }
  return undefined;
}
