import { policyDefinition, repeatable } from "../sql/catalog-snippets";
import { literal } from "../sql/quote";
import { callRoutine, type Routine, type Statement } from "../sql/statement";
import { noteExtras, reapplyExtras } from "./extras";
import { hidesRows, keyEnds, liftForceForKeys, RESTORE_FORCE } from "./row-security";

/**
 * Everything that depends on the target, at any distance, with the longest way to it. A node's `fate` says which of its
 * own dependents count: all of them if it is `dropped`, and for a `retyped` column only those that the server does not
 * carry across itself. Those that the server does carry are `rebuilt`, and may lose their extras.
 */
const FIND = `WITH RECURSIVE found (class, id, sub, fate, depth) AS (
    SELECT CASE WHEN starts_with(kind, 'pg_') THEN kind WHEN kind = 'enum' THEN 'pg_type' ELSE 'pg_class' END::regclass::oid, target,
      CASE WHEN column_name IS NULL THEN 0 ELSE
        (SELECT attnum::int FROM pg_attribute WHERE attrelid = target AND attname = column_name) END,
      CASE kind WHEN 'column' THEN 'retyped' ELSE 'dropped' END, 0
    UNION
    SELECT next.*, f.depth + 1 FROM found f, LATERAL (
      SELECT node.* FROM pg_depend d
      LEFT JOIN pg_rewrite rule ON d.classid = 'pg_rewrite'::regclass AND rule.oid = d.objid AND rule.rulename = '_RETURN'
      LEFT JOIN pg_class rel ON d.classid = 'pg_class'::regclass AND rel.oid = d.objid
      LEFT JOIN pg_attrdef def ON d.classid = 'pg_attrdef'::regclass AND def.oid = d.objid
      LEFT JOIN pg_attribute generated ON generated.attgenerated <> ''
        AND (generated.attrelid, generated.attnum) = (coalesce(def.adrelid, rel.oid), coalesce(def.adnum, d.objsubid))
      LEFT JOIN pg_constraint key ON rel.relkind IN ('i', 'I') AND key.conindid = rel.oid AND key.contype IN ('p', 'u', 'x'),
      LATERAL (
        SELECT 'pg_class'::regclass::oid, coalesce(rule.ev_class, rel.oid), 0, 'dropped' WHERE rule.oid IS NOT NULL OR rel.relkind IN ('v', 'm')
        UNION ALL SELECT 'pg_class'::regclass, generated.attrelid, generated.attnum, 'dropped' WHERE generated.attnum IS NOT NULL
        UNION ALL SELECT d.classid, d.objid, d.objsubid, 'retyped'
          WHERE rel.relkind IN ('r', 'p') AND generated.attnum IS NULL AND f.class = 'pg_type'::regclass AND kind = 'enum'
        UNION ALL SELECT 'pg_constraint'::regclass, key.oid, 0, 'dropped' WHERE key.oid IS NOT NULL AND f.fate = 'dropped'
        UNION ALL SELECT d.classid, d.objid, 0, 'dropped' WHERE rule.oid IS NULL AND generated.attnum IS NULL AND key.oid IS NULL AND (
          d.classid IN ('pg_rewrite'::regclass, 'pg_trigger'::regclass, 'pg_policy'::regclass, 'pg_proc'::regclass)
          OR d.classid = 'pg_type'::regclass AND (d.deptype = 'i' OR kind = 'enum' AND EXISTS (SELECT FROM pg_type WHERE oid = d.objid AND typtype = 'd'))
          OR f.fate = 'dropped' AND (rel.relkind IN ('i', 'I')
            OR d.classid IN ('pg_constraint'::regclass, 'pg_attrdef'::regclass, 'pg_statistic_ext'::regclass))
          OR kind = 'enum' AND d.classid = 'pg_constraint'::regclass
            AND EXISTS (SELECT FROM pg_constraint WHERE oid = d.objid AND contype = 'f'))
        UNION ALL SELECT d.classid, d.objid, 0, 'rebuilt' WHERE f.fate = 'retyped'
          AND (rel.relkind IN ('i', 'I') OR d.classid IN ('pg_constraint'::regclass, 'pg_statistic_ext'::regclass))
      ) node (class, id, sub, fate)
      WHERE d.refclassid = f.class AND d.refobjid = f.id AND f.sub IN (0, d.refobjsubid)
        AND (node.class, node.id, node.sub) <> (f.class, f.id, f.sub)
      UNION ALL
      SELECT f.class, child.attrelid, child.attnum, 'retyped' FROM pg_inherits
      JOIN pg_attribute parent ON parent.attrelid = inhparent AND parent.attnum = f.sub
      JOIN pg_attribute child ON child.attrelid = inhrelid AND child.attname = parent.attname
      WHERE f.sub > 0 AND inhparent = f.id
      UNION ALL
      SELECT 'pg_constraint'::regclass, oid, 0, 'dropped' FROM pg_constraint
      WHERE f.class = 'pg_constraint'::regclass AND contype = 'f'
        AND conindid = (SELECT conindid FROM pg_constraint WHERE oid = f.id AND contype <> 'f')
    ) next WHERE f.depth < 100 AND f.fate <> 'rebuilt'
  )
  SELECT class::regclass::text, id, sub, min(depth) = 0 AS is_target, bool_or(fate = 'dropped') AS is_dropped FROM found
  GROUP BY class, id, sub ORDER BY max(depth), id`;

