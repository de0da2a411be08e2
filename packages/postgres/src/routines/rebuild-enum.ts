import { baseType } from "../sql/catalog-snippets";
import type { Routine } from "../sql/statement";
import { DEFAULT_SHELF } from "./dependents";
import { liftForceForKeys, RESTORE_FORCE } from "./row-security";

/** The enum and the domains over it, each after the type that it is made of. */
const FAMILY = `WITH RECURSIVE family (id, depth) AS (SELECT target::oid, 0
    UNION ALL SELECT t.oid, depth + 1 FROM family JOIN pg_type base ON base.oid = id JOIN pg_type t ON t.typbasetype IN (id, base.typarray))
  SELECT id FROM family ORDER BY depth`;

const CREATE_TYPE = `CASE typtype
    WHEN 'e' THEN format('CREATE TYPE %s.%I AS ENUM (%s)', typnamespace::regnamespace, typname, (SELECT string_agg(quote_literal(label), ', ') FROM unnest(new_values) label))
    ELSE concat_ws(' ', format('CREATE DOMAIN %s.%I AS %s', typnamespace::regnamespace, typname, typbasetype::regtype),
      'DEFAULT ' || pg_get_expr(typdefaultbin, 0), CASE WHEN typnotnull THEN 'NOT NULL' END,
      (SELECT string_agg(format('; ALTER DOMAIN %s ADD CONSTRAINT %I %s', t.oid::regtype, conname, pg_get_constraintdef(oid)), '')
        FROM pg_constraint WHERE contypid = t.oid AND contype = 'c')) END`;

/** Replaces an enum by one with other values, under the same name. `mapping` says what a stored value becomes. */
export const REBUILD_ENUM: Routine = {
  name: "rebuild_enum",
  parameters: ["target regtype", "new_values text[]", "mapping jsonb"],
  body: `DECLARE
  type_name text := target::text; item record; entry record; culprit text; step text; converted text; makes text[]; holders oid[];
  changes jsonb := '{}'; shelved text[] := current_setting('revgraph.${DEFAULT_SHELF}'); types oid[] := ARRAY(${FAMILY});
  with_arrays oid[] := types || ARRAY(SELECT typarray FROM pg_type WHERE oid = ANY (types));
BEGIN
  makes := ARRAY(SELECT ${CREATE_TYPE} FROM pg_type t WHERE oid = ANY (types) ORDER BY array_position(types, oid));
  SELECT format('%s is the type of %s, which cannot change', type_name, CASE relkind WHEN 'c' THEN format('the attribute %I of the type %s', attname, c.oid::regclass)
      ELSE format('%I, the partition key of %s', attname, c.oid::regclass) END) INTO culprit
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid LEFT JOIN pg_partitioned_table ON partrelid = attrelid
    WHERE atttypid = ANY (with_arrays) AND (attnum = ANY (partattrs::int2[]) OR relkind = 'c');
  IF FOUND THEN
    RAISE feature_not_supported USING MESSAGE = culprit || ', so the enum cannot be rebuilt',
      HINT = 'Leave old values in the enum, and use a new value only in a later revision than the one that adds it.';
  END IF;
  SELECT key INTO culprit FROM jsonb_each_text(mapping) WHERE key NOT IN (SELECT enumlabel FROM pg_enum WHERE enumtypid = target);
  IF FOUND THEN RAISE data_exception USING MESSAGE = format('the map names %L, which is not a value of %s', culprit, type_name); END IF;

  holders := ARRAY(SELECT attrelid FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE atttypid = ANY (with_arrays) AND relkind IN ('r', 'p'));
  FOR item IN SELECT DISTINCT unnest(holders)::regclass AS relation ORDER BY 1 LOOP EXECUTE format('LOCK TABLE %s', item.relation); END LOOP;
  ${liftForceForKeys("SELECT unnest(holders)")};
  FOR item IN SELECT attrelid::regclass AS relation, quote_ident(attname) AS col, atttypid::regtype::text AS type,
      ${baseType("atttypid")} <> target AS is_array
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
    WHERE atttypid = ANY (with_arrays) AND relkind IN ('r', 'p') AND attinhcount = 0 AND NOT attisdropped ORDER BY attrelid, attnum
  LOOP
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
      format('ALTER COLUMN %1$s TYPE %2$s USING (%3$s)::%2$s', item.col, item.type, converted)));
  END LOOP;
  ${RESTORE_FORCE};

  FOR item IN SELECT unnest(types) AS id LOOP EXECUTE format('ALTER TYPE %s RENAME TO %I', item.id::regtype, 'revgraph_old_' || item.id); END LOOP;
  FOREACH step IN ARRAY makes LOOP
    BEGIN
      EXECUTE step;
    EXCEPTION WHEN invalid_text_representation THEN
      RAISE data_exception USING MESSAGE = format('a domain over %s no longer fits: %s', type_name, SQLERRM), DETAIL = step,
        HINT = 'Change the domain before this step.';
    END;
  END LOOP;
  FOR entry IN SELECT * FROM jsonb_each_text(changes) LOOP EXECUTE format('ALTER TABLE %s %s', entry.key, entry.value); END LOOP;
  EXECUTE 'DROP TYPE ' || array_to_string(types::regtype[], ', ');

  -- A default that is a removed value follows the map, as the rows do.
  PERFORM set_config('revgraph.${DEFAULT_SHELF}', ARRAY(SELECT coalesce((
      SELECT left(make_sql, -length(suffix)) || format('SET DEFAULT %L', value)
      FROM jsonb_each_text(mapping), format('SET DEFAULT %L::%s', key, type_name) suffix
      WHERE right(make_sql, length(suffix)) = suffix AND key <> ALL (new_values)), make_sql)
    FROM unnest(shelved) make_sql)::text, true);
END`,
};
