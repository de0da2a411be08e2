import { baseType } from "../sql/catalog-snippets";

/** The blocks in this file share these parameters and variables with the routine that they stand in. */
export const CONVERSION_PARAMETERS = [
  "target regclass",
  "column_name text",
  "new_type text",
  "new_collation text",
  "conversion text",
];
export const CONVERSION_VARIABLES = `old record; new record; col text := quote_ident(column_name); source text; source_type text; has_subquery boolean := false;
  remedy text := 'Correct such values first, or say how they convert, with using: "<SQL>".';
  converted text; result text; back text; widest text; changed text; differs text; culprit text;`;

/** Of the type `t`, and for an array of its elements. */
const TYPE_FACTS = `format_type(t.oid, -1) AS base, t.typcategory AS category, format_type(t.typelem, -1) AS element,
    t.typnamespace::regnamespace AS namespace,
    coalesce((SELECT typname FROM pg_type WHERE oid = ${baseType("t.typelem")} AND t.typcategory = 'A'), t.typname) AS name`;

const hasCast = (from: string, to: string): string =>
  `EXISTS (SELECT FROM pg_cast WHERE castsource = (${from})::regtype AND casttarget = (${to})::regtype)`;

/** Where the server has no cast between two shapes, `source` is the value in the new one. */
const RESHAPE = `source := format('%s::%s', col, old.base); source_type := old.base;
    IF ${hasCast("old.base", "new.base")} OR new.category = 'A' AND EXISTS (
      SELECT FROM pg_cast JOIN pg_type t ON t.oid = casttarget WHERE castsource = old.base::regtype AND typcategory = 'A') THEN
      NULL;
    ELSIF old.name = 'hstore' AND old.category <> 'A' AND new.category = 'A' THEN
      source := format('%s.hstore_to_array(%s)', old.namespace, col); source_type := 'text[]';
    ELSIF old.category = 'A' AND new.base IN ('json', 'jsonb') THEN
      source := format('to_jsonb(%s)', col); source_type := 'jsonb';
    ELSIF old.base IN ('json', 'jsonb') AND new.category = 'A' THEN
      source := format('CASE WHEN %1$s IS NOT NULL THEN ARRAY(SELECT revgraph_item%2$s FROM jsonb_array_elements(%1$s::jsonb) revgraph_item) END',
        col, CASE WHEN new.element IN ('json', 'jsonb') THEN '::text' ELSE ' #>> ''{}''' END);
      source_type := 'text[]'; has_subquery := true;
    ELSIF old.base = 'bytea' AND new.category = 'S' THEN
      source := format('convert_from(%s, ''UTF8'')', col); source_type := 'text';
    ELSIF old.category = 'S' AND new.base = 'bytea' THEN
      source := format('convert_to(%s, ''UTF8'')', col); source_type := 'bytea';
    ELSIF old.category = 'A' AND new.category <> 'A' THEN
      source := col || '[1]'; source_type := old.element;
      changed := format('cardinality(%1$s) <> 1 OR array_lower(%1$s, 1) <> 1 OR array_ndims(%1$s) <> 1', col);
    ELSIF old.category <> 'A' AND new.category = 'A' THEN
      source := format('CASE WHEN %s IS NOT NULL THEN ARRAY[%s] END', col, source); source_type := old.base || '[]';
      -- Text that may be a list, such as TypeORM's simple-array, is not taken for one element.
      IF old.category = 'S' THEN
        changed := format('%s::text ~ %L', col, '^$|,|^[[{]');
        remedy := format('Say how it splits, as in using: "string_to_array(%s, '','')", or using: "ARRAY[%1$s]".', replace(col, '"', '\\"'));
      END IF;
    ELSIF old.base IN ('smallint', 'bigint') AND new.base = 'boolean' OR old.base = 'boolean' AND new.base IN ('smallint', 'bigint') THEN
      source := col || '::integer'; source_type := 'integer';
    END IF`;

