import { generatedName } from "../sql/catalog-snippets";
import type { Routine } from "../sql/statement";

/**
 * After a rename, the names that the server made up follow: those of sequences and, from PostgreSQL 18, of NOT NULL
 * constraints. Give `old_table`, or `old_column` with `new_column`.
 */
export const FOLLOW_RENAME: Routine = {
  name: "follow_rename",
  parameters: ["target regclass", "old_table text", "old_column text", "new_column text"],
  body: `DECLARE
  col record; own_sequence regclass; new_name text;
BEGIN
  FOR col IN SELECT attname::text AS name, attnum, relname::text AS table_name, relnamespace,
      coalesce(old_table, relname) AS was_table, coalesce(old_column, attname) AS was_name
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
    WHERE attrelid = target AND attnum > 0 AND NOT attisdropped AND attname = coalesce(new_column, attname)
  LOOP
    own_sequence := pg_get_serial_sequence(target::text, col.name);
    new_name := ${generatedName("col.table_name", "col.name", "seq")};
    IF (SELECT relname FROM pg_class WHERE oid = own_sequence) = ${generatedName("col.was_table", "col.was_name", "seq")}
      AND NOT EXISTS (SELECT FROM pg_class WHERE relname = new_name AND relnamespace = col.relnamespace) THEN
      EXECUTE format('ALTER SEQUENCE %s RENAME TO %I', own_sequence, new_name);
    END IF;
    new_name := ${generatedName("col.table_name", "col.name", "not_null")};
    BEGIN
      EXECUTE coalesce((SELECT format('ALTER TABLE %s RENAME CONSTRAINT %I TO %I', target, conname, new_name) FROM pg_constraint
      WHERE conrelid = target AND contype = 'n' AND conkey = ARRAY[col.attnum] AND coninhcount = 0
        AND conname = ${generatedName("col.was_table", "col.was_name", "not_null")}
        AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = target AND conname = new_name)), 'SELECT');
    -- The server would rename it in each partition too, where it may have another name.
    EXCEPTION WHEN undefined_object THEN NULL;
    END;
  END LOOP;
END`,
};
