import { labelOf, type ObjectRef } from "@revgraph/schema-diff";
import { SET_OPTIONS } from "../catalog/extras-sources";
import { catalogOf } from "../objects/reference";
import { literal, nameLiteral } from "../sql/quote";
import { callRoutine, type Routine, type Statement } from "../sql/statement";
import { DEFAULT_SHELF } from "./dependents";

export const IS_REPLACED = "current_setting('revgraph.is_replaced')::boolean";

/** Says whether the object was changed in place. If so, the steps that would rebuild it find nothing to do. */
export const noteReplaced = (isReplaced: string): string =>
  `PERFORM set_config('revgraph.is_replaced', (${isReplaced})::text, true), set_config('revgraph.${DEFAULT_SHELF}', '{}', true),
    set_config('revgraph.${DEFAULT_SHELF}_notes', '{"unfilled": "{}", "key_ends": "{}", "extras": []}', true)`;

export const unlessReplaced = (oid: string): string => `CASE WHEN NOT ${IS_REPLACED} THEN ${oid} END`;

export const TRY_IN_PLACE: Routine = {
  name: "try_in_place",
  parameters: ["replacement text"],
  body: `BEGIN
  EXECUTE replacement;
  ${noteReplaced("true")};
EXCEPTION WHEN invalid_function_definition OR invalid_table_definition OR wrong_object_type THEN
  ${noteReplaced("false")};
END`,
};

export const UNLESS_REPLACED: Routine = {
  name: "unless_replaced",
  parameters: ["creation text"],
  body: `IF NOT ${IS_REPLACED} THEN EXECUTE creation; END IF`,
};

/** Before PostgreSQL 15, a column that a function generates or once generated is dropped with the function, unasked. */
export const SPARE_COLUMNS: Routine = {
  name: "spare_columns",
  parameters: ["routine oid", "is_carried boolean"],
  body: `DECLARE
  culprit text := (SELECT min(format('%s.%I', attrelid::regclass, attname)) FROM pg_depend JOIN pg_attribute ON (attrelid, attnum) = (objid, objsubid)
    WHERE (classid, refclassid, refobjid) = ('pg_class'::regclass, 'pg_proc'::regclass, routine) AND NOT (is_carried AND attgenerated <> ''));
BEGIN
  IF culprit IS NOT NULL THEN
    RAISE dependent_objects_still_exist USING MESSAGE = format('this server would drop the column %s along with %s, which generates it or once did', culprit, routine::regprocedure),
      HINT = 'First move its values to a new column, and drop that one.';
  END IF;
END`,
};

/**
 * Has what was noted of a dropped object go to its successor, which may have other arguments, or a table of another
 * name. A view's options are the new statement's to say.
 */
const HAND_OVER: Routine = {
  name: "hand_over",
  parameters: ["shelf text", "table_name text", "path text"],
  body: `DECLARE
  notes jsonb := current_setting('revgraph.' || shelf || '_notes');
BEGIN
  PERFORM set_config('revgraph.' || shelf || '_notes', jsonb_set(notes, '{extras}', coalesce((
    SELECT jsonb_agg(CASE WHEN extra @> '{"isOwn": true}' THEN jsonb_set(jsonb_set(extra,
        '{names,0}', coalesce(to_jsonb(table_name), extra #> '{names,0}')), '{names,2}', coalesce(to_jsonb(path), extra #> '{names,2}'))
      ELSE extra END ORDER BY place)
    FROM jsonb_array_elements(notes -> 'extras') WITH ORDINALITY noted (extra, place)
    WHERE NOT extra @> ${literal(JSON.stringify({ isOwn: true, template: SET_OPTIONS }))}), '[]'))::text, true);
END`,
};

export function handOver(ref: ObjectRef, oid: string, shelf = DEFAULT_SHELF): Statement {
  const table =
    ref.table !== undefined
      ? nameLiteral({ schema: ref.schema, name: ref.table })
      : ref.kind === "index"
        ? `(SELECT indrelid::regclass::text FROM pg_index WHERE indexrelid = ${oid})`
        : "NULL";
  const path =
    catalogOf(ref) === "pg_proc" ? `${oid}::regprocedure::text` : ref.kind === "index" ? nameLiteral(ref) : "NULL";
  return callRoutine(
    HAND_OVER,
    [literal(shelf), table, path],
    `hand the grants and the owner over to the new ${labelOf(ref)}`,
  );
}