/** Sets `into` to SQL that casts a value: by the server's cast, or else through text. */
function cast(into: string, value: string, from: string, to: string): string {
  to = `(${to})`;
  return `DECLARE
      hstore regnamespace := (SELECT typnamespace FROM pg_type WHERE oid = ${to}::regtype AND typname = 'hstore');
      list text := (SELECT min(casttarget::regtype::text) FROM pg_cast JOIN pg_type t ON t.oid = casttarget
        WHERE castsource = ${from}::regtype AND typcategory = 'A' AND right(${to}, 2) = '[]');
    BEGIN
      EXECUTE format('SELECT NULL::%s::%s', ${from}, ${to});
      -- The direct cast keeps only 15 digits.
      IF rtrim(${from}, '[]') IN ('real', 'double precision') AND rtrim(${to}, '[]') = 'numeric' THEN RAISE cannot_coerce; END IF;
      ${into} := format('(%s)::%s', ${value}, ${to});
    EXCEPTION WHEN cannot_coerce THEN
      IF hstore IS NOT NULL AND ${from} IN ('json', 'jsonb') THEN
        ${into} := format('CASE WHEN %1$s IS NOT NULL THEN (SELECT coalesce(%2$s.hstore(array_agg(revgraph_key), array_agg(revgraph_value)), '''')
          FROM jsonb_each_text((%1$s)::jsonb) pairs (revgraph_key, revgraph_value)) END', ${value}, hstore);
        has_subquery := true;
      ELSIF (SELECT typtype = 'm' FROM pg_type WHERE oid = ${from}::regtype) AND ${hasCast(to, from)} THEN
        ${into} := format('range_merge(%s)', ${value});
      ELSE
        ${into} := format('(%s)%s::text::%s', ${value}, '::' || list, ${to});
      END IF;
    END`;
}

/** The same base type with a limit that is no tighter, or another type that holds every value. No row need be read. */
const ALWAYS_FITS = String.raw`old.base = new.base AND NOT new.is_domain AND new.base !~ '^(bpchar|"bit")'
      AND (new.name <> 'interval' OR new_type !~ '[a-z] +[a-z]') AND (new_type !~ '\('
        OR old.category IN ('S', 'N', 'D', 'T', 'V') AND substring(new_type FROM '\((\d+)')::int >= substring(old.spelt FROM '\((\d+)')::int
        AND substring(new_type FROM ',\s*(\d+)\)') IS NOT DISTINCT FROM substring(old.spelt FROM ',(\d+)\)'))
      OR new_type IN (old.spelt, 'text', 'varchar')
      OR source_type IN ('json', 'jsonb') AND new.base IN ('json', 'jsonb')
      OR (source_type, new.base) IN (('smallint', 'integer'), ('smallint', 'bigint'), ('integer', 'bigint'))`;

const isText = (type: string): string =>
  `EXISTS (SELECT FROM pg_type WHERE oid = rtrim(${type}, '[]')::regtype AND (typcategory = 'S' OR typname = 'char'))`;

/** Sets `differs`. No operator of the types is named, since those of an extension need not be on the search path. */
const COMPARE = String.raw`differs := format('%s::text <> (%s)::text', result, source);
      IF ${isText("new.base")} THEN
        IF new.category = 'A' THEN differs := format('%s::text[] <> (%s)::text[]', result, source); END IF;
      ELSIF source_type = 'text[]' AND new.name = 'hstore' THEN
        differs := format('2 * (SELECT count(*) FROM jsonb_object_keys(%s::jsonb)) <> cardinality(%s)', result, source);
      ELSIF ${isText("source_type")} THEN
        -- Text may spell a value in many ways, so it is compared as the widest type that can read it.
        widest := coalesce(CASE
          WHEN new.name IN ('float4', 'float8', 'numeric', 'money') THEN 'numeric'
          WHEN new.name IN ('date', 'timestamp', 'timestamptz') THEN 'timestamptz'
          WHEN new.name = 'time' THEN 'timetz'
          WHEN new.name IN ('daterange', 'tsrange') THEN 'tstzrange'
          WHEN new.name = 'bit' THEN 'varbit'
          WHEN new.name IN ('vector', 'halfvec') THEN 'jsonb' END || CASE new.category WHEN 'A' THEN '[]' ELSE '' END, new.base);
        differs := differs || ' AND ' || CASE
          WHEN new.name IN ('time', 'timetz') AND new.category <> 'A' THEN format('(%s::timetz <> (%2$s)::timetz OR %2$s ~ %3$L)', result, source, '\d[-/.]\d+[-/.]\d')
          WHEN new.name = 'geography' AND new.category <> 'A' THEN format('%3$s.ST_AsBinary(%1$s) <> %3$s.ST_AsBinary((%2$s)::%3$s.geometry)', result, source, new.namespace)
          WHEN widest = new.base AND new.name NOT IN ('numeric', 'interval') THEN format('%s::text <> %s::text', result, converted)
          ELSE format('%s::%4$s::%3$s <> (%2$s)::text::%3$s', result, source, widest, CASE new.name WHEN 'money' THEN widest ELSE 'text' END) END;
      ELSE
        -- A value has changed if it reads differently and does not convert back.
        ${cast("back", "result", "new.base", "CASE old.name WHEN 'bit' THEN old.spelt ELSE source_type END")};
        widest := CASE source_type WHEN 'json' THEN 'jsonb' ELSE source_type END;
        differs := differs || format(' AND (%s)::%3$s::text <> (%2$s)::%3$s::text', back, source, widest);
        BEGIN
          EXECUTE format('SELECT ARRAY[]::%1$s[] = ARRAY[]::%1$s[]', rtrim(widest, '[]'));
          differs := differs || format(' AND ARRAY[(%s)::%3$s] <> ARRAY[(%2$s)::%3$s]', back, source, widest);
        EXCEPTION WHEN undefined_function OR undefined_object THEN NULL;
        END;
      END IF`;

