import { baseType, workshop } from "../sql/catalog-snippets";
import type { Routine } from "../sql/statement";
import { ALWAYS_FITS, cast, COMPARE, RESHAPE } from "./conversion";
import { keyEnds, liftForceForKeys, RESTORE_FORCE } from "./row-security";

/** Of the type `t`, and for an array of its elements. */
const TYPE_FACTS = `format_type(t.oid, -1) AS base, t.typcategory AS category, format_type(t.typelem, -1) AS element,
    t.typnamespace::regnamespace AS namespace,
    coalesce((SELECT typname FROM pg_type WHERE oid = ${baseType("t.typelem")} AND t.typcategory = 'A'), t.typname) AS name`;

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
  parameters: ["target regclass", "column_name text", "new_type text", "new_collation text", "conversion text"],
  body: String.raw`DECLARE
  old record; new record; col text := quote_ident(column_name); source text; source_type text; has_subquery boolean := false;
  remedy text := 'Correct such values first, or say how they convert, with using: "<SQL>".';
  converted text; result text; back text; widest text; changed text; differs text; culprit text; helper text; old_default text; own_sequence text;
BEGIN
  EXECUTE format('LOCK TABLE %s', target);
  SELECT ${TYPE_FACTS}, format_type(atttypid, atttypmod) AS spelt, attnum, attidentity, attgenerated,
    nullif(attcollation, (SELECT typcollation FROM pg_type WHERE oid = atttypid)) AS collation_id,
    (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE (adrelid, adnum) = (attrelid, attnum)) AS default_sql
  INTO old FROM pg_attribute JOIN pg_type t ON t.oid = ${baseType("atttypid")} WHERE attrelid = target AND attname = column_name;
  IF NOT FOUND THEN RAISE undefined_column USING MESSAGE = format('column %I of %s does not exist', column_name, target); END IF;
  new_type := coalesce(new_type, old.spelt);
  SELECT ${TYPE_FACTS}, t.typcollation <> 0 AS is_collatable, t.oid <> new_type::regtype AS is_domain
  INTO new FROM pg_type t WHERE t.oid = ${baseType("new_type::regtype")};
  ${liftForceForKeys(`SELECT target::oid UNION ${keyEnds("conrelid = target AND old.attnum = ANY (conkey) OR confrelid = target AND old.attnum = ANY (confkey)")}`)};

  IF conversion IS NOT NULL THEN
    EXECUTE format(E'EXPLAIN SELECT (%s\n) FROM %s', conversion, target);
  ELSIF old.attgenerated = '' THEN
    ${RESHAPE};
    -- A number becomes as many bits as the type has.
    ${cast("converted", "source", "source_type", "CASE WHEN new.name = 'bit' AND old.category = 'N' THEN new_type ELSE new.base END")};
    IF old.base <> new.base AND NOT (old.category = 'S' AND new.category = 'S') THEN conversion := converted; END IF;
    -- USING takes no subquery.
    IF has_subquery THEN
      helper := ${workshop("target")} || '.revgraph_convert';
      EXECUTE format('CREATE FUNCTION %s(%s %s) RETURNS %s LANGUAGE sql AS %L', helper, col, old.base, new.base, 'SELECT ' || converted);
      conversion := format('%s(%s)', helper, col);
    END IF;

    result := format('(%s)::%s', converted, new_type);
    IF (${ALWAYS_FITS}) IS NOT TRUE THEN
      ${COMPARE};
      changed := concat_ws(' OR ', changed, format('num_nulls(%s) > num_nulls(%s)', result, source), differs);
    END IF;
    IF changed IS NOT NULL THEN
      BEGIN
        EXECUTE format('SELECT quote_literal(left(%s::text, 200)) FROM %s WHERE %s LIMIT 1', col, target, changed) INTO culprit;
      -- Extensions report bad input under any of these.
      EXCEPTION WHEN data_exception OR integrity_constraint_violation OR syntax_error OR internal_error THEN
        culprit := format('a value (%s)', SQLERRM);
      END;
      IF culprit IS NOT NULL THEN
        RAISE data_exception USING MESSAGE = format('%s.%s holds %s, which does not fit %s unchanged', target, col, culprit, new_type),
          HINT = remedy;
      END IF;
    END IF;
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