/** For each kind of dependent: the statement that drops it, and those that make it again. */
const DESCRIBE = `CASE
    WHEN item.class = 'pg_class' AND item.sub > 0 THEN
      SELECT format('ALTER TABLE %s DROP COLUMN %I', attrelid::regclass, attname), ARRAY[
          CASE WHEN NOT item.is_target THEN format('ALTER TABLE %s ADD COLUMN %I %s%s GENERATED ALWAYS AS (%s) %s',
            attrelid::regclass, attname, format_type(atttypid, atttypmod), ' COLLATE ' || nullif(attcollation, 0)::regcollation,
            ${repeatable("pg_get_expr(adbin, adrelid)")}, CASE attgenerated WHEN 's' THEN 'STORED' ELSE 'VIRTUAL' END) END,
          CASE WHEN attnotnull AND NOT (item.is_target AND kind = 'shadowed') THEN format('ALTER TABLE %s ALTER COLUMN %I SET NOT NULL', attrelid::regclass, attname) END]
      INTO drop_sql, make_sql FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
      WHERE attrelid = item.id AND attnum = item.sub AND attinhcount = 0;
    WHEN item.class = 'pg_class' AND EXISTS (SELECT FROM pg_index WHERE indexrelid = item.id) THEN
      SELECT format('DROP INDEX %s', oid::regclass), ARRAY[${repeatable("replace(pg_get_indexdef(oid), ' ON ONLY ', ' ON ')")}]
      INTO drop_sql, make_sql FROM pg_class WHERE oid = item.id AND NOT relispartition;
      indexes := indexes || make_sql;
    WHEN item.class = 'pg_class' THEN
      SELECT format('DROP %s %s', noun, c.oid::regclass), ARRAY[
          CASE WHEN NOT item.is_target THEN format('CREATE %s %s AS %s%s', noun, c.oid::regclass, rtrim(${repeatable("pg_get_viewdef(c.oid)")}, ';'),
            CASE relkind WHEN 'm' THEN ' WITH NO DATA' ELSE (SELECT format(' WITH %s CHECK OPTION', option_value)
              FROM pg_options_to_table(reloptions) WHERE option_name = 'check_option') END) END]
      INTO drop_sql, make_sql FROM pg_class c, LATERAL (SELECT CASE relkind WHEN 'm' THEN 'MATERIALIZED VIEW' ELSE 'VIEW' END) it (noun)
      WHERE c.oid = item.id;
      relations := item.id || relations;
      unfilled := unfilled || ARRAY(SELECT oid::regclass::text FROM pg_class WHERE oid = item.id
        AND (relkind = 'm' AND relispopulated OR item.is_target AND pg_get_userbyid(relowner) <> current_user));
    WHEN item.class = 'pg_constraint' AND kind = 'pg_proc' AND EXISTS (SELECT FROM pg_constraint WHERE oid = item.id AND contypid <> 0) THEN
      SELECT format('ALTER DOMAIN %s DROP CONSTRAINT %I', contypid::regtype, conname), ARRAY[
          format('ALTER DOMAIN %s ADD CONSTRAINT %I %s', contypid::regtype, conname, ${repeatable("pg_get_constraintdef(oid)")})]
      INTO drop_sql, make_sql FROM pg_constraint WHERE oid = item.id;
    WHEN item.class = 'pg_constraint' THEN
      SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname), ARRAY[
          format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, ${repeatable("pg_get_constraintdef(oid)")})]
      INTO drop_sql, make_sql FROM pg_constraint
      WHERE oid = item.id AND conrelid <> 0 AND conislocal AND conparentid = 0 AND contype NOT IN ('n', 't');
      key_ends := key_ends || ARRAY(${keyEnds("oid = item.id")});
    WHEN item.class = 'pg_attrdef' THEN
      SELECT format('ALTER TABLE ONLY %s ALTER COLUMN %I DROP DEFAULT', adrelid::regclass, attname),
        ARRAY[format('ALTER TABLE ONLY %s ALTER COLUMN %I SET DEFAULT %s', adrelid::regclass, attname, pg_get_expr(adbin, adrelid))]
      INTO drop_sql, make_sql FROM pg_attrdef d JOIN pg_attribute ON (attrelid, attnum) = (adrelid, adnum)
      WHERE d.oid = item.id AND (kind NOT IN ('generated', 'shadowed') OR (attrelid, attname) <> (target, column_name));
    WHEN item.class = 'pg_trigger' THEN
      SELECT format('DROP TRIGGER %I ON %s', tgname, tgrelid::regclass), ARRAY[pg_get_triggerdef(oid)]
      INTO drop_sql, make_sql FROM pg_trigger WHERE oid = item.id AND NOT tgisinternal AND tgparentid = 0;
    WHEN item.class = 'pg_policy' THEN
      SELECT format('DROP POLICY %I ON %s', polname, polrelid::regclass), ARRAY[${repeatable(policyDefinition("p"))}]
      INTO drop_sql, make_sql FROM pg_policy p WHERE p.oid = item.id;
    WHEN item.class = 'pg_rewrite' THEN
      SELECT format('DROP RULE %I ON %s', rulename, ev_class::regclass), ARRAY[pg_get_ruledef(oid)]
      INTO drop_sql, make_sql FROM pg_rewrite WHERE oid = item.id;
    WHEN item.class = 'pg_statistic_ext' THEN
      SELECT format('DROP STATISTICS %s.%I', stxnamespace::regnamespace, stxname), ARRAY[pg_get_statisticsobjdef(oid)]
      INTO drop_sql, make_sql FROM pg_statistic_ext WHERE oid = item.id;
    WHEN item.class = 'pg_proc' THEN
      SELECT 'DROP ROUTINE ' || oid::regprocedure, ARRAY[pg_get_functiondef(oid)] INTO drop_sql, make_sql FROM pg_proc WHERE oid = item.id;
    ELSE
      CONTINUE;
    END CASE`;

