import { dollarQuoted } from "./quote";

/** In milliseconds. Zero is no limit. */
export interface Timeouts {
  readonly lock: number;
  readonly statement: number;
}

export const COMMIT = "COMMIT";
export const ROLLBACK = "ROLLBACK";

/** Local, so that they also hold behind a pooler and leave nothing on its connections. */
export function limitsSql({ lock, statement }: Timeouts, scope: "LOCAL" | "SESSION" = "LOCAL"): string {
  return `SET ${scope} lock_timeout = ${lock}; SET ${scope} statement_timeout = ${statement}`;
}

/** A stricter level would hide from a revision the rows written while it waited for its locks. */
export function beginSql(timeouts: Timeouts): string {
  return `BEGIN ISOLATION LEVEL READ COMMITTED; ${limitsSql(timeouts)}`;
}

/** For a commit that a later one, which does wait for the disk, makes durable. */
export const WITHOUT_WAITING_FOR_DISK = "SET LOCAL synchronous_commit = off";

/** So that one revision's search_path or role does not reach the next. */
export const RESET_SESSION = "RESET SESSION AUTHORIZATION; RESET ROLE; RESET ALL";

/** For our own statements in the middle of a revision that may have taken another role. */
export function underOwnRole(sql: string): string {
  return `SELECT set_config('revgraph.role', current_setting('role'), true); SET LOCAL role TO DEFAULT; ${sql};
    SELECT set_config('role', current_setting('revgraph.role'), true)`;
}

export const RESET_LIMITS = "RESET lock_timeout; RESET statement_timeout";

export const HAS_WRITTEN = "SELECT txid_current_if_assigned() IS NOT NULL";

/** Does for deferred constraints what a commit would, between two revisions that share a transaction. */
export const CHECK_DEFERRED = `DO ${dollarQuoted(`DECLARE
  names text := (SELECT string_agg(DISTINCT format('%s.%I', connamespace::regnamespace, conname), ', ') FROM pg_constraint
    WHERE condeferred AND has_schema_privilege(connamespace, 'USAGE'));
BEGIN
  IF names IS NOT NULL THEN EXECUTE format('SET CONSTRAINTS %1$s IMMEDIATE; SET CONSTRAINTS %1$s DEFERRED', names); END IF;
END`)}`;
