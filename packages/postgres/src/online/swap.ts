import { keyEnds } from "../routines/row-security";
import { DEFAULT_SHELF, setAside } from "../routines/dependents";
import { noteExtras, reapplyExtras } from "../routines/extras";
import { baseType } from "../sql/catalog-snippets";
import { literal } from "../sql/quote";
import { callRoutine, type Routine, type Statement } from "../sql/statement";
import type { Locks } from "./locks";
import { regclass } from "./names";
import { attnumOf, keysAt, stateOf, type AlterColumn, type Shadow } from "./shadow-facts";

const NOTES = `current_setting('revgraph.${DEFAULT_SHELF}_notes')::jsonb`;

/** Reading the catalog takes longer than changing it, so this comes before the locks. */
const NOTE_IDENTITY: Routine = {
  name: "note_identity",
  parameters: ["target regclass", "column_name text"],
  body: `DECLARE extras jsonb := '[]';
BEGIN
  ${noteExtras(`SELECT 'pg_class'::regclass::oid, pg_get_serial_sequence(target::text, column_name)::regclass::oid, 0
    FROM pg_attribute WHERE attrelid = target AND attname = column_name AND attidentity <> ''`)};
  PERFORM set_config('revgraph.identity_extras', extras::text, true);
END`,
};

const REQUIRE_STATE: Routine = {
  name: "require_state",
  parameters: ["is_same boolean", "place text"],
  body: `IF NOT is_same THEN
  RAISE object_not_in_prerequisite_state USING MESSAGE = format('%s, or an index or constraint on it, was changed while it was being copied', place), HINT = 'Run this again.';
END IF`,
};

/**
 * Drops the column with all that `setAside` has found, and gives the shadow its name and its sequence. No statement
 * hands an identity's sequence to another column, so that one is made anew.
 * `stand_ins` has, by label, what takes the place of a statement that would build or scan. The `keys` come back NOT VALID.
 */
const SWAP: Routine = {
  name: "swap_column",
  parameters: ["target regclass", "column_name text", "shadow text", "settle text", "stand_ins jsonb", "keys jsonb"],
  body: `DECLARE
  own_sequence text := pg_get_serial_sequence(target::text, column_name); step text; identity_sql text; position record;
  numbering text := (SELECT CASE attidentity WHEN 'a' THEN 'ALWAYS' WHEN 'd' THEN 'BY DEFAULT' END FROM pg_attribute WHERE attrelid = target AND attname = column_name);
  new_type regtype := (SELECT ${baseType("atttypid")} FROM pg_attribute WHERE attrelid = target AND attname = shadow);
BEGIN
  IF own_sequence IS NOT NULL AND new_type IN ('int2'::regtype, 'int4'::regtype, 'int8'::regtype) THEN
    EXECUTE format('ALTER SEQUENCE %s AS %s', own_sequence, new_type);
  END IF;
  IF numbering IS NOT NULL THEN
    EXECUTE format('SELECT last_value, is_called FROM %s', own_sequence) INTO position;
    SELECT format('ALTER TABLE %s ALTER COLUMN %I ADD GENERATED %s AS IDENTITY (SEQUENCE NAME %s START %s INCREMENT %s MINVALUE %s MAXVALUE %s CACHE %s %s CYCLE)',
      target, column_name, numbering, own_sequence, seqstart, seqincrement, seqmin, seqmax, seqcache, CASE WHEN NOT seqcycle THEN 'NO' END)
    INTO identity_sql FROM pg_sequence WHERE seqrelid = own_sequence::regclass;
  END IF;
  FOR step IN SELECT format('ALTER SEQUENCE %s OWNED BY %s.%I', objid::regclass, target, shadow) FROM pg_depend JOIN pg_sequence ON seqrelid = objid
    WHERE (classid, refclassid, refobjid, refobjsubid, deptype) = ('pg_class'::regclass, 'pg_class'::regclass, target, ${attnumOf("target", "column_name")}, 'a')
  LOOP EXECUTE step; END LOOP;
  FOR step IN SELECT jsonb_array_elements_text(${NOTES} -> 'drops') LOOP EXECUTE step; END LOOP;
  EXECUTE format('ALTER TABLE %s RENAME COLUMN %I TO %I', target, shadow, column_name);
  EXECUTE settle;
  IF numbering IS NOT NULL THEN
    EXECUTE identity_sql;
    PERFORM setval(own_sequence, position.last_value, position.is_called);
    ${reapplyExtras(`jsonb_path_query_array(current_setting('revgraph.identity_extras')::jsonb, '$[*] ? (@.what != "its options" && @.what != "counting down")')`)};
  END IF;
  PERFORM set_config('revgraph.${DEFAULT_SHELF}', ARRAY(SELECT coalesce(stand_ins ->> label, make || CASE WHEN keys ? label THEN ' NOT VALID' ELSE '' END)
    FROM unnest(current_setting('revgraph.${DEFAULT_SHELF}')::text[]) WITH ORDINALITY shelved (make, place),
      LATERAL (SELECT ${NOTES} -> 'labels' ->> (place::int - 1)) it (label) ORDER BY place)::text, true);
END`,
};

export function prepareSwap({ table, state }: Shadow, change: AlterColumn, place: string): Statement[] {
  const { column } = change;
  const [target, name] = [regclass(table), literal(column)];
  return [
    callRoutine(
      REQUIRE_STATE,
      [`${stateOf(table, change)} = ${literal(state)}`, literal(place)],
      `make sure that ${place} is as it was`,
    ),
    setAside("shadowed", target, place, column),
    callRoutine(NOTE_IDENTITY, [target, name], `note the sequence of ${place}`),
  ];
}

export function swapLocks({ table }: Shadow, column: string): Locks {
  return {
    tables: `SELECT ${regclass(table)}::oid UNION ${keyEnds(keysAt(regclass(table), literal(column)))}`,
    views: `SELECT jsonb_array_elements_text(${NOTES} -> 'relations')::oid`,
    mode: "ACCESS EXCLUSIVE",
  };
}

/** @param settle what the column needs, once it has its name, before its dependents come back */
export function swap(
  { table, keys }: Shadow,
  column: string,
  shadow: string,
  settle: readonly string[],
  standIns: Readonly<Record<string, string>>,
): Statement {
  const args = [
    column,
    shadow,
    settle.join(";\n"),
    JSON.stringify(standIns),
    JSON.stringify(keys.map(({ label }) => label)),
  ];
  return callRoutine(SWAP, [regclass(table), ...args.map(literal)], `put the copy of ${column} in its place`);
}
