import type { ChangeOf, ObjectName } from "@revgraph/schema-diff";
import { findingExtensions } from "../changes/extension-path";
import { statementsFor } from "../changes/statements";
import { CONVERSION_PARAMETERS, CONVERSION_VARIABLES, WORK_OUT_CONVERSION } from "../routines/conversion";
import { repeatable } from "../sql/catalog-snippets";
import { dollarQuoted, literal, typeSql } from "../sql/quote";
import { callRoutine, settingFor, type Routine } from "../sql/statement";
import type { Fit } from "./fill";
import { SETTINGS_JSON, type HelperColumn } from "./helper-column";
import { AFTER_TABLE, helperName, nameJson, regclass, requalified } from "./names";
import { readsRows, Rehearsal } from "./rehearsal";
import { statementsIn, type Ask } from "./stage";

export type AlterColumn = ChangeOf<"alterColumn">;

/** An index, key or check on a column, which the shadow column gets too. */
export interface Part {
  readonly kind: "index" | "primaryKey" | "unique" | "check";
  readonly name: string;
  /** What `setAside` calls it. */
  readonly label: string;
  readonly standIn: string;
  readonly isUnique: boolean;
  /** On the shadow column. For an index, what follows its table. */
  readonly definition: string;
}

export interface Shadow {
  readonly table: ObjectName;
  /** The table as labels spell it. */
  readonly identity: string;
  readonly type: string;
  readonly default: string | null;
  readonly isRequired: boolean;
  /** The column has no default, and one for the new type would mean the same to it. */
  readonly takesDefault: boolean;
  readonly notNullName: string | null;
  readonly value: string;
  readonly fit: Fit | null;
  readonly settings: HelperColumn["settings"];
  readonly parts: readonly Part[];
  /** The valid foreign keys from and to the column. */
  readonly keys: readonly { readonly table: ObjectName; readonly name: string; readonly label: string }[];
  /** See `stateOf`. */
  readonly state: string;
  /** The server rewrites the table to add a column of the type, as for a domain with a check. */
  readonly isTypeChecked: boolean;
}

export const shadowName = (table: ObjectName, column: string): string => helperName(table, "shadow", column);

export function retypes({ patch: { type, collation, using } }: AlterColumn): boolean {
  return type !== undefined || collation !== undefined || using !== undefined;
}

export function attnumOf(table: string, column: string): string {
  return `(SELECT attnum FROM pg_attribute WHERE attrelid = ${table} AND attname = ${column})`;
}

/** A condition on `pg_constraint`, for the foreign keys from and to a column. */
export function keysAt(table: string, column: string): string {
  const attnum = attnumOf(table, column);
  return `contype = 'f' AND (conrelid = ${table} AND ${attnum} = ANY (conkey) OR confrelid = ${table} AND ${attnum} = ANY (confkey))`;
}

const labelOf = (catalog: string, oid: string): string =>
  `(SELECT type || ' ' || identity FROM pg_identify_object(${catalog}, ${oid}, 0))`;

/** Selects the indexes and checks that involve a column. */
function partsOn(table: string, column: string): string {
  const uses = (catalog: string, oid: string): string =>
    `EXISTS (SELECT FROM pg_depend WHERE (classid, objid, refclassid, refobjid, refobjsubid) = (${catalog}, ${oid}, 'pg_class'::regclass, ${table}, ${attnumOf(table, column)}))`;
  return `SELECT CASE key.contype WHEN 'p' THEN 'primaryKey' WHEN 'u' THEN 'unique' ELSE 'index' END AS kind, c.relname::text AS name,
      ${labelOf("coalesce(key.tableoid, c.tableoid)", "coalesce(key.oid, c.oid)")} AS label, indisunique AS is_unique, ${AFTER_TABLE} AS definition,
      (SELECT spcname FROM pg_tablespace WHERE oid = reltablespace) AS space, pg_get_expr(indpred, indrelid) AS predicate
    FROM pg_index JOIN pg_class c ON c.oid = indexrelid LEFT JOIN pg_constraint key ON conindid = indexrelid AND contype IN ('p', 'u', 'x')
    WHERE indrelid = ${table} AND (${uses("c.tableoid", "c.oid")} OR ${uses("key.tableoid", "key.oid")})
    UNION ALL SELECT 'check', conname, ${labelOf("c.tableoid", "c.oid")}, false, pg_get_constraintdef(oid), NULL, NULL
    FROM pg_constraint c WHERE conrelid = ${table} AND contype = 'c' AND ${attnumOf(table, column)} = ANY (conkey)`;
}

