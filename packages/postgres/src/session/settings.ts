import type { Limits } from "@revgraph/database";
import { dollarQuoted, literal } from "../sql/quote";
import { perform } from "../sql/statement";

type Timeouts = Pick<Limits, "lockTimeout" | "statementTimeout">;

/** Who a run is, and where it works, each as SQL for a value. */
export interface Home {
  readonly user: string;
  readonly role: string;
  readonly searchPath: string;
}

/**
 * What revgraph relies on, whatever the server, the database or the role says. The time zone and the order of day and
 * month stay, since they give the user's own constants their meaning and no value's text depends on them.
 */
const KNOWN = {
  client_encoding: "UTF8",
  standard_conforming_strings: "on",
  DateStyle: "ISO",
  IntervalStyle: "postgres",
  extra_float_digits: "1",
  bytea_output: "hex",
  array_nulls: "on",
  xmloption: "content",
  quote_all_identifiers: "off",
  gin_fuzzy_search_limit: "0",
  client_min_messages: "notice",
  exit_on_error: "off",
  // A stricter level would hide from a revision the rows written while it waited for its locks.
  default_transaction_isolation: "read committed",
  idle_in_transaction_session_timeout: "0",
  idle_session_timeout: "0",
  transaction_timeout: "0",
};

/** Every level but `off` waits for the disk. */
const DURABLE = "coalesce(nullif(current_setting('synchronous_commit'), 'off'), 'on')";

/** The search path with the default schema in front, so that a schema made later cannot take its place. */
export const FIXED_SEARCH_PATH = `CASE WHEN starts_with(current_setting('search_path') || ',', quote_ident(current_schema()) || ',')
  THEN current_setting('search_path') ELSE concat_ws(', ', quote_ident(current_schema()), current_setting('search_path')) END`;

/**
 * The settings that this session has been given, as JSON.
 * @param names those to look for among the ones that users make up, which the server does not list
 */
export function sessionSettings(names: Iterable<string> = []): string {
  const madeUp = [...names].filter((name) => name.includes("."));
  const rows = madeUp.map((name) => `(${literal(name)}, current_setting(${literal(name)}, true)), `).join("");
  return `SELECT json_object_agg(name, value) FROM (
  SELECT name, current_setting(name) FROM pg_settings WHERE source = 'session' AND setting <> reset_val
    AND name NOT IN ('transaction_isolation', 'transaction_read_only', 'transaction_deferrable')
  UNION ALL VALUES ${rows}('session_authorization', session_user::text), ('role', current_setting('role'))) settings (name, value)`;
}

/** Without this, the statement of a killed run goes on to its end, with all its locks. Not every server has it. */
export const STOP_WITH_CLIENT =
  "DO 'BEGIN SET client_connection_check_interval = 500; EXCEPTION WHEN OTHERS THEN NULL; END'";

export type Settings = Readonly<Record<string, string | null>>;

/** Rows of a name and a value. */
export function knownSettings({ lockTimeout, statementTimeout }: Timeouts, searchPath?: string): string {
  const all = { ...KNOWN, lock_timeout: String(lockTimeout), statement_timeout: String(statementTimeout) };
  const rows = Object.entries(all).map(([name, value]) => `('${name}', '${value}')`);
  return [
    ...rows,
    `('synchronous_commit', ${DURABLE})`,
    ...(searchPath ? [`('search_path', ${searchPath})`] : []),
  ].join(", ");
}

/** A setting that the server is too old to have is left out. */
export function setAllSql(rows: string, isLocal: boolean): string {
  return `SELECT set_config(name, value, ${isLocal}) FROM (VALUES ${rows}) known (name, value) WHERE current_setting(name, true) <> value`;
}

/** After a revision's own RESET, which would bring back the server's values. What the revision has set stays. */
export function setUnsetSql(rows: string): string {
  return `SELECT FROM (VALUES ${rows}) known (name, value) JOIN pg_settings USING (name)
  HAVING count(set_config(name, value, false)) FILTER (WHERE source <> 'session') < 0`;
}

export function setConfigs(settings: Settings): string[] {
  return Object.entries(settings).map(([name, value]) => `set_config(${literal(name)}, ${literal(value)}, false)`);
}

/** What DISCARD ALL does, less the settings and the locks, in a form that a transaction allows. */
export const DISCARD_OBJECTS = "CLOSE ALL; DEALLOCATE ALL; UNLISTEN *; DISCARD TEMP; DISCARD SEQUENCES";

export function goHome({ user, role, searchPath }: Home, isLocal: boolean): string {
  return `set_config('session_authorization', ${user}, ${isLocal}), set_config('role', ${role}, ${isLocal}), set_config('search_path', ${searchPath}, ${isLocal})`;
}

/**
 * The statements around one of ours in a revision's transaction. The revision's own role and search path come back
 * afterwards, since its deferred triggers have yet to run.
 */
export function asOurselves(home: Home, ...alsoSelected: string[]): { before: string; after: string } {
  const names = ["session_authorization", "role", "search_path"];
  const keep = names.map(
    (name) =>
      `set_config('revgraph.${name}', ${name === "session_authorization" ? "session_user" : `current_setting('${name}')`}, true)`,
  );
  const restore = names.map((name) => `set_config('${name}', current_setting('revgraph.${name}'), true)`);
  return {
    before: perform(...keep, goHome(home, true), ...alsoSelected),
    after: perform(...restore, `set_config('synchronous_commit', ${DURABLE}, true)`),
  };
}

/** A concurrent build blocks nobody while it waits, so it gets no lock timeout unless the revision has set one. */
export function withoutLockTimeout({ lockTimeout }: Timeouts): { before: string; after: string } {
  return {
    before: perform(
      "set_config('revgraph.lock_timeout', current_setting('lock_timeout'), false)",
      `CASE current_setting('lock_timeout')::interval WHEN '${lockTimeout} ms' THEN set_config('lock_timeout', '0', false) END`,
    ),
    after: perform("set_config('lock_timeout', current_setting('revgraph.lock_timeout'), false)"),
  };
}

/**
 * Does for deferred constraints what a commit would, between two revisions that share a transaction. ALL would also
 * bind the constraints that later revisions make, so it is used only where a name is ambiguous: names are per table.
 * @param schemas selects the oids of those to look in, since another tenant's run may be dropping its own constraints
 */
export const checkDeferred = (schemas?: string): string =>
  `DO ${dollarQuoted(`DECLARE
  deferred text; immediate text; is_ambiguous boolean;
BEGIN
  IF NOT EXISTS (SELECT FROM pg_constraint WHERE condeferrable) THEN RETURN; END IF;
  SELECT string_agg(name, ', ') FILTER (WHERE defers), string_agg(name, ', ') FILTER (WHERE NOT defers), bool_or(defers AND is_mixed)
  INTO deferred, immediate, is_ambiguous FROM (
    SELECT format('%s.%I', connamespace::regnamespace, conname), bool_or(condeferred), NOT bool_and(condeferrable) FROM pg_constraint
    WHERE has_schema_privilege(connamespace, 'USAGE')${schemas ? ` AND connamespace IN (${schemas})` : ""} GROUP BY 1 HAVING bool_or(condeferrable)) names (name, defers, is_mixed);
  IF is_ambiguous THEN deferred := 'ALL'; END IF;
  IF deferred IS NOT NULL THEN EXECUTE format('SET CONSTRAINTS %1$s IMMEDIATE; SET CONSTRAINTS %1$s DEFERRED', deferred); END IF;
  IF immediate IS NOT NULL THEN EXECUTE format('SET CONSTRAINTS %s IMMEDIATE', immediate); END IF;
END`)}`;