/** The objects that were found, with the columns of each view and the index of each key. */
const WITH_MEMBERS = `SELECT member.* FROM unnest(classes, ids, subs) found (class, id, sub), LATERAL (
    SELECT class, id, sub
    UNION ALL SELECT class, id, attnum FROM pg_attribute JOIN pg_class v ON v.oid = attrelid
      WHERE class = v.tableoid AND attrelid = id AND sub = 0 AND attnum > 0 AND relkind IN ('v', 'm')
    UNION ALL SELECT 'pg_class'::regclass, conindid, 0 FROM pg_constraint WHERE class = tableoid AND oid = id AND contype IN ('p', 'u', 'x')) member`;

/** The definitions wait in settings that end with the transaction, so a rollback leaves no trace. */
const SET_ASIDE: Routine = {
  name: "set_aside",
  parameters: ["kind text", "target oid", "column_name text", "shelf text"],
  body: `DECLARE
  item record; drop_sql text; make_sql text[]; drops text[] := '{}'; makes text[] := '{}'; labels text[] := '{}';
  indexes text[] := '{}'; extras jsonb := '[]'; relations oid[] := '{}';
  classes oid[]; ids oid[]; subs int[]; unfilled text[] := '{}'; key_ends oid[] := '{}'; jit text := current_setting('jit');
BEGIN
  IF target IS NULL THEN RETURN; END IF;
  PERFORM set_config('jit', 'off', true);
  FOR item IN ${FIND}
  LOOP
    -- Of a column that stays, the server resets only how it is stored.
    CONTINUE WHEN NOT item.is_dropped AND item.sub > 0 AND EXISTS (SELECT FROM pg_attribute a JOIN pg_type t ON t.oid = atttypid
      WHERE (attrelid, attnum) = (item.id, item.sub) AND attstorage = typstorage AND coalesce(to_jsonb(a) ->> 'attcompression', '') = '');
    classes := classes || item.class::regclass::oid; ids := ids || item.id; subs := subs || item.sub;
    CONTINUE WHEN NOT item.is_dropped;
    ${DESCRIBE};
    CONTINUE WHEN drop_sql IS NULL;
    drops := drop_sql || drops;
    CONTINUE WHEN item.is_target AND starts_with(kind, 'pg_');
    makes := makes || array_remove(make_sql, NULL);
    labels := labels || ARRAY(SELECT type || ' ' || identity FROM pg_identify_object(item.class::regclass, item.id, item.sub), unnest(array_remove(make_sql, NULL)));
  END LOOP;
  ${noteExtras(WITH_MEMBERS)};
  PERFORM set_config('revgraph.' || shelf, makes::text, true), set_config('revgraph.' || shelf || '_notes',
    jsonb_build_object('labels', labels, 'indexes', indexes, 'unfilled', unfilled::text, 'key_ends', key_ends::text, 'extras', extras,
      'drops', drops, 'relations', relations)::text, true);
  PERFORM set_config('jit', jit, true);
  IF kind = 'shadowed' THEN RETURN; END IF;
  FOREACH drop_sql IN ARRAY drops LOOP EXECUTE drop_sql; END LOOP;
END`,
};

