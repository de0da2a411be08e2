import { TWIN } from "../objects/reference";
import { repeatable } from "../sql/catalog-snippets";
import { declarations, type Routine } from "../sql/statement";
import { IS_REPLACED, noteReplaced } from "./replace-object";
import { RETYPE } from "./retype";

const PARAMETERS = ["target regtype", "noun text", "definition text"];

const checksOf = (type: string): string =>
  `SELECT CASE WHEN starts_with(conname, '${TWIN}_') THEN left(old.typname, 50) || substr(conname, ${TWIN.length + 1}) ELSE conname::text END AS name,
    pg_get_constraintdef(oid, true) AS form, ${repeatable("pg_get_constraintdef(oid)")} AS rule FROM pg_constraint WHERE contypid = ${type} AND contype = 'c'`;

/** CREATE DOMAIN cannot say NOT VALID, so these checks are no part of a definition, and stay. */
const unvalidatedOf = (type: string): string =>
  `SELECT conname, ${repeatable("pg_get_constraintdef(oid)")} AS rule FROM pg_constraint WHERE contypid = ${type} AND NOT convalidated`;

const attributesOf = (relation: string): string =>
  `SELECT attname AS name, attnum AS number, format('%I %s', attname, format_type(atttypid, atttypmod)) || coalesce(' COLLATE ' || nullif(attcollation, 0)::regcollation, '') AS rule
    FROM pg_attribute WHERE attrelid = ${relation} AND NOT attisdropped`;

/** Changes a domain that keeps its base type, or a composite type that only loses attributes or gains some at its end. */
export const ALTER_TYPE: Routine = {
  name: "alter_type",
  parameters: PARAMETERS,
  body: `DECLARE
  old pg_type := (SELECT t FROM pg_type t WHERE oid = target); new pg_type; steps text[]; step text; fits boolean;
  twin text := old.typnamespace::regnamespace || '.${TWIN}';
BEGIN
  EXECUTE format('CREATE %s %s %s', noun, twin, definition);
  new := (SELECT t FROM pg_type t WHERE oid = twin::regtype);
  IF noun = 'domain' THEN
    fits := (old.typbasetype, old.typtypmod, old.typcollation) = (new.typbasetype, new.typtypmod, new.typcollation);
    steps := ARRAY(SELECT format('DROP CONSTRAINT %I', name) FROM (${checksOf("old.oid")} EXCEPT ${checksOf("new.oid")}) gone
        WHERE name NOT IN (SELECT conname FROM (${unvalidatedOf("old.oid")}) kept) OR name IN (SELECT name FROM (${checksOf("new.oid")}) declared))
      || ARRAY[coalesce('SET DEFAULT ' || pg_get_expr(new.typdefaultbin, 0), 'DROP DEFAULT'), CASE WHEN new.typnotnull THEN 'SET' ELSE 'DROP' END || ' NOT NULL']
      || ARRAY(SELECT format('ADD CONSTRAINT %I %s', name, rule) FROM (${checksOf("new.oid")} EXCEPT ${checksOf("old.oid")}) added);
  ELSE
    WITH had AS (${attributesOf("old.typrelid")}), has AS (${attributesOf("new.typrelid")}),
      kept AS (SELECT rule, row_number() OVER (ORDER BY number) AS number FROM had WHERE name IN (SELECT name FROM has))
    SELECT NOT EXISTS (SELECT rule, number FROM kept EXCEPT SELECT rule, number FROM has),
      ARRAY(SELECT format('DROP ATTRIBUTE %I', name) FROM had WHERE name NOT IN (SELECT name FROM has))
        || ARRAY(SELECT 'ADD ATTRIBUTE ' || rule FROM has WHERE name NOT IN (SELECT name FROM had) ORDER BY number)
    INTO fits, steps;
  END IF;
  EXECUTE 'DROP TYPE ' || twin;
  BEGIN
    FOREACH step IN ARRAY CASE WHEN fits THEN steps ELSE '{}' END LOOP EXECUTE format('ALTER %s %s %s', noun, target, step); END LOOP;
  -- The server checks no new rule of a domain within an array.
  EXCEPTION WHEN feature_not_supported THEN
    fits := false;
  END;
  ${noteReplaced("fits")};
END`,
};