/**
 * Works out how a column's values become those of the new type. That leaves `conversion` null where an assignment does
 * it, and sets `changed` to a condition for a value that does not survive, if there can be one.
 */
export const WORK_OUT_CONVERSION = String.raw`SELECT ${TYPE_FACTS}, format_type(atttypid, atttypmod) AS spelt, attnum, attidentity, attgenerated,
    nullif(attcollation, (SELECT typcollation FROM pg_type WHERE oid = atttypid)) AS collation_id,
    (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE (adrelid, adnum) = (attrelid, attnum)) AS default_sql
  INTO old FROM pg_attribute JOIN pg_type t ON t.oid = ${baseType("atttypid")} WHERE attrelid = target AND attname = column_name;
  IF NOT FOUND THEN RAISE undefined_column USING MESSAGE = format('column %I of %s does not exist', column_name, target); END IF;
  new_type := coalesce(new_type, old.spelt);
  SELECT ${TYPE_FACTS}, t.typcollation <> 0 AS is_collatable, t.oid <> new_type::regtype AS is_domain
  INTO new FROM pg_type t WHERE t.oid = ${baseType("new_type::regtype")};

  IF conversion IS NOT NULL THEN
    EXECUTE format(E'EXPLAIN SELECT (%s\n) FROM %s', conversion, target);
  ELSIF old.attgenerated = '' THEN
    ${RESHAPE};
    -- A number becomes as many bits as the type has.
    ${cast("converted", "source", "source_type", "CASE WHEN new.name = 'bit' AND old.category = 'N' THEN new_type ELSE new.base END")};
    IF has_subquery OR old.base <> new.base AND NOT (old.category = 'S' AND new.category = 'S') THEN conversion := converted; END IF;
    result := format('(%s)::%s', converted, new_type);
    IF (${ALWAYS_FITS}) IS NOT TRUE THEN
      DECLARE converts_by_subquery boolean := has_subquery;
      BEGIN
        ${COMPARE};
        has_subquery := converts_by_subquery;
      END;
      changed := concat_ws(' OR ', changed, format('num_nulls(%s) > num_nulls(%s)', result, source), differs);
    END IF;
  END IF`;

/** @param rows SQL for the text that follows FROM */
export function requireFit(rows: string): string {
  return `IF changed IS NOT NULL THEN
    BEGIN
      EXECUTE format('SELECT quote_literal(left(%s::text, 200)) FROM %s WHERE %s LIMIT 1', col, ${rows}, changed) INTO culprit;
    -- Extensions report bad input under any of these.
    EXCEPTION WHEN data_exception OR integrity_constraint_violation OR syntax_error OR internal_error THEN
      culprit := format('a value (%s)', SQLERRM);
    END;
    IF culprit IS NOT NULL THEN
      RAISE data_exception USING MESSAGE = format('%s.%s holds %s, which does not fit %s unchanged', target, col, culprit, new_type),
        HINT = remedy;
    END IF;
  END IF`;
}
