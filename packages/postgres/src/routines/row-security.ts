import { checkDeferred } from "../session/settings";
import { literal } from "../sql/quote";
import { callRoutine, unjournaled, type Routine, type Statement } from "../sql/statement";

/** As pg_policy spells them: SELECT, and with it UPDATE or DELETE. */
export type Commands = "r" | "rw" | "rd";

/** Whether policies apply to this role, other than ones that let every row through. */
export function hidesRows(table: string, commands = "'r'"): string {
  return `(row_security_active(${table}) AND EXISTS (SELECT FROM unnest(string_to_array(${commands}, NULL)) command WHERE (
      SELECT bool_or(polpermissive AND is_open) AND bool_and(polpermissive OR is_open)
      FROM pg_policy, LATERAL (SELECT pg_get_expr(polqual, polrelid) = 'true') condition (is_open)
      WHERE polrelid = ${table} AND polcmd::text IN ('*', command)
        AND EXISTS (SELECT FROM unnest(polroles) role WHERE CASE role WHEN 0 THEN true ELSE pg_has_role(role, 'USAGE') END)) IS NOT TRUE))`;
}

/** Selects the tables on which this transaction holds a lock of one of the modes. */
export function lockedTables(...modes: string[]): string {
  return `SELECT relation FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'relation' AND mode IN (${modes.map(literal).join(", ")})`;
}

/** The server alters no table whose rows wait for a deferred check, so those checks are then made early. */
const alter = (table: string, action: string): string => `FOR is_second IN 0..1 LOOP
          BEGIN
            EXECUTE format('ALTER TABLE %s ${action} ROW LEVEL SECURITY', ${table});
            EXIT;
          EXCEPTION WHEN object_in_use THEN
            IF is_second = 1 THEN RAISE; END IF;
            EXECUTE ${literal(checkDeferred())};
          END;
        END LOOP`;

/**
 * A block that takes FORCE off the tables until RESTORE_FORCE. Nobody else sees that, since it locks them until the commit.
 * @param tables a query for their oids
 * @param ifNotOwner SQL for whether to refuse where the role is subject to policies that it cannot lift
 */
export function liftForce(tables: string, commands = "'r'", ifNotOwner = "true"): string {
  return `DECLARE guarded record; lifted oid[] := '{}';
  BEGIN
    FOR guarded IN SELECT c.oid::regclass AS name, pg_has_role(c.relowner, 'USAGE') AS is_owner FROM pg_class c
      WHERE c.oid = ANY (ARRAY(${tables})::oid[]) AND c.relrowsecurity
    LOOP
      CONTINUE WHEN NOT ${hidesRows("guarded.name", commands)};
      IF guarded.is_owner THEN
        IF guarded.name NOT IN (${lockedTables("AccessExclusiveLock")}) THEN
          RAISE WARNING 'Row-level security is forced on %. To see every row, this step locks the table until the commit.', guarded.name;
        END IF;
        ${alter("guarded.name", "NO FORCE")};
        lifted := lifted || guarded.name::oid;
      ELSIF ${ifNotOwner} THEN
        RAISE insufficient_privilege USING MESSAGE = format('row-level security may hide rows of %s from %s', guarded.name, current_user),
          HINT = 'Run as the owner of the table, or as a role with BYPASSRLS. If the rows that the policies show are enough, use op.execute.';
      END IF;
    END LOOP;
    PERFORM set_config('revgraph.lifted', lifted::text, true);
  END`;
}

export const RESTORE_FORCE = `DECLARE lifted regclass;
  BEGIN
    FOREACH lifted IN ARRAY current_setting('revgraph.lifted')::oid[] LOOP
      ${alter("lifted", "FORCE")};
    END LOOP;
  END`;

/** The server checks a new foreign key only against the rows that forced policies show, on each partition of either end. */
export function liftForceForKeys(tables: string): string {
  const withPartitions = `SELECT member FROM (${tables}) ends (id),
    LATERAL (SELECT id::oid UNION SELECT relid FROM pg_partition_tree(id)) tree (member)`;
  // For a role that does not own a table, the server takes a slower way that sees every row.
  return liftForce(withPartitions, "'r'", "false");
}

