import type { Routine } from "../sql/statement";

/**
 * Changes a column's type. The server rounds numbers and times and trims spaces without a word, so unless the user
 * gives the conversion, each value is first shown to survive it. A null `new_collation` keeps the present one.
 */
export const RETYPE: Routine = {
  name: "retype",
  parameters: ["target regclass", "column_name text", "new_type text", "new_collation text", "conversion text"],
  body: String.raw`DECLARE
  old record; new record; col text := quote_ident(column_name); source text := col; source_type text;
  remedy text := 'Correct such values first, or say how they convert, with using: "<SQL>".';
  text_types constant text[] := ARRAY['text', 'character varying', 'bpchar', 'citext'];
  converted text; result text; widest text; brackets text; changed text; culprit text; old_default text; own_sequence text; is_forced boolean;
BEGIN
  EXECUTE format('LOCK TABLE %s', target);
  SELECT format_type(atttypid, atttypmod) AS spelt, format_type(atttypid, -1) AS base, typcategory AS category,
    format_type(typelem, -1) AS element, nullif(attcollation, typcollation) AS collation_id, attidentity, attgenerated,
    (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE (adrelid, adnum) = (attrelid, attnum)) AS default_sql
  INTO old FROM pg_attribute JOIN pg_type t ON t.oid = atttypid WHERE attrelid = target AND attname = column_name;
  IF NOT FOUND THEN RAISE undefined_column USING MESSAGE = format('column %I of %s does not exist', column_name, target); END IF;
  new_type := coalesce(new_type, old.spelt);
  SELECT format_type(oid, -1) AS base, typcategory AS category, typcollation <> 0 AS is_collatable
  INTO new FROM pg_type WHERE oid = new_type::regtype;
  brackets := CASE new.category WHEN 'A' THEN '[]' ELSE '' END;

  IF conversion IS NULL AND old.attgenerated = '' THEN
    source_type := old.base;
    IF old.category = 'A' AND new.base IN ('json', 'jsonb') THEN
      source := format('to_jsonb(%s)', col); source_type := 'jsonb';
    ELSIF old.base IN ('json', 'jsonb') AND new.category = 'A' THEN
      -- USING takes no subquery.
      CREATE FUNCTION pg_temp.revgraph_elements(list jsonb, as_json boolean) RETURNS text[] STRICT LANGUAGE sql
        AS 'SELECT ARRAY(SELECT CASE WHEN as_json THEN item::text ELSE item #>> ''{}'' END FROM jsonb_array_elements(list) item)';
      source := format('pg_temp.revgraph_elements(%s::jsonb, %L)', col, new.base ~ '^json'); source_type := 'text[]';
    ELSIF old.base = 'bytea' AND new.category = 'S' THEN
      source := format('convert_from(%s, ''UTF8'')', col); source_type := 'text';
    ELSIF old.category = 'S' AND new.base = 'bytea' THEN
      source := format('convert_to(%s, ''UTF8'')', col); source_type := 'bytea';
    ELSIF old.category = 'A' AND new.category <> 'A' THEN
      source := col || '[1]'; source_type := old.element;
    ELSIF old.category <> 'A' AND new.category = 'A' THEN
      source := format('CASE WHEN %1$s IS NOT NULL THEN ARRAY[%1$s] END', col); source_type := old.base || '[]';
    ELSIF old.base IN ('smallint', 'bigint') AND new.base = 'boolean' OR old.base = 'boolean' AND new.base IN ('smallint', 'bigint') THEN
      source := col || '::integer'; source_type := 'integer';
    END IF;
    converted := format('(%s)::%s', source, new.base);
    BEGIN
      EXECUTE format('SELECT NULL::%s::%s', source_type, new.base);
      -- The direct cast keeps only 15 digits.
      IF source_type IN ('real', 'double precision') AND new.base = 'numeric' THEN RAISE cannot_coerce; END IF;
    EXCEPTION WHEN cannot_coerce THEN
      converted := format('(%s)::text::%s', source, new.base);
    END;
    IF old.base <> new.base AND NOT (old.category = 'S' AND new.category = 'S') THEN conversion := converted; END IF;

    result := format('(%s)::%s', converted, new_type);
    IF old.base = new.base AND new.base !~ '^(bpchar|"bit")' AND (new_type !~ '\('
        OR substring(new_type FROM '\((\d+)')::int >= substring(old.spelt FROM '\((\d+)')::int
        AND substring(new_type FROM ',\s*(\d+)\)') IS NOT DISTINCT FROM substring(old.spelt FROM ',(\d+)\)'))
      OR new_type IN (old.spelt, 'text', 'varchar')
      OR source_type IN ('json', 'jsonb') AND new.base IN ('json', 'jsonb')
      OR (source_type, new.base) IN (('smallint', 'integer'), ('smallint', 'bigint'), ('integer', 'bigint')) THEN
      changed := NULL;
    ELSIF rtrim(new.base, '[]') = ANY (text_types) THEN
      changed := format('%s::%3$s <> (%2$s)::%3$s', result, source, 'text' || brackets);
    ELSIF rtrim(source_type, '[]') = ANY (text_types) THEN
      -- Text may spell a value in many ways, so it is compared as the widest type that can read it.
      widest := CASE
        WHEN new.base ~ '^(real|double precision|numeric)\M' THEN 'numeric'
        WHEN new.base ~ '^(date|timestamp)\M' THEN 'timestamptz'
        WHEN new.base ~ '^time\M' THEN 'timetz'
        WHEN new.base ~ '^interval\M' THEN 'interval'
        WHEN new.base ~ '^"?bit\M' THEN 'varbit' END || brackets;
      changed := CASE WHEN widest IS NULL THEN result || ' IS NULL AND ' || col || ' IS NOT NULL'
        ELSE format('%s::text::%3$s <> (%2$s)::%3$s', result, source, widest) END;
    ELSE
      -- A value has changed if it reads differently and does not convert back.
      changed := format('%s::text <> (%s)::text AND ', result, source);
      BEGIN
        EXECUTE format('SELECT NULL::%1$s::%2$s = NULL::%2$s', new.base, source_type);
        changed := changed || format('%s::%s <> %s', result, source_type, source);
      EXCEPTION WHEN cannot_coerce OR undefined_function THEN
        changed := changed || format('%s::text::%s::text <> (%s)::text', result, source_type, source);
      END;
    END IF;
    IF source = col || '[1]' THEN changed := concat_ws(' OR ', format('cardinality(%s) <> 1', col), changed); END IF;
    -- Text that may be a list, such as TypeORM's simple-array, is not taken for one element.
    IF old.category = 'S' AND new.category = 'A' THEN
      changed := concat_ws(' OR ', format('%s ~ %L', col, '^$|,|^[[{]'), changed);
      remedy := format('Say how it splits, as in using: "string_to_array(%s, '','')", or using: "ARRAY[%1$s]".', replace(col, '"', '\"'));
    END IF;

    IF changed IS NOT NULL THEN
      is_forced := row_security_active(target);
      IF is_forced THEN EXECUTE format('ALTER TABLE %s NO FORCE ROW LEVEL SECURITY', target); END IF;
      BEGIN
        EXECUTE format('SELECT quote_literal(left(%s::text, 200)) FROM %s WHERE %s LIMIT 1', col, target, changed) INTO culprit;
      EXCEPTION WHEN data_exception THEN
        culprit := format('a value (%s)', SQLERRM);
      END;
      IF culprit IS NOT NULL THEN
        RAISE data_exception USING MESSAGE = format('%s.%s holds %s, which does not fit %s unchanged', target, col, culprit, new_type),
          HINT = remedy;
      END IF;
      IF is_forced THEN EXECUTE format('ALTER TABLE %s FORCE ROW LEVEL SECURITY', target); END IF;
    END IF;
  END IF;

  IF old.base <> new.base AND old.attgenerated = '' AND old.default_sql NOT LIKE 'nextval(%' THEN
    old_default := regexp_replace(old.default_sql, '^(''(?:[^'']|'''')*'')::[\w ."\[\]]+$', '\1');
    EXECUTE format('ALTER TABLE %s ALTER COLUMN %s DROP DEFAULT', target, col);
  END IF;
  EXECUTE format('ALTER TABLE %s ALTER COLUMN %s TYPE %s', target, col, new_type)
    || CASE WHEN new.is_collatable THEN coalesce(' COLLATE ' || coalesce(quote_ident(new_collation), old.collation_id::regcollation::text), '') ELSE '' END
    || coalesce(' USING ' || conversion, '');
  IF old_default IS NOT NULL THEN
    BEGIN
      EXECUTE format('ALTER TABLE %s ALTER COLUMN %s SET DEFAULT %s', target, col, old_default);
    EXCEPTION WHEN datatype_mismatch OR data_exception THEN
      RAISE datatype_mismatch USING MESSAGE = format('the default of %s.%s, %s, does not fit %s', target, col, old_default, new_type),
        HINT = 'Give the column its new default in the same call, or default: null.';
    END;
  END IF;
  IF source LIKE 'pg_temp.%' THEN DROP FUNCTION pg_temp.revgraph_elements(jsonb, boolean); END IF;
  own_sequence := pg_get_serial_sequence(target::text, column_name);
  IF own_sequence IS NOT NULL AND old.attidentity = '' AND new.base IN ('smallint', 'integer', 'bigint') THEN
    EXECUTE format('ALTER SEQUENCE %s AS %s', own_sequence, new.base);
  END IF;
END`,
};
