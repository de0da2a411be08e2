import type { ObjectName } from "@revgraph/schema-diff";
import { selectJson, shownAs, type Queryable } from "../connection/connection";
import { requireFit } from "../routines/conversion";
import { liftForce, RESTORE_FORCE } from "../routines/row-security";
import { ident, literal, qualified } from "../sql/quote";
import { callRoutine, perform, type Routine, type Statement } from "../sql/statement";
import { claim } from "./locks";
import { leavesOf, regclass } from "./names";

/** What a value has to meet to survive a change of type. */
export interface Fit {
  readonly column: string;
  readonly type: string;
  /** SQL that holds for a row whose value does not. */
  readonly changed: string;
  readonly remedy: string;
}

/** Gives a column its value in the rows that were there before its trigger. */
export interface Fill {
  readonly table: ObjectName;
  /** For people. */
  readonly shown: string;
  readonly column: string;
  readonly value: string;
  /** SQL for the rows that need a value. */
  readonly where?: string;
  readonly fit?: Fit;
  /** Those under which `value` means what it meant when the change began. */
  readonly settings: Readonly<Record<string, string>>;
}

/** Rows are walked where they lie, which needs no key. Whatever is written meanwhile has passed the trigger. */
export interface Cursor {
  readonly leaf: number;
  /** A table that VACUUM FULL or a restore has moved is walked again. */
  readonly file: number;
  readonly page: number;
  readonly end: number;
  readonly done: number;
}

/** The trigger of the column itself stands back while this is on. */
export const IS_FILLING = "revgraph.is_filling";

/** A table's statistics may be missing, or of its emptier pages. */
const FEWEST_ROWS_IN_A_PAGE = 50;
const SMALLEST_ROW_BYTES = 28;

/**
 * Keeps the user's triggers and rules from firing in this transaction. A role that may act as a replica does so. What would
 * still fire is switched off until `SPEAK_AGAIN`, which nobody else sees, since that holds up writes until the commit.
 */
const SILENCE: Routine = {
  name: "silence",
  parameters: ["target regclass", "own_trigger text"],
  body: `DECLARE
  item record; firing "char"; wakes text[] := '{}';
BEGIN
  BEGIN
    PERFORM set_config('session_replication_role', 'replica', true);
  EXCEPTION WHEN insufficient_privilege THEN NULL;
  END;
  firing := CASE current_setting('session_replication_role') WHEN 'replica' THEN 'R' ELSE 'O' END;
  IF row_security_active(target) THEN ${claim("ARRAY[target::oid]")}; END IF;
  ${liftForce("SELECT target", "'rw'")};
  FOR item IN SELECT * FROM (
    SELECT 'TRIGGER', tgname, tgenabled FROM pg_trigger WHERE tgrelid = target AND tgtype & 16 <> 0
      -- With a trigger before it, an update counts as one of each generated column.
      AND (cardinality(tgattr::int2[]) = 0 OR EXISTS (SELECT FROM pg_attribute WHERE attrelid = target AND attnum = ANY (tgattr) AND attgenerated <> ''))
      AND tgname <> own_trigger AND NOT EXISTS (SELECT FROM pg_constraint WHERE oid = tgconstraint AND contype <> 't')
    UNION ALL SELECT 'RULE', rulename, ev_enabled FROM pg_rewrite WHERE ev_class = target AND ev_type = '2') hooks (noun, name, state)
    WHERE state IN ('A', firing)
  LOOP
    ${claim("ARRAY[target::oid]")};
    EXECUTE format('ALTER TABLE ONLY %s DISABLE %s %I', target, item.noun, item.name);
    wakes := wakes || format('ALTER TABLE ONLY %s ENABLE %s %s %I', target, CASE item.state WHEN 'A' THEN 'ALWAYS' WHEN 'R' THEN 'REPLICA' END, item.noun, item.name);
  END LOOP;
  PERFORM set_config('revgraph.wakes', wakes::text, true);
END`,
};

const SPEAK_AGAIN: Routine = {
  name: "speak_again",
  parameters: [],
  body: `DECLARE wake text;
BEGIN
  FOREACH wake IN ARRAY current_setting('revgraph.wakes')::text[] LOOP EXECUTE wake; END LOOP;
  ${RESTORE_FORCE};
END`,
};

const REQUIRE_FIT: Routine = {
  name: "require_fit",
  parameters: ["target regclass", "col text", "new_type text", "changed text", "remedy text", "checked text"],
  body: `DECLARE culprit text; BEGIN ${requireFit("checked")}; END`,
};

/** @param rows what follows FROM */
export function requireFitting(table: ObjectName, { column, type, changed, remedy }: Fit, rows: string): Statement {
  const args = [regclass(table), ...[column, type, changed, remedy, rows].map(literal)];
  return callRoutine(REQUIRE_FIT, args, `make sure that each value of ${qualified(table)}.${column} fits ${type}`);
}

export function underSettings(settings: Fill["settings"]): string {
  return perform(
    ...Object.entries(settings).map(([name, value]) => `set_config(${literal(name)}, ${literal(value)}, true)`),
  );
}

export const triggerFor = (column: string): string => `~${column}`;

interface Leaf {
  readonly oid: number;
  readonly name: string;
  readonly file: number;
  readonly pages: number;
  readonly density: number | null;
  readonly slots: number;
  readonly total: number;
}

