import { workshop } from "../sql/catalog-snippets";
import type { Routine } from "../sql/statement";
import { CONVERSION_PARAMETERS, CONVERSION_VARIABLES, requireFit, WORK_OUT_CONVERSION } from "./conversion";
import { keyEnds, liftForceForKeys, RESTORE_FORCE } from "./row-security";

/** The server rebuilds these along with the column, and does not say which of them it fails on. */
const REBUILT_ALONG = `SELECT string_agg(description, E'\\n') FROM (
      SELECT description, rank() OVER (ORDER BY is_plain) FROM (
        SELECT DISTINCT pg_describe_object(classid, objid, 0) || coalesce(': ' || pg_get_indexdef(indexrelid), ': ' || pg_get_constraintdef(c.oid), ''),
          coalesce(contype IN ('p', 'u'), indexrelid IS NOT NULL AND indexprs IS NULL AND indpred IS NULL
            AND NOT EXISTS (SELECT FROM pg_opclass WHERE oid = ANY (indclass::oid[]) AND (NOT opcdefault OR opcmethod <> 403)))
        FROM pg_depend LEFT JOIN pg_index ON classid = 'pg_class'::regclass AND indexrelid = objid
        LEFT JOIN pg_constraint c ON classid = c.tableoid AND c.oid = objid AND contype <> 'n'
        WHERE (refclassid, refobjid) = ('pg_class'::regclass, target) AND refobjsubid = ANY (numbers)
          AND (indexrelid IS NOT NULL OR c.oid IS NOT NULL OR classid = 'pg_statistic_ext'::regclass)) dependents (description, is_plain)
    ) ranked WHERE rank = 1`;

/** Adds one column's clause to `clauses`, once its values are shown to fit, and notes what has to follow the rewrite. */
const PREPARE_COLUMN = String.raw`DECLARE
      column_name text := column_names[place]; new_type text := new_types[place]; conversion text := conversions[place];
      ${CONVERSION_VARIABLES} helper text; own_sequence text;
    BEGIN
  ${WORK_OUT_CONVERSION};
  ${requireFit("target")};
  -- USING takes no subquery.
  IF has_subquery THEN
    helper := ${workshop("target")} || '.revgraph_convert_' || place;
    EXECUTE format('CREATE FUNCTION %s(%s %s) RETURNS %s LANGUAGE sql AS %L', helper, col, old.base, new.base, 'SELECT ' || converted);
    conversion := format('%s(%s)', helper, col);
    afterwards := afterwards || format('DROP FUNCTION %s(%s)', helper, old.base);
  END IF;
  IF old.base <> new.base AND old.attgenerated = '' AND old.default_sql NOT LIKE 'nextval(%' THEN
    defaults[place] := regexp_replace(old.default_sql, '^(''(?:[^'']|'''')*'')::[\w ."\[\]]+$', '\1');
    EXECUTE format('ALTER TABLE %s ALTER COLUMN %s DROP DEFAULT', target, col);
  END IF;
  own_sequence := pg_get_serial_sequence(target::text, column_name);
  IF own_sequence IS NOT NULL AND old.attidentity = '' AND new.base IN ('smallint', 'integer', 'bigint') THEN
    afterwards := afterwards || format('ALTER SEQUENCE %s AS %s', own_sequence, new.base);
  END IF;
  new_types[place] := new_type;
  clauses := clauses || (format(E'ALTER COLUMN %s TYPE %s\n', col, new_type)
    || CASE WHEN new.is_collatable THEN coalesce(' COLLATE ' || coalesce(quote_ident(new_collations[place]), old.collation_id::regcollation::text), '') ELSE '' END
    || coalesce(' USING (' || conversion || E'\n)', ''));
    END`;

/**
 * Changes the types of columns, and adds others, with one rewrite. The server rounds numbers and times and trims spaces
 * without a word, so unless the user gives the conversion, each value is first shown to survive it. A null collation
 * keeps the present one.
 */
export const RETYPE_TOGETHER: Routine = {
  name: "retype_together",
  parameters: [
    "target regclass",
    "column_names text[]",
    "new_types text[]",
    "new_collations text[]",
    "conversions text[]",
    "additions text[]",
  ],
  body: String.raw`DECLARE
  numbers int2[]; clauses text[]; defaults text[]; afterwards text[] := '{}'; rebuilt text; step text;
BEGIN
  EXECUTE format('LOCK TABLE %s', target);
  numbers := ARRAY(SELECT attnum FROM pg_attribute WHERE attrelid = target AND attname = ANY (column_names));
  ${liftForceForKeys(`SELECT target::oid UNION ${keyEnds("conrelid = target AND numbers && conkey OR confrelid = target AND numbers && confkey")}`)};
  FOR place IN 1..cardinality(column_names) LOOP
    ${PREPARE_COLUMN};
  END LOOP;
  BEGIN
    EXECUTE format('ALTER TABLE %s %s', target, array_to_string(clauses || additions, ', '));
  EXCEPTION WHEN undefined_function OR ambiguous_function OR undefined_object OR datatype_mismatch OR cannot_coerce OR invalid_object_definition THEN
    rebuilt := (${REBUILT_ALONG});
    IF rebuilt IS NULL THEN RAISE; END IF;
    RAISE USING ERRCODE = SQLSTATE, MESSAGE = (SELECT string_agg(format('%s.%I cannot become %s', target, name, type), ', or ')
        FROM unnest(column_names, new_types) retyped (name, type)) || ': ' || SQLERRM,
      DETAIL = E'What depends on the column has to fit its new type:\n' || rebuilt,
      HINT = 'Drop the object that does not fit before this step, and make it again afterwards.';
  END;
  ${RESTORE_FORCE};
  FOR place IN 1..cardinality(column_names) LOOP
    CONTINUE WHEN defaults[place] IS NULL;
    BEGIN
      EXECUTE format('ALTER TABLE %s ALTER COLUMN %I SET DEFAULT %s', target, column_names[place], defaults[place]);
    EXCEPTION WHEN datatype_mismatch OR data_exception THEN
      RAISE datatype_mismatch USING HINT = 'Give the column its new default in the same call, or default: null.',
        MESSAGE = format('the default of %s.%I, %s, does not fit %s', target, column_names[place], defaults[place], new_types[place]);
    END;
  END LOOP;
  FOREACH step IN ARRAY afterwards LOOP EXECUTE step; END LOOP;
END`,
};

/** The same for one column. Journals know such a step by these parameters. */
export const RETYPE: Routine = {
  name: "retype",
  parameters: CONVERSION_PARAMETERS,
  body: `DECLARE
  column_names text[] := ARRAY[column_name]; new_types text[] := ARRAY[new_type]; new_collations text[] := ARRAY[new_collation];
  conversions text[] := ARRAY[conversion]; additions text[];
BEGIN
${RETYPE_TOGETHER.body};
END`,
};
