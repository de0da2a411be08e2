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
        WHERE (refclassid, refobjid, refobjsubid) = ('pg_class'::regclass, target, old.attnum)
          AND (indexrelid IS NOT NULL OR c.oid IS NOT NULL OR classid = 'pg_statistic_ext'::regclass)) dependents (description, is_plain)
    ) ranked WHERE rank = 1`;

/**
 * Changes a column's type. The server rounds numbers and times and trims spaces without a word, so unless the user
 * gives the conversion, each value is first shown to survive it. A null `new_collation` keeps the present one.
 */
export const RETYPE: Routine = {
  name: "retype",
  parameters: CONVERSION_PARAMETERS,
  body: String.raw`DECLARE
  ${CONVERSION_VARIABLES} helper text; old_default text; own_sequence text;
BEGIN
  EXECUTE format('LOCK TABLE %s', target);
  ${WORK_OUT_CONVERSION};
  ${liftForceForKeys(`SELECT target::oid UNION ${keyEnds("conrelid = target AND old.attnum = ANY (conkey) OR confrelid = target AND old.attnum = ANY (confkey)")}`)};
  ${requireFit("target")};
  -- USING takes no subquery.
  IF has_subquery THEN
    helper := ${workshop("target")} || '.revgraph_convert';
    EXECUTE format('CREATE FUNCTION %s(%s %s) RETURNS %s LANGUAGE sql AS %L', helper, col, old.base, new.base, 'SELECT ' || converted);
    conversion := format('%s(%s)', helper, col);
  END IF;

  IF old.base <> new.base AND old.attgenerated = '' AND old.default_sql NOT LIKE 'nextval(%' THEN
    old_default := regexp_replace(old.default_sql, '^(''(?:[^'']|'''')*'')::[\w ."\[\]]+$', '\1');
    EXECUTE format('ALTER TABLE %s ALTER COLUMN %s DROP DEFAULT', target, col);
  END IF;
  BEGIN
    EXECUTE format('ALTER TABLE %s ALTER COLUMN %s TYPE %s', target, col, new_type)
      || CASE WHEN new.is_collatable THEN coalesce(' COLLATE ' || coalesce(quote_ident(new_collation), old.collation_id::regcollation::text), '') ELSE '' END
      || coalesce(' USING ' || conversion, '');
  EXCEPTION WHEN undefined_function OR ambiguous_function OR undefined_object OR datatype_mismatch OR cannot_coerce OR invalid_object_definition THEN
    culprit := (${REBUILT_ALONG});
    IF culprit IS NULL THEN RAISE; END IF;
    RAISE USING ERRCODE = SQLSTATE, MESSAGE = format('%s.%s cannot become %s: %s', target, col, new_type, SQLERRM),
      DETAIL = E'What depends on the column has to fit its new type:\n' || culprit,
      HINT = 'Drop the object that does not fit before this step, and make it again afterwards.';
  END;
  ${RESTORE_FORCE};
  IF old_default IS NOT NULL THEN
    BEGIN
      EXECUTE format('ALTER TABLE %s ALTER COLUMN %s SET DEFAULT %s', target, col, old_default);
    EXCEPTION WHEN datatype_mismatch OR data_exception THEN
      RAISE datatype_mismatch USING MESSAGE = format('the default of %s.%s, %s, does not fit %s', target, col, old_default, new_type),
        HINT = 'Give the column its new default in the same call, or default: null.';
    END;
  END IF;
  IF helper IS NOT NULL THEN EXECUTE format('DROP FUNCTION %s(%s)', helper, old.base); END IF;
  own_sequence := pg_get_serial_sequence(target::text, column_name);
  IF own_sequence IS NOT NULL AND old.attidentity = '' AND new.base IN ('smallint', 'integer', 'bigint') THEN
    EXECUTE format('ALTER SEQUENCE %s AS %s', own_sequence, new.base);
  END IF;
END`,
};
