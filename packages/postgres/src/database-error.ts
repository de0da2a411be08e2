type Code = "connection" | "database" | "settings" | "state-format" | "unsupported" | "interrupted";

interface ServerFields {
  readonly code?: string;
  readonly detail?: string;
  readonly hint?: string;
  readonly position?: string;
}

/** What the server does not say itself. */
const REMEDIES: Readonly<Record<string, string>> = {
  "25001": "Put the statement in a revision of its own, with: export const transaction = false;",
  "53200":
    "One transaction can lock only so many tables, indexes and types. Raise max_locks_per_transaction on the server, " +
    "or split the revision, or give it: export const transaction = false;",
  "55006": 'If rows were changed under a deferred constraint, first run op.execute("SET CONSTRAINTS ALL IMMEDIATE").',
};

/** A failure of the database, or of reaching it. */
export class DatabaseError extends Error {
  readonly sqlState?: string;
  readonly detail?: string;
  readonly hint?: string;
  /** Where in `sql` the server stopped, counted in characters from 1. */
  readonly position?: number;

  constructor(
    readonly code: Code,
    message: string,
    readonly sql?: string,
    override readonly cause?: unknown,
  ) {
    super(message);
    const fields = (cause ?? {}) as ServerFields;
    this.sqlState = fields.code;
    this.detail = fields.detail;
    this.hint = fields.hint;
    this.position = fields.position === undefined ? undefined : Number(fields.position);
  }

  get remedy(): string | undefined {
    return REMEDIES[this.sqlState ?? ""];
  }

  /** It gave up waiting for a lock, or lost a deadlock. */
  get isLockConflict(): boolean {
    return this.sqlState === "55P03" || this.sqlState === "40P01";
  }

  get usedNewEnumValue(): boolean {
    return this.sqlState === "55P04";
  }

  get refusedTransaction(): boolean {
    return this.sqlState === "25001" || this.sqlState === "2D000";
  }

  get followsFailure(): boolean {
    return this.sqlState === "25P02";
  }

  /** The server lacks something that no revision can bring: an extension, a language, a role, a collation, a right. */
  get isServerShortcoming(): boolean {
    const lacks =
      /^(extension|language|role|collation|tablespace|database) ".*(not available|does not exist)|extension control file/;
    return lacks.test(this.message) || this.sqlState === "58P01" || this.sqlState === "42501";
  }
}

/** The server refused a statement, and the connection is still good. */
export function isRefusal(error: unknown): error is DatabaseError {
  return error instanceof DatabaseError && error.code === "database";
}