/** Selects both ends of the foreign keys that meet a condition. */
export function keyEnds(condition: string): string {
  return `SELECT unnest(ARRAY[conrelid, confrelid]) FROM pg_constraint WHERE contype = 'f' AND (${condition})`;
}

const USED_TABLES = lockedTables("AccessShareLock", "RowExclusiveLock");

/** Has the server plan a statement with policies turned into errors. That runs no trigger. */
export function requireUnfiltered(query: string, commands = "'r'"): string {
  return `DECLARE setting text := current_setting('row_security'); earlier oid[]; plan jsonb;
  BEGIN
    PERFORM set_config('row_security', 'off', true);
    EXECUTE 'EXPLAIN ' || ${query};
    PERFORM set_config('row_security', setting, true);
  EXCEPTION WHEN insufficient_privilege THEN
    -- The server also objects to a policy that hides nothing. A plan leaves out a table whose every row is hidden, but locks it.
    earlier := ARRAY(${USED_TABLES});
    EXECUTE 'EXPLAIN (VERBOSE, FORMAT JSON) ' || ${query} INTO plan;
    IF (SELECT bool_or(${hidesRows("relation", commands)}) FROM (${USED_TABLES}) used WHERE row_security_active(relation) AND (relation <> ALL (earlier)
      OR NOT EXISTS (SELECT FROM pg_policy WHERE polrelid = relation AND polpermissive)
      OR EXISTS (SELECT FROM jsonb_path_query(plan, 'strict $.** ? (exists (@."Relation Name"))') node,
        to_regclass(format('%I.%I', node ->> 'Schema', node ->> 'Relation Name')) scanned
        WHERE relation = scanned OR relation IN (SELECT pg_partition_ancestors(scanned))))) IS NOT FALSE THEN RAISE; END IF;
  END`;
}

const SEE_EVERY_ROW: Routine = {
  name: "see_every_row",
  parameters: ["target regclass", "commands text", "query text"],
  body: `DECLARE
  is_view boolean := (SELECT relkind = 'v' FROM pg_class WHERE oid = target);
BEGIN
  ${liftForce("SELECT target", "commands")};
  IF is_view THEN query := coalesce(query, 'TABLE ' || target); ELSE commands := 'r'; END IF;
  IF query IS NOT NULL THEN ${requireUnfiltered("query", "commands")}; END IF;
END`,
};

const OBEY_POLICIES: Routine = { name: "obey_policies", parameters: [], body: RESTORE_FORCE };

const SEE_BOTH_ENDS: Routine = {
  name: "see_both_ends",
  parameters: ["target regclass", "other regclass", "key_name text"],
  body: liftForceForKeys(`SELECT target::oid WHERE other IS NOT NULL UNION SELECT other WHERE other IS NOT NULL
    UNION ${keyEnds("conrelid = target AND conname = key_name AND NOT convalidated")}`),
};

function between(first: Statement, statement: Statement): Statement[] {
  return [unjournaled(first), statement, unjournaled(callRoutine(OBEY_POLICIES, [], "obey row-level security again"))];
}

/**
 * Has an UPDATE or DELETE reach every row, or fail.
 * @param hasUsersSql the statement may also read other tables
 */
export function seeingEveryRow(
  table: string,
  commands: Commands,
  statement: Statement,
  hasUsersSql: boolean,
): Statement[] {
  const args = [literal(table), literal(commands), literal(hasUsersSql ? statement.sql : null)];
  return between(callRoutine(SEE_EVERY_ROW, args, `see every row of ${table}`), statement);
}

/** For a statement that checks a foreign key: a new one to `other`, or the one called `name`. */
export function seeingBothEnds(table: string, key: { other?: string; name?: string }, sql: string): Statement[] {
  const args = [literal(table), literal(key.other), literal(key.name)];
  return between(callRoutine(SEE_BOTH_ENDS, args, `see every row of ${table}, and of the table that it refers to`), {
    sql,
  });
}
