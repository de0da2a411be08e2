import type { Routine } from "../sql/statement";
import { DEFAULT_SHELF } from "./dependents";

/**
 * No statement turns a column into a generated one, so it is made anew, which costs no values of its own. This notes
 * how, before the column is dropped.
 */
export const NOTE_COLUMN: Routine = {
  name: "note_column",
  parameters: ["target regclass", "column_name text", "new_type text", "new_collation text"],
  body: `DECLARE
  definition text;
BEGIN
  SELECT format('%I %s', attname, coalesce(new_type, format_type(atttypid, atttypmod))) || coalesce(' COLLATE ' || (
    SELECT coalesce(quote_ident(new_collation), nullif(attcollation, 0)::regcollation::text) FROM pg_type
    WHERE oid = coalesce(new_type::regtype, atttypid) AND typcollation <> 0), '')
  INTO definition FROM pg_attribute WHERE attrelid = target AND attname = column_name;
  IF NOT FOUND THEN RAISE undefined_column USING MESSAGE = format('column %I of %s does not exist', column_name, target); END IF;
  PERFORM set_config('revgraph.column', definition, true);
END`,
};

export const ADD_NOTED_COLUMN: Routine = {
  name: "add_noted_column",
  parameters: ["target regclass", "column_name text", "expression text", "stays_required boolean"],
  body: `BEGIN
  EXECUTE format('ALTER TABLE %s ADD COLUMN %s GENERATED ALWAYS AS (%s) STORED', target, current_setting('revgraph.column'), expression);
  IF NOT stays_required THEN
    PERFORM set_config('revgraph.${DEFAULT_SHELF}', array_replace(current_setting('revgraph.${DEFAULT_SHELF}')::text[],
      format('ALTER TABLE %s ALTER COLUMN %I SET NOT NULL', target, column_name), 'SELECT')::text, true);
  END IF;
END`,
};