/** SQL for a digest of all that the shadow column is modelled on. */
export function stateOf(table: ObjectName, { column: name, patch }: AlterColumn): string {
  const [target, column] = [regclass(table), literal(name)];
  return `md5(concat_ws(' ', (SELECT concat_ws(' ', format_type(atttypid, atttypmod), attnotnull, attidentity${patch.default === undefined ? ", pg_get_expr(adbin, adrelid)" : ""})
      FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum) WHERE attrelid = ${target} AND attname = ${column}),
    ARRAY(SELECT label || definition FROM (${partsOn(target, column)}) parts WHERE name <> ${literal(shadowName(table, name))} ORDER BY label COLLATE "C"),
    ARRAY(SELECT (conname || pg_get_constraintdef(oid)) COLLATE "C" FROM pg_constraint WHERE ${keysAt(target, column)} ORDER BY 1)))`;
}

/** Gives the copy the column's parts, and has the server print them as they would be on the shadow column. */
const COPY_PARTS: Routine = {
  name: "copy_parts",
  parameters: ["target regclass", "copy regclass", "column_name text", "shadow text"],
  body: `DECLARE
  part record; twin record; stand_in text; parts jsonb := '[]';
BEGIN
  FOR part IN SELECT * FROM (${partsOn("target", "column_name")}) parts ORDER BY label LOOP
    stand_in := shadow || '_' || jsonb_array_length(parts);
    EXECUTE CASE part.kind WHEN 'check' THEN format('ALTER TABLE %s ADD CONSTRAINT %I ', copy, stand_in)
      ELSE format('CREATE %s INDEX %I ON %s ', CASE WHEN part.is_unique THEN 'UNIQUE' END, stand_in, copy) END || ${repeatable("part.definition")};
    EXECUTE format('ALTER TABLE %s RENAME COLUMN %I TO %I', copy, column_name, shadow);
    SELECT definition, coalesce(' WHERE ' || predicate, '') AS ending INTO STRICT twin FROM (${partsOn("copy", "shadow")}) twins WHERE name = stand_in;
    EXECUTE format('ALTER TABLE %s RENAME COLUMN %I TO %I', copy, shadow, column_name);
    parts := parts || jsonb_build_object('kind', part.kind, 'name', part.name, 'label', part.label, 'standIn', stand_in, 'isUnique', part.is_unique,
      'definition', left(twin.definition, length(twin.definition) - length(twin.ending)) || coalesce(' TABLESPACE ' || quote_ident(part.space), '') || twin.ending);
  END LOOP;
  PERFORM set_config('revgraph.parts', parts::text, true);
END`,
};

const NOTE_CONVERSION: Routine = {
  name: "note_conversion",
  parameters: CONVERSION_PARAMETERS,
  body: `DECLARE
  ${CONVERSION_VARIABLES}
BEGIN
  ${WORK_OUT_CONVERSION};
  PERFORM set_config('revgraph.conversion', json_build_object('value', coalesce(conversion, col) || E'\\n', 'settings', ${SETTINGS_JSON},
    'fit', CASE WHEN changed IS NOT NULL THEN json_build_object('column', col, 'type', new_type, 'changed', changed, 'remedy', remedy) END)::text, true);
END`,
};

function addLikeColumn(copy: ObjectName, column: string, shadow: string): string {
  const type = `(SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = ${regclass(copy)} AND attname = ${literal(column)})`;
  return `DO ${dollarQuoted(`BEGIN EXECUTE format('ALTER TABLE %s ADD COLUMN %I %s DEFAULT NULL', ${regclass(copy)}, ${literal(shadow)}, ${type}); END`)}`;
}

