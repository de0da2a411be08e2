import { grants, policyDefinition, repeatable, sameRights } from "../sql/catalog-snippets";
import { literal } from "../sql/quote";
import { callRoutine, type Routine, type Statement } from "../sql/statement";

/**
 * Everything that depends on the target, at any distance, with the longest way to it. A node's `fate` says which of its
 * own dependents count: all of them if it is `dropped`, and for a `retyped` column only those that the server does not
 * carry across itself.
 */
const FIND = `WITH RECURSIVE found (class, id, sub, fate, depth) AS (
    SELECT CASE kind WHEN 'enum' THEN 'pg_type' ELSE 'pg_class' END::regclass::oid, target,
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
          OR d.classid = 'pg_type'::regclass AND d.deptype = 'i'
          OR f.fate = 'dropped' AND (rel.relkind IN ('i', 'I')
            OR d.classid IN ('pg_constraint'::regclass, 'pg_attrdef'::regclass, 'pg_statistic_ext'::regclass))
          OR kind = 'enum' AND d.classid = 'pg_constraint'::regclass
            AND EXISTS (SELECT FROM pg_constraint WHERE oid = d.objid AND contype = 'f'))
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
    ) next WHERE f.depth < 100
  )
  SELECT class::regclass::text, id, sub, min(depth) = 0 AS is_target FROM found WHERE fate = 'dropped'
  GROUP BY class, id, sub ORDER BY max(depth), id`;

const commentOn = (object: string, text: string): string =>
  `'COMMENT ON ' || ${object} || ' IS ' || quote_literal(${text})`;

/** For each kind of dependent: the statement that drops it, and those that make it again. */
const DESCRIBE = `CASE
    WHEN item.class = 'pg_class' AND item.sub > 0 THEN
      SELECT format('ALTER TABLE %s DROP COLUMN %I', attrelid::regclass, attname), ARRAY[
          CASE WHEN NOT item.is_target THEN format('ALTER TABLE %s ADD COLUMN %I %s%s GENERATED ALWAYS AS (%s) %s',
            attrelid::regclass, attname, format_type(atttypid, atttypmod), ' COLLATE ' || nullif(attcollation, 0)::regcollation,
            ${repeatable("pg_get_expr(adbin, adrelid)")}, CASE attgenerated WHEN 's' THEN 'STORED' ELSE 'VIRTUAL' END) END,
          CASE WHEN attnotnull THEN format('ALTER TABLE %s ALTER COLUMN %I SET NOT NULL', attrelid::regclass, attname) END,
          ${commentOn("format('COLUMN %s.%I', attrelid::regclass, attname)", "col_description(attrelid, attnum)")}]
        || ${grants("attacl", "attrelid::regclass", "format(' (%I)', attname)")}
      INTO drop_sql, make_sql FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
      WHERE attrelid = item.id AND attnum = item.sub AND attinhcount = 0;
    WHEN item.class = 'pg_class' AND EXISTS (SELECT FROM pg_index WHERE indexrelid = item.id) THEN
      SELECT format('DROP INDEX %s', c.oid::regclass), ARRAY[
          ${repeatable("replace(pg_get_indexdef(c.oid), ' ON ONLY ', ' ON ')")},
          CASE WHEN indisclustered THEN format('ALTER TABLE %s CLUSTER ON %I', indrelid::regclass, relname) END,
          CASE WHEN indisreplident THEN format('ALTER TABLE %s REPLICA IDENTITY USING INDEX %I', indrelid::regclass, relname) END,
          ${commentOn("'INDEX ' || c.oid::regclass", "obj_description(c.oid, 'pg_class')")}]
      INTO drop_sql, make_sql FROM pg_class c JOIN pg_index ON indexrelid = c.oid WHERE c.oid = item.id AND NOT relispartition;
    WHEN item.class = 'pg_class' THEN
      SELECT format('DROP %s %s', noun, c.oid::regclass), ARRAY[
          CASE WHEN NOT item.is_target THEN format('CREATE %s %s AS %s%s', noun, c.oid::regclass,
            rtrim(${repeatable("pg_get_viewdef(c.oid)")}, ';'), CASE WHEN NOT relispopulated THEN ' WITH NO DATA' END) END,
          format('ALTER TABLE %s SET (', c.oid::regclass) || (SELECT string_agg(option, ', ') FROM unnest(reloptions) option
            WHERE NOT item.is_target OR option NOT LIKE 'check_option=%') || ')',
          format('ALTER TABLE %s OWNER TO %s', c.oid::regclass, relowner::regrole),
          ${commentOn("'VIEW ' || c.oid::regclass", "obj_description(c.oid, 'pg_class')")},
          ${commentOn("'MATERIALIZED VIEW ' || c.oid::regclass", "obj_description(c.oid, 'pg_class')")}]
        || ${sameRights("relacl", "r", "relowner", "c.oid::regclass")}
        || ARRAY(SELECT unnest((${commentOn("format('COLUMN %s.%I', attrelid::regclass, attname)", "col_description(attrelid, attnum)")})
          || ${grants("attacl", "attrelid::regclass", "format(' (%I)', attname)")}) FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0)
      INTO drop_sql, make_sql FROM pg_class c, LATERAL (SELECT CASE relkind WHEN 'm' THEN 'MATERIALIZED VIEW' ELSE 'VIEW' END) it (noun)
      WHERE c.oid = item.id;
    WHEN item.class = 'pg_constraint' THEN
      SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname), ARRAY[
          format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, ${repeatable("pg_get_constraintdef(oid)")}),
          ${commentOn("format('CONSTRAINT %I ON %s', conname, conrelid::regclass)", "obj_description(oid, 'pg_constraint')")}]
      INTO drop_sql, make_sql FROM pg_constraint
      WHERE oid = item.id AND conrelid <> 0 AND conislocal AND conparentid = 0 AND contype NOT IN ('n', 't');
    WHEN item.class = 'pg_attrdef' THEN
      SELECT format('ALTER TABLE ONLY %s ALTER COLUMN %I DROP DEFAULT', adrelid::regclass, attname),
        ARRAY[format('ALTER TABLE ONLY %s ALTER COLUMN %I SET DEFAULT %s', adrelid::regclass, attname, pg_get_expr(adbin, adrelid))]
      INTO drop_sql, make_sql FROM pg_attrdef d JOIN pg_attribute ON (attrelid, attnum) = (adrelid, adnum)
      WHERE d.oid = item.id AND (kind <> 'generated' OR (attrelid, attname) <> (target, column_name));
    WHEN item.class = 'pg_trigger' THEN
      SELECT format('DROP TRIGGER %I ON %s', tgname, tgrelid::regclass), ARRAY[pg_get_triggerdef(oid),
          format('ALTER TABLE %s ', tgrelid::regclass)
            || CASE tgenabled WHEN 'D' THEN 'DISABLE' WHEN 'R' THEN 'ENABLE REPLICA' WHEN 'A' THEN 'ENABLE ALWAYS' END || format(' TRIGGER %I', tgname),
          ${commentOn("format('TRIGGER %I ON %s', tgname, tgrelid::regclass)", "obj_description(oid, 'pg_trigger')")}]
      INTO drop_sql, make_sql FROM pg_trigger WHERE oid = item.id AND NOT tgisinternal AND tgparentid = 0;
    WHEN item.class = 'pg_policy' THEN
      SELECT format('DROP POLICY %I ON %s', polname, polrelid::regclass), ARRAY[${repeatable(policyDefinition("p"))},
          ${commentOn("format('POLICY %I ON %s', polname, polrelid::regclass)", "obj_description(p.oid, 'pg_policy')")}]
      INTO drop_sql, make_sql FROM pg_policy p WHERE p.oid = item.id;
    WHEN item.class = 'pg_rewrite' THEN
      SELECT format('DROP RULE %I ON %s', rulename, ev_class::regclass), ARRAY[pg_get_ruledef(oid),
          CASE ev_enabled WHEN 'D' THEN format('ALTER TABLE %s DISABLE RULE %I', ev_class::regclass, rulename) END]
      INTO drop_sql, make_sql FROM pg_rewrite WHERE oid = item.id;
    WHEN item.class = 'pg_statistic_ext' THEN
      SELECT format('DROP STATISTICS %s.%I', stxnamespace::regnamespace, stxname), ARRAY[pg_get_statisticsobjdef(oid)]
      INTO drop_sql, make_sql FROM pg_statistic_ext WHERE oid = item.id;
    WHEN item.class = 'pg_proc' THEN
      SELECT 'DROP ' || routine, ARRAY[pg_get_functiondef(p.oid), format('ALTER %s OWNER TO %s', routine, proowner::regrole),
          ${commentOn("routine", "obj_description(p.oid, 'pg_proc')")}] || ${sameRights("proacl", "f", "proowner", "routine")}
      INTO drop_sql, make_sql FROM pg_proc p, LATERAL (SELECT 'ROUTINE ' || p.oid::regprocedure) it (routine) WHERE p.oid = item.id;
    ELSE
      CONTINUE;
    END CASE`;