export interface Batch {
  /** Absent after the last batch. */
  readonly cursor?: Cursor;
  readonly done: number;
  readonly total: number;
  /** Whether the batch held up writes. */
  readonly hasBlocked: boolean;
  /** The pages of the cursor's leaf that rows have left or moved to. */
  readonly written: readonly number[];
}

/**
 * The first to read a row after a commit sets its hint bits, and a server with checksums logs the whole page for that, unless
 * the page was written since the last checkpoint. Left to the scan that follows the fill, that puts the table in the WAL again,
 * in one burst that stalls the application's commits. PostgreSQL 13 would scan the table for a range of places.
 */
function readBack(table: string, pages: readonly number[]): Statement {
  const start = (page: string): string => `format('(%s,0)', ${page})::tid`;
  return {
    sql: `SELECT count(*) FROM unnest('{${pages.join()}}'::bigint[]) written (page),
      LATERAL (SELECT FROM ONLY ${table} leaf WHERE ctid > ${start("written.page")} AND ctid < ${start("written.page + 1")} OFFSET 0) found
      WHERE current_setting('server_version_num')::int >= 140000`,
    shown: `read the rows of ${table} that were just filled`,
  };
}

export async function fillBatch(
  database: Queryable,
  fill: Fill,
  batchSize: number,
  { cursor, written = [] }: Partial<Batch>,
): Promise<Batch> {
  const leaves = leavesOf(regclass(fill.table));
  const isAhead = cursor
    ? `(oid::bigint > ${cursor.leaf} OR oid::bigint = ${cursor.leaf} AND (relfilenode::bigint <> ${cursor.file} OR ${cursor.page < cursor.end})
      OR ${cursor.leaf} NOT IN (SELECT oid::bigint FROM (${leaves}) leaves))`
    : "true";
  const leaf = await selectJson<Leaf | null>(
    shownAs(database, `look up ${qualified(fill.table)}`),
    `SELECT json_build_object('oid', oid::bigint, 'name', format('%s.%I', relnamespace::regnamespace, relname), 'file', relfilenode::bigint,
      'pages', pg_relation_size(oid) / block, 'density', reltuples / nullif(relpages, 0), 'slots', block / ${SMALLEST_ROW_BYTES},
      'total', (SELECT sum(greatest(reltuples, 0)::bigint) FROM pg_class WHERE oid IN (${leaves})))
    FROM pg_class, LATERAL (SELECT current_setting('block_size')::int) size (block) WHERE oid IN (${leaves}) AND ${isAhead} ORDER BY oid LIMIT 1`,
  );
  const { done: before = 0 } = cursor ?? {};
  if (!leaf) return { done: before, total: before, hasBlocked: false, written: [] };
  const isSameFile = cursor?.leaf === leaf.oid && cursor.file === leaf.file;
  const { page, end } = isSameFile ? cursor : { page: 0, end: leaf.pages };
  const next = Math.min(end, page + Math.ceil(batchSize / Math.max(leaf.density ?? 0, FEWEST_ROWS_IN_A_PAGE)));
  // PostgreSQL 13 cannot scan a range of places, only a list.
  const places = `ctid = ANY (ARRAY(SELECT format('(%s,%s)', revgraph_page, revgraph_slot)::tid
    FROM generate_series(${page}, ${next - 1}) revgraph_page, generate_series(1, ${leaf.slots}) revgraph_slot))`;
  const column = ident(fill.column);
  const statements: Statement[] = [
    callRoutine(
      SILENCE,
      [literal(leaf.name), literal(triggerFor(fill.column))],
      `keep the triggers of ${leaf.name} from firing`,
    ),
    {
      sql: underSettings({
        ...fill.settings,
        [IS_FILLING]: "on",
        enable_seqscan: "off",
        enable_tidscan: "on",
        jit: "off",
      }),
    },
    ...(fill.fit
      ? [requireFitting(fill.table, fill.fit, `(SELECT * FROM ONLY ${leaf.name} WHERE ${places} OFFSET 0) batch`)]
      : []),
  ];
  for (const statement of statements) await database.send(statement);
  const [filled, arrivals] = await selectJson<[number, number[] | null]>(
    shownAs(database, `fill ${fill.shown} with ${fill.value.trim()}`),
    `WITH filled AS (UPDATE ONLY ${leaf.name} SET ${column} = (${fill.value})
      WHERE ${places} AND num_nulls(${column}) = 1 AND ${fill.where ?? "true"} RETURNING (ctid::text::pg_catalog.point)[0]::bigint AS page)
    SELECT json_build_array(count(*), array_agg(DISTINCT page)) FROM filled`,
  );
  if (isSameFile && written.length > 0) await database.send(readBack(leaf.name, written));
  const hasBlocked = await selectJson<boolean>(
    shownAs(database, `let the triggers of ${leaf.name} fire again`),
    `${callRoutine(SPEAK_AGAIN, [], "").sql}; SELECT to_json(current_setting('revgraph.wakes') || current_setting('revgraph.lifted') <> '{}{}')`,
  );
  const done = before + filled;
  const ahead = Math.round((filled * (end - next)) / Math.max(next - page, 1));
  return {
    cursor: { leaf: leaf.oid, file: leaf.file, page: next, end, done },
    done,
    total: Math.max(done + ahead, leaf.total),
    hasBlocked,
    written: arrivals ? [...Array.from({ length: next - page }, (_, index) => page + index), ...arrivals] : [],
  };
}