/** Changes the type on an empty copy with the column's indexes and checks. Null if the server does that without reading a row. */
export async function lookAtRetype(change: AlterColumn, ask: Ask): Promise<Shadow | null> {
  const rehearsal = await Rehearsal.of(change.table, ask);
  if (!rehearsal) return null;
  const { table, copy } = rehearsal;
  const { type, collation, using, timeZone, numbering, default: given } = change.patch;
  const [target, column, shadow] = [regclass(table), literal(change.column), shadowName(table, change.column)];
  const zone = timeZone === undefined ? undefined : settingFor("TimeZone", literal(timeZone));
  const newType = type === undefined ? null : typeSql(type);
  const noting = callRoutine(
    NOTE_CONVERSION,
    [target, column, literal(newType), "NULL", literal(using)],
    "work out the conversion",
  );
  const patch = {
    type,
    collation,
    using: using && requalified(using, table, copy),
    timeZone,
    default: given === undefined && numbering === null ? null : given,
  };
  const spelt = `format_type(twin.atttypid, twin.atttypmod) || coalesce(' COLLATE ' || nullif(twin.attcollation, 0)::regcollation, '')`;
  const twin = `pg_attribute twin WHERE twin.attrelid = ${regclass(copy)} AND twin.attname = ${column}`;
  // The server rebuilds the indexes of partitions whatever the change, and the copy has none.
  const hasHeirsParts = `EXISTS (SELECT FROM pg_inherits JOIN pg_depend ON (refclassid, refobjid) = ('pg_class'::regclass, inhrelid)
    LEFT JOIN pg_constraint k ON (classid, objid) = (k.tableoid, k.oid) LEFT JOIN pg_index ON (classid, objid) = ('pg_class'::regclass, indexrelid)
    WHERE inhparent = ${target} AND refobjsubid = ${attnumOf("inhrelid", column)} AND (contype IN ('p', 'u', 'x', 'c') OR indexrelid IS NOT NULL))`;
  const found = await rehearsal.run<Shadow | null>(
    ...findingExtensions([change], statementsIn([zone?.before, noting, zone?.after])),
    callRoutine(COPY_PARTS, [target, regclass(copy), column, literal(shadow)], "copy the indexes and checks"),
    ...rehearsal.watching("whole", statementsFor({ ...change, table: copy, patch })),
    ...rehearsal.watching("bare", [addLikeColumn(copy, change.column, shadow)]),
    `SELECT current_setting('revgraph.conversion')::jsonb || jsonb_build_object('type', (SELECT ${spelt} FROM ${twin}), 'parts', current_setting('revgraph.parts')::jsonb,
      'identity', (pg_identify_object('pg_class'::regclass, attrelid, 0)).identity, 'isRequired', attnotnull, 'state', ${stateOf(table, change)},
      'default', (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef, ${twin} AND (adrelid, adnum) = (twin.attrelid, twin.attnum)),
      'takesDefault', NOT atthasdef AND attidentity = '' AND (SELECT ARRAY[twin.atttypid, a.atttypid] <@ '{int2, int4, int8}'::regtype[]::oid[]
        OR ARRAY[twin.atttypid, a.atttypid] <@ '{text, varchar}'::regtype[]::oid[] FROM ${twin}),
      'notNullName', (SELECT conname FROM pg_constraint WHERE conrelid = attrelid AND contype = 'n' AND conkey = ARRAY[attnum]),
      'keys', ARRAY(SELECT json_build_object('table', ${nameJson("c")}, 'name', conname, 'label', ${labelOf("k.tableoid", "k.oid")})
        FROM pg_constraint k JOIN pg_class c ON c.oid = conrelid WHERE ${keysAt(target, column)} AND convalidated AND conparentid = 0 ORDER BY k.oid),
      'isTypeChecked', ${readsRows("bare")} AND current_setting('track_counts')::boolean)
    FROM pg_attribute a WHERE attrelid = ${target} AND attname = ${column} AND (${readsRows("whole")} OR ${hasHeirsParts})`,
  );
  return found && { ...found, table };
}