const retyping = declarations({
  routine: RETYPE,
  args: [
    "item.relation",
    "item.attname",
    "item.type",
    "NULL",
    "CASE WHEN NOT item.is_array THEN format(by_name, item.attname) END",
  ],
});

/**
 * Makes the type anew, and takes each column across as `alterColumn` would, so that no value changes unseen. The
 * attributes of a composite type go by their names if each keeps its type.
 */
export const REBUILD_TYPE: Routine = {
  name: "rebuild_type",
  parameters: PARAMETERS,
  body: `DECLARE
  was pg_type := (SELECT t FROM pg_type t WHERE oid = target); type_name text := format('%s.%I', was.typnamespace::regnamespace, was.typname);
  item record; by_name text; is_moved boolean; is_retyped boolean;
BEGIN
  IF ${IS_REPLACED} THEN RETURN; END IF;
  EXECUTE format('ALTER TYPE %s RENAME TO %I', target, 'revgraph_old_' || was.oid);
  EXECUTE format('CREATE %s %s %s', noun, type_name, definition);
  IF noun = 'type' THEN
    WITH had AS (SELECT *, row_number() OVER (ORDER BY number) AS place FROM (${attributesOf("was.typrelid")}) attributes),
      has AS (${attributesOf("type_name::regclass")})
    SELECT format('CASE WHEN num_nonnulls(%%1$I) = 1 THEN ROW(%s)::%s END', string_agg(
        CASE WHEN had.name IS NULL THEN 'NULL' ELSE '(%1$I).' || replace(quote_ident(had.name), '%', '%%') END, ', ' ORDER BY has.number), replace(type_name, '%', '%%')),
      bool_or(had.place IS DISTINCT FROM has.number), bool_or(had.rule <> has.rule)
    INTO by_name, is_moved, is_retyped FROM has LEFT JOIN had USING (name);
  END IF;
  FOR item IN SELECT attrelid::regclass AS relation, attname, atttypid <> was.oid AS is_array, type_name || CASE atttypid WHEN was.oid THEN '' ELSE '[]' END AS type
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
    WHERE atttypid IN (was.oid, was.typarray) AND relkind IN ('r', 'p') AND attinhcount = 0 ORDER BY attrelid, attnum
  LOOP
    IF is_moved AND (is_retyped OR item.is_array) THEN
      RAISE feature_not_supported USING MESSAGE = format('the values of %s.%I cannot be matched to the new attributes of %s', item.relation, item.attname, type_name),
        HINT = 'Change the types of attributes in one revision, and add or move attributes in another. In an array, add them at the end.';
    END IF;
    IF NOT is_moved THEN by_name := NULL; END IF;
    ${retyping}
    BEGIN
      ${RETYPE.body};
    -- This step takes no conversion, which the usual hint offers.
    EXCEPTION WHEN data_exception THEN
      RAISE USING ERRCODE = SQLSTATE, MESSAGE = SQLERRM, HINT = 'Correct such values in an earlier step.';
    END;
  END LOOP;
  FOR item IN ${unvalidatedOf("was.oid")} AND conname NOT IN (SELECT conname FROM pg_constraint WHERE contypid = type_name::regtype) LOOP
    EXECUTE format('ALTER DOMAIN %s ADD CONSTRAINT %I %s', type_name, item.conname, item.rule);
  END LOOP;
  BEGIN
    EXECUTE format('DROP TYPE %s', was.oid::regtype);
  EXCEPTION WHEN dependent_objects_still_exist THEN
    GET STACKED DIAGNOSTICS by_name = PG_EXCEPTION_DETAIL;
    RAISE dependent_objects_still_exist USING MESSAGE = format('%s has to be made anew, and another type is made of it', type_name),
      DETAIL = replace(by_name, 'revgraph_old_' || was.oid, was.typname), HINT = 'Give that type another base in an earlier revision.';
  END;
END`,
};
