import { sameRights } from "../sql/catalog-snippets";
import type { Routine } from "../sql/statement";
import { DEFAULT_SHELF } from "./dependents";

/** Replaces an enum by one with other values, under the same name. `mapping` says what a stored value becomes. */
export const REBUILD_ENUM: Routine = {
  name: "rebuild_enum",
  parameters: ["target regtype", "new_values text[]", "mapping jsonb"],
  body: `DECLARE
  type_name text := target::text; old record; item record; entry record; culprit text; step text; converted text;
  changes jsonb := '{}'; shelved text[] := current_setting('revgraph.${DEFAULT_SHELF}');
BEGIN
  SELECT typarray, format('%s.%I', typnamespace::regnamespace, typname) AS full_name, ARRAY[
      format('ALTER TYPE %s OWNER TO %s', type_name, typowner::regrole),
      format('COMMENT ON TYPE %s IS %L', type_name, obj_description(oid, 'pg_type'))]
    || ${sameRights("typacl", "T", "typowner", "'TYPE ' || type_name")} AS settings INTO old FROM pg_type WHERE oid = target;
  SELECT key INTO culprit FROM jsonb_each_text(mapping) WHERE key NOT IN (SELECT enumlabel FROM pg_enum WHERE enumtypid = target);
  IF FOUND THEN RAISE data_exception USING MESSAGE = format('the map names %L, which is not a value of %s', culprit, type_name); END IF;

  FOR item IN SELECT attrelid::regclass AS relation, quote_ident(attname) AS col, atttypid <> target AS is_array
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
    WHERE atttypid IN (target, old.typarray) AND relkind IN ('r', 'p') AND attinhcount = 0 AND NOT attisdropped ORDER BY attrelid, attnum
  LOOP
    EXECUTE format('LOCK TABLE %s', item.relation);
    IF EXISTS (SELECT FROM pg_enum WHERE enumtypid = target AND enumlabel <> ALL (new_values) AND NOT mapping ? enumlabel) THEN
      EXECUTE format('SELECT label FROM (SELECT %s::text FROM %s) stored (label) WHERE label <> ALL ($1) AND NOT $2 ? label LIMIT 1',
        CASE WHEN item.is_array THEN format('unnest(%s)', item.col) ELSE item.col END, item.relation) INTO culprit USING new_values, mapping;
      IF culprit IS NOT NULL THEN
        RAISE data_exception USING MESSAGE = format('%s.%s still holds %L, which is being removed from %s', item.relation, item.col, culprit, type_name),
          HINT = format('Say what it becomes, with map: { %s: "<new value>" } in op.alterEnum.', to_json(culprit));
      END IF;
    END IF;
    IF item.is_array THEN
      -- Through stand-ins longer than any label, so that a value is not mapped twice.
      converted := item.col || '::text[]';
      FOR entry IN SELECT * FROM jsonb_each_text(mapping) LOOP
        converted := format('array_replace(%s, %L, %L)', converted, entry.key, repeat('-', 64) || entry.key);
      END LOOP;
      FOR entry IN SELECT * FROM jsonb_each_text(mapping) LOOP
        converted := CASE WHEN entry.value IS NULL THEN format('array_remove(%s, %L)', converted, repeat('-', 64) || entry.key)
          ELSE format('array_replace(%s, %L, %L)', converted, repeat('-', 64) || entry.key, entry.value) END;
      END LOOP;
    ELSE
      converted := format('CASE WHEN %1$L::jsonb ? %2$s::text THEN %1$L::jsonb ->> %2$s::text ELSE %2$s::text END', mapping, item.col);
    END IF;
    changes := changes || jsonb_build_object(item.relation::text, concat_ws(', ', changes ->> item.relation::text,
      format('ALTER COLUMN %1$s TYPE %2$s USING (%3$s)::%2$s', item.col, type_name || CASE WHEN item.is_array THEN '[]' ELSE '' END, converted)));
  END LOOP;

  EXECUTE format('ALTER TYPE %s RENAME TO %I', type_name, 'revgraph_old_' || target::oid);
  EXECUTE format('CREATE TYPE %s AS ENUM (%s)', old.full_name, (SELECT string_agg(quote_literal(label), ', ') FROM unnest(new_values) label));
  FOREACH step IN ARRAY old.settings LOOP EXECUTE step; END LOOP;
  FOR entry IN SELECT * FROM jsonb_each_text(changes) LOOP EXECUTE format('ALTER TABLE %s %s', entry.key, entry.value); END LOOP;
  EXECUTE format('DROP TYPE %s', target);

  -- A default that is a removed value follows the map, as the rows do.
  PERFORM set_config('revgraph.${DEFAULT_SHELF}', ARRAY(SELECT coalesce((
      SELECT left(make_sql, -length(suffix)) || format('SET DEFAULT %L', value)
      FROM jsonb_each_text(mapping), format('SET DEFAULT %L::%s', key, type_name) suffix
      WHERE right(make_sql, length(suffix)) = suffix AND key <> ALL (new_values)), make_sql)
    FROM unnest(shelved) make_sql)::text, true);
END`,
};