/** The definitions wait in a setting that ends with the transaction, so a rollback leaves no trace. */
const SET_ASIDE: Routine = {
  name: "set_aside",
  parameters: ["kind text", "target oid", "column_name text", "shelf text"],
  body: `DECLARE
  item record; drop_sql text; make_sql text[]; drops text[] := '{}'; makes text[] := '{}';
BEGIN
  IF target IS NULL THEN RETURN; END IF;
  FOR item IN ${FIND}
  LOOP
    ${DESCRIBE};
    CONTINUE WHEN drop_sql IS NULL;
    drops := drop_sql || drops;
    makes := makes || array_remove(make_sql, NULL);
  END LOOP;
  PERFORM set_config('revgraph.' || shelf, makes::text, true);
  FOREACH drop_sql IN ARRAY drops LOOP EXECUTE drop_sql; END LOOP;
END`,
};

const PUT_BACK: Routine = {
  name: "put_back",
  parameters: ["shelf text"],
  body: `DECLARE
  make_sql text;
BEGIN
  FOREACH make_sql IN ARRAY current_setting('revgraph.' || shelf)::text[] LOOP
    BEGIN
      EXECUTE make_sql;
    EXCEPTION WHEN syntax_error_or_access_rule_violation OR data_exception THEN
      -- A view may come back as the other kind of view, or with fewer columns.
      CONTINUE WHEN make_sql ~ '^(COMMENT|GRANT)' AND SQLSTATE IN ('42703', '42809');
      RAISE USING ERRCODE = SQLSTATE, MESSAGE = 'something that depends on it no longer fits: ' || SQLERRM, DETAIL = make_sql,
        HINT = 'Drop that object before this step, and make it again afterwards.';
    END;
  END LOOP;
END`,
};

export const DEFAULT_SHELF = "aside";

/**
 * Drops what depends on the target, and remembers how to make it. A `view` or a `generated` column is dropped too, and
 * the caller makes it again.
 * @param target SQL for its oid
 */
export function setAside(
  kind: "column" | "generated" | "enum" | "view",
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