const PUT_BACK: Routine = {
  name: "put_back",
  parameters: ["shelf text"],
  body: `DECLARE
  makes text[] := current_setting('revgraph.' || shelf); notes jsonb := current_setting('revgraph.' || shelf || '_notes'); label text; view regclass;
BEGIN
  ${liftForceForKeys("SELECT unnest((notes ->> 'key_ends')::oid[])")};
  FOR place IN 1..cardinality(makes) LOOP
    label := notes -> 'labels' ->> (place - 1);
    BEGIN
      EXECUTE makes[place];
    EXCEPTION WHEN syntax_error_or_access_rule_violation OR data_exception OR integrity_constraint_violation THEN
      IF SQLSTATE = '42809' AND notes -> 'indexes' ? makes[place] THEN
        RAISE WARNING 'The % is gone, since its view is no longer materialized.', label;
      ELSE
        RAISE USING ERRCODE = SQLSTATE, MESSAGE = format('the %s depends on it, and no longer fits: %s', label, SQLERRM), DETAIL = makes[place],
          HINT = 'Drop that object before this step, and make it again afterwards.';
      END IF;
    END;
  END LOOP;
  ${RESTORE_FORCE};
  ${reapplyExtras("notes -> 'extras'")};
  -- Last, and by REFRESH, so that each view gets the rows that the policies show its owner.
  FOREACH view IN ARRAY (notes ->> 'unfilled')::text[] LOOP
    IF (SELECT relkind = 'm' AND (NOT relispopulated OR pg_get_userbyid(relowner) <> current_user) FROM pg_class WHERE oid = view) THEN
      EXECUTE format('REFRESH MATERIALIZED VIEW %s', view);
      FOR label IN SELECT DISTINCT refobjid::regclass FROM pg_rewrite rule JOIN pg_depend ON (classid, objid, refclassid) = (rule.tableoid, rule.oid, 'pg_class'::regclass)
        WHERE ev_class = view AND ${hidesRows("refobjid")}
      LOOP
        RAISE WARNING 'The materialized view % was filled again, with only the rows of % that row-level security shows its owner.', view, label;
      END LOOP;
    END IF;
  END LOOP;
END`,
};

export const DEFAULT_SHELF = "aside";

/**
 * Drops what depends on the target, and remembers how to make it. A `view`, a `generated` column or an object of the
 * named catalog is dropped too, and the caller makes it again. `enum` stands for any type that is replaced. For a
 * `shadowed` column the drops are only noted, so that the catalog is read before the application is locked out.
 * @param target SQL for its oid
 */
export function setAside(
  kind: "column" | "generated" | "shadowed" | "enum" | "view" | `pg_${string}`,
  target: string,
  shown: string,
  column?: string,
  shelf = DEFAULT_SHELF,
): Statement {
  return callRoutine(
    SET_ASIDE,
    [literal(kind), target, literal(column), literal(shelf)],
    `set aside what depends on ${shown}`,
  );
}

export function putBack(shown: string, shelf = DEFAULT_SHELF): Statement {
  return callRoutine(PUT_BACK, [literal(shelf)], `put back what depends on ${shown}`);
}
