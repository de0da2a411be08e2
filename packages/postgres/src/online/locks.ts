import type { Change, ObjectName } from "@revgraph/schema-diff";
import { keyEnds } from "../routines/row-security";
import { literal, nameLiteral } from "../sql/quote";
import { callRoutine, type Routine, type Statement } from "../sql/statement";

export interface Locks {
  /** Selects the oids of the tables. */
  readonly tables: string;
  /** Given where several relations have to be taken together. */
  readonly mode?: "SHARE ROW EXCLUSIVE" | "ACCESS EXCLUSIVE";
  /** Selects the oids of the views that come first, since a query locks a view before its tables. */
  readonly views?: string;
}

const MAY_LOCK = "relkind IN ('r', 'p') AND has_table_privilege(c.oid, 'UPDATE, DELETE, TRUNCATE')";

/** Long enough for autovacuum, which gives way only to one who has waited for deadlock_timeout. */
export const PATIENCE = "(2000 * extract(epoch FROM current_setting('deadlock_timeout')::interval))::int::text";

/** A block that takes the tables from autovacuum, by a lock behind which no query queues. */
export function claim(tables: string): string {
  return `DECLARE brief text := current_setting('lock_timeout'); claimed regclass;
  BEGIN
    PERFORM set_config('lock_timeout', ${PATIENCE}, true);
    FOR claimed IN SELECT c.oid FROM pg_class c WHERE c.oid = ANY (${tables}) AND ${MAY_LOCK} ORDER BY c.oid LOOP
      EXECUTE format('LOCK TABLE %s IN SHARE UPDATE EXCLUSIVE MODE', claimed);
    END LOOP;
    PERFORM set_config('lock_timeout', brief, true);
  END`;
}

const CLAIM: Routine = { name: "claim", parameters: ["tables oid[]"], body: claim("tables") };

/**
 * All the waits share one lock_timeout, so that a query which queues behind the first lock is free again before it
 * looks for a deadlock. The application's order of tables is unknown, so each try takes another.
 */
const LOCK_TOGETHER: Routine = {
  name: "lock_together",
  parameters: ["views oid[]", "tables oid[]", "lock_mode text"],
  body: `DECLARE
  brief text := current_setting('lock_timeout'); deadline timestamptz := clock_timestamp() + brief::interval; step text;
BEGIN
  FOREACH step IN ARRAY ARRAY(
    -- LOCK would take the view's tables too, before the next view.
    SELECT format('ALTER VIEW %s OWNER TO %s', c.oid::regclass, relowner::regrole) FROM pg_class c
    WHERE c.oid = ANY (views) AND relkind = 'v' ORDER BY array_position(views, c.oid)) || ARRAY(
    SELECT format('LOCK TABLE %s IN %s MODE', c.oid::regclass, lock_mode) FROM pg_class c
    WHERE c.oid = ANY (tables) AND ${MAY_LOCK} ORDER BY md5(c.oid || deadline::text))
  LOOP
    PERFORM set_config('lock_timeout', greatest(1, 1000 * extract(epoch FROM deadline - clock_timestamp()))::int::text, true);
    EXECUTE step;
  END LOOP;
  PERFORM set_config('lock_timeout', brief, true);
END`,
};

export function claimTables({ tables }: Locks): Statement {
  return callRoutine(CLAIM, [`ARRAY(${tables})`], "take the tables from autovacuum");
}

export function lockTogether({ tables, mode, views }: Locks): Statement | undefined {
  const args = [views ? `ARRAY(${views})` : "'{}'", `ARRAY(${tables})`, literal(mode)];
  return mode && callRoutine(LOCK_TOGETHER, args, `lock the tables in ${mode} mode`);
}

export function locksOn(...tables: ObjectName[]): Locks {
  return { tables: tables.map((table) => `SELECT to_regclass(${nameLiteral(table)})::oid`).join(" UNION ") };
}

/** The tables that the plain statements of a change lock. */
export function locksFor(change: Change): Locks | undefined {
  if (change.kind === "createTable") {
    const parents = change.table.constraints.flatMap((it) => (it.kind === "foreignKey" ? it.references.table : []));
    return parents[0] && { ...locksOn(...parents), mode: "SHARE ROW EXCLUSIVE" };
  }
  if ("object" in change) return change.object.on && locksOn(change.object.on);
  if (change.kind === "dropIndex")
    return { tables: `SELECT indrelid FROM pg_index WHERE indexrelid = to_regclass(${nameLiteral(change.index)})` };
  if (change.kind === "dropObject") return locksOn({ ...change.ref, name: change.ref.table ?? change.ref.name });
  if (!("table" in change)) return undefined;
  const own = locksOn(change.table);
  if (change.kind === "addConstraint" && change.constraint.kind === "foreignKey")
    return { ...locksOn(change.table, change.constraint.references.table), mode: "SHARE ROW EXCLUSIVE" };
  if (change.kind !== "dropConstraint" && change.kind !== "dropTable") return own;
  const named = change.kind === "dropConstraint" ? ` AND conname = ${literal(change.name)}` : "";
  return { tables: `${own.tables} UNION ${keyEnds(`conrelid = (${own.tables})${named}`)}`, mode: "ACCESS EXCLUSIVE" };
}
