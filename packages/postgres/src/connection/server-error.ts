import { DatabaseError } from "@revgraph/database";
import { maskPasswords, redact } from "../sql/passwords";

/** What pg gives for a failed query. */
export interface DriverError extends Error {
  code?: string;
  severity?: string;
  detail?: string;
  hint?: string;
  position?: string;
  routine?: string;
  where?: string;
}

const REMEDIES: Readonly<Record<string, string>> = {
  "25001": "Put the statement in a revision of its own, with: export const transaction = false;",
  "53200":
    "One transaction can lock only so many tables, indexes and types. Raise max_locks_per_transaction on the server, " +
    "or split the revision, or give it: export const transaction = false;",
  "55006": 'If rows were changed under a deferred constraint, first run op.execute("SET CONSTRAINTS ALL IMMEDIATE").',
};

const NO_SEARCH_PATH =
  "From PostgreSQL 17 on, and so in the embedded database, a function that an index or a materialized view calls has no search path. " +
  "Give the names in its body their schema, or give the function SET search_path.";

/** A missing file, right or database. */
const SHORTCOMINGS = ["58P01", "F0000", "42501", "3D000"];

/** Other missing things share a code with the revision's own mistakes. Unlike a message, these names are not translated. */
const SHORTCOMING_ROUTINES = [
  "parse_extension_control_file",
  "get_extension_oid",
  "get_language_oid",
  "CreateFunction",
  "ExecuteDoStmt",
  "get_role_oid",
  "get_rolespec_tuple",
  "get_collation_oid",
  "get_tablespace_oid",
  "DefineCollation",
  "report_newlocale_failure",
  "icu_language_tag",
  "icu_validate_locale",
];

/** A statement that failed. No password in the statement survives in the error, or in its cause. */
export class ServerError extends DatabaseError {
  readonly sqlState?: string;

  /** @param lostPlace the database, if the connection to it is gone */
  constructor(cause: DriverError, sql: string, shown: string | undefined, lostPlace?: string) {
    const { text, secrets, firstAt } = maskPasswords(sql);
    for (const key of ["message", "stack", "detail", "hint", "where", "internalQuery"]) {
      const value: unknown = Reflect.get(cause, key);
      if (typeof value === "string") Reflect.set(cause, key, redact(value, secrets));
    }
    const lost = lostPlace === undefined ? "" : `lost the connection to ${lostPlace}: `;
    super(lost ? "connection" : "database", lost + cause.message, { cause });
    const { code = "", routine = "" } = cause;
    this.sqlState = cause.code;
    this.sql = redact(shown === undefined ? text : maskPasswords(shown).text);
    if (shown === undefined && Number(cause.position) <= firstAt + 1) this.position = Number(cause.position);
    this.detail = cause.detail;
    // The server's own advice there is CASCADE, which drops what the user may not know of.
    this.hint =
      code === "2BP01" && routine === "reportDependentObjects"
        ? "First drop or change what the detail names."
        : cause.hint;
    this.isInRoutine = cause.where !== undefined;
    const isUnfoundInBuild =
      ["42883", "42P01", "42704"].includes(code) &&
      this.isInRoutine &&
      shown === undefined &&
      /\b(index|materialized)\b/i.test(sql);
    this.remedy = isUnfoundInBuild ? NO_SEARCH_PATH : REMEDIES[code];
    this.isServerShortcoming =
      SHORTCOMINGS.includes(code) ||
      (["42704", "0A000", "22023"].includes(code) && SHORTCOMING_ROUTINES.includes(routine));
  }

  /** The statement gave up waiting for a lock, or lost a deadlock. */
  get isLockConflict(): boolean {
    return this.sqlState === "55P03" || this.sqlState === "40P01";
  }

  /** The statement may well succeed as it is, later: it was cancelled, or the server was short of something. */
  get isPassing(): boolean {
    return this.isLockConflict || ["08", "40", "53", "57", "58"].includes(this.sqlState?.slice(0, 2) ?? "08");
  }

  /** The schema refuses the statement, whatever the rows. */
  get isAboutSchema(): boolean {
    return ["42", "2B", "0A"].includes(this.sqlState?.slice(0, 2) ?? "");
  }

  /** By a signal, or by the statement timeout. */
  get isCancelled(): boolean {
    return this.sqlState === "57014";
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
}
