import { baseType, workshop } from "../sql/catalog-snippets";
import type { Routine } from "../sql/statement";
import { liftForce, RESTORE_FORCE } from "./row-security";

/** SQL for what PREPARE_TRANSLATION leaves for USING. */
export const TRANSLATION = "current_setting('revgraph.translation')";

/**
 * Makes a function that gives, for each row, the column `taken` of the row that it refers to. A change of type then
 * calls it. Unlike an UPDATE, that fires no trigger, and breaks no unique key halfway. A row that refers to nothing keeps its value.
 */
export const PREPARE_TRANSLATION: Routine = {
  name: "prepare_translation",
  parameters: [
    "target regclass",
    "column_name text",
    "new_type text",
    "parent regclass",
    "own_columns text[]",
    "parent_columns text[]",
    "taken text",
  ],
  body: `DECLARE
  helper text := ${workshop("target")} || '.revgraph_translation'; col record; own text; matches text; problem text; shown text;
BEGIN
  EXECUTE format('LOCK TABLE %s; LOCK TABLE %s IN SHARE MODE', target, parent);
  SELECT attnum, format_type(${baseType("coalesce(new_type::regtype, atttypid)")}, -1) AS type INTO col FROM pg_attribute WHERE attrelid = target AND attname = column_name;
  IF NOT FOUND THEN RAISE undefined_column USING MESSAGE = format('column %I of %s does not exist', column_name, target); END IF;
  -- The new values could satisfy such a key by chance.
  SELECT format('the foreign key %I of %s rests on %s.%I, whose values are being replaced', conname, conrelid::regclass, target, column_name) INTO problem
    FROM pg_constraint WHERE contype = 'f' AND (conrelid = target AND col.attnum = ANY (conkey) OR confrelid = target AND col.attnum = ANY (confkey));
  IF FOUND THEN
    RAISE dependent_objects_still_exist USING MESSAGE = problem, HINT = 'Drop that key before this step, translate its column too, and add it again afterwards.';
  END IF;

  SELECT string_agg(format('child.%I', mine), ', ') INTO own FROM unnest(own_columns) mine;
  BEGIN
    SELECT string_agg(format('child.%I = parent.%I', mine, theirs), ' AND ') INTO matches FROM unnest(own_columns, parent_columns) pairs (mine, theirs);
    EXECUTE format('EXPLAIN SELECT FROM %s child JOIN %s parent ON %s', target, parent, matches);
  EXCEPTION WHEN undefined_function THEN
    SELECT string_agg(format('child.%I::text = parent.%I::text', mine, theirs), ' AND ') INTO matches FROM unnest(own_columns, parent_columns) pairs (mine, theirs);
  END;
  ${liftForce("VALUES (target), (parent)")};
  -- A publication of all tables leaves out one that is not logged.
  EXECUTE CASE WHEN has_database_privilege(current_database(), 'TEMP') THEN 'CREATE' ELSE 'CREATE UNLOGGED' END || format(' TABLE %s AS SELECT DISTINCT ROW(%s)::text COLLATE "C" AS old, parent.%I::text COLLATE "C" AS new
    FROM %s child LEFT JOIN %s parent ON %s WHERE num_nulls(%2$s) = 0 OR %7$L AND child.%8$I IS NOT NULL',
    helper, own, taken, target, parent, matches, column_name = ANY (own_columns), column_name);
  ${RESTORE_FORCE};
  EXECUTE format('SELECT old, CASE count(new) WHEN 0 THEN $1 ELSE $2 END FROM %s GROUP BY old HAVING count(new) <> 1 OR count(*) <> 1 LIMIT 1', helper)
    INTO shown, problem USING 'no', 'more than one';
  IF problem IS NOT NULL THEN
    RAISE data_exception USING MESSAGE = format('%s (%s) holds %s, for which %s has %s %I', target, array_to_string(own_columns, ', '), shown, parent, problem, taken),
      HINT = format('Before this step, give each such row of %s one %I, with op.update or op.backfill.', parent, taken);
  END IF;
  EXECUTE format('CREATE INDEX ON %1$s (old); ANALYZE %1$s; CREATE FUNCTION %1$s(text) RETURNS text STABLE LANGUAGE sql AS %2$L',
    helper, format('SELECT new FROM %s WHERE old = $1 COLLATE "C"', helper));
  PERFORM set_config('revgraph.helper', helper, true), set_config('revgraph.translation',
    format('coalesce(%s(ROW(%s)::text), %I::text)::%s', helper, (SELECT string_agg(quote_ident(mine), ', ') FROM unnest(own_columns) mine), column_name, col.type), true);
END`,
};

export const END_TRANSLATION: Routine = {
  name: "end_translation",
  parameters: [],
  body: "EXECUTE format('DROP FUNCTION %1$s(text); DROP TABLE %1$s', current_setting('revgraph.helper'))",
};
