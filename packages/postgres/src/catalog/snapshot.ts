import type { Snapshot } from "@revgraph/database";
import { textRows, type Queryable } from "../connection/connection";
import { FIRST_OID, isUserSchema, notInExtension, policyDefinition, repeatable } from "../sql/catalog-snippets";

export const RELATIONS = `relations AS MATERIALIZED (
  SELECT c.*, c.oid::regclass::text AS label, nspname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  WHERE c.oid >= ${FIRST_OID} AND relkind NOT IN ('i', 'I', 't') AND ${isUserSchema("n")} AND ${notInExtension("pg_class", "c.oid")})`;

const rights = (acl: string, kind: string, owner: string): string =>
  `CASE WHEN NOT (${acl} @> acldefault(${kind}, ${owner}) AND cardinality(${acl}) = cardinality(acldefault(${kind}, ${owner})))
    THEN concat('rights ', (SELECT string_agg(item::text, ' ' ORDER BY item::text) FROM unnest(${acl}) item)) END`;

/**
 * Each gives a kind, a name, a definition, the object whose comment belongs to it, and the relation that it is or is a
 * part of, or else its schema. Nothing depends on the order of columns.
 */
const OBJECTS = [
  `SELECT 'schema', nspname::text, concat(${rights("nspacl", "'n'", "nspowner")}), tableoid, oid, 0, 0::oid, NULL::name FROM pg_namespace n WHERE ${isUserSchema("n")} AND nspname <> 'public'`,
  `SELECT 'extension', extname, extversion, 0, 0, 0, 0, NULL FROM pg_extension`,
  `SELECT CASE relkind WHEN 'v' THEN 'view' WHEN 'm' THEN 'materialized view' WHEN 'S' THEN 'sequence' WHEN 'c' THEN 'type' ELSE 'table' END, label,
    concat_ws(', ', CASE WHEN relkind IN ('v', 'm') THEN ${repeatable("pg_get_viewdef(r.oid)")} END,
      CASE relkind WHEN 'S' THEN (SELECT concat(format('%s from %s by %s up to %s', seqtypid::regtype, seqstart, seqincrement, seqmax),
        ', at least ' || nullif(seqmin, 1), ', cache ' || nullif(seqcache, 1), CASE WHEN seqcycle THEN ', cycle' END) FROM pg_sequence WHERE seqrelid = r.oid) END,
      CASE relkind WHEN 'p' THEN pg_get_partkeydef(r.oid) END, pg_get_expr(relpartbound, r.oid)), 'pg_class'::regclass, r.oid, 0,
    coalesce((SELECT refobjid FROM pg_depend WHERE relkind = 'S' AND (classid, objid, refclassid) = ('pg_class'::regclass, r.oid, 'pg_class'::regclass)), r.oid), NULL FROM relations r`,
  `SELECT 'options and rights on', label, options, 0, 0, 0, r.oid, NULL FROM relations r, concat_ws(', ',
      (SELECT string_agg(option, ', ' ORDER BY option) FROM unnest(reloptions) option), CASE relpersistence WHEN 'u' THEN 'unlogged' END,
      CASE WHEN relrowsecurity THEN 'row security' END, CASE WHEN relforcerowsecurity THEN 'forced' END,
      CASE WHEN relkind = 'r' THEN 'replica identity ' || nullif(relreplident::text, 'd') END,
      ${rights("relacl", `CASE relkind WHEN 'S' THEN 's' ELSE 'r' END::"char"`, "relowner")}) options WHERE options <> ''`,
  `SELECT 'column', label || '.' || attname, concat_ws(' ', format_type(atttypid, atttypmod),
      'COLLATE ' || nullif(nullif(attcollation, 0), 100)::regcollation, CASE WHEN attnotnull THEN 'NOT NULL' END,
      CASE attidentity WHEN 'a' THEN 'ALWAYS AS IDENTITY' WHEN 'd' THEN 'BY DEFAULT AS IDENTITY' END,
      CASE attgenerated WHEN '' THEN 'DEFAULT ' ELSE 'GENERATED ' END || pg_get_expr(adbin, adrelid), attacl::text), 'pg_class'::regclass, attrelid, attnum, r.oid, NULL
    FROM relations r JOIN pg_attribute ON attrelid = r.oid LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
    WHERE attnum > 0 AND NOT attisdropped AND relkind <> 'S'`,
  // A key to a partitioned table has a copy for each partition, numbered as they came.
  `SELECT 'constraint', conname || ' on ' || label, pg_get_constraintdef(c.oid), c.tableoid, c.oid, 0, r.oid, NULL
    FROM relations r JOIN pg_constraint c ON conrelid = r.oid WHERE contype <> 'n'
      AND NOT EXISTS (SELECT FROM pg_constraint p WHERE p.oid = c.conparentid AND p.confrelid <> c.confrelid)`,
  `SELECT 'index', indexrelid::regclass::text, pg_get_indexdef(indexrelid), 'pg_class'::regclass, indexrelid, 0, r.oid, NULL
    FROM relations r JOIN pg_index ON indrelid = r.oid WHERE indexrelid NOT IN (SELECT conindid FROM pg_constraint WHERE contype IN ('p', 'u', 'x'))`,
  `SELECT 'trigger', tgname || ' on ' || label, pg_get_triggerdef(t.oid) || CASE tgenabled WHEN 'D' THEN ' (disabled)' ELSE '' END, t.tableoid, t.oid, 0, r.oid, NULL
    FROM relations r JOIN pg_trigger t ON tgrelid = r.oid WHERE NOT tgisinternal`,
  `SELECT 'policy', polname || ' on ' || label, ${policyDefinition("p")}, p.tableoid, p.oid, 0, r.oid, NULL FROM relations r JOIN pg_policy p ON polrelid = r.oid`,
  `SELECT 'rule', rulename || ' on ' || label, pg_get_ruledef(w.oid), w.tableoid, w.oid, 0, r.oid, NULL
    FROM relations r JOIN pg_rewrite w ON ev_class = r.oid WHERE rulename <> '_RETURN'`,
  `SELECT CASE typtype WHEN 'e' THEN 'enum type' WHEN 'd' THEN 'domain' ELSE 'type' END, t.oid::regtype::text, CASE typtype
      WHEN 'e' THEN (SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid)
      WHEN 'd' THEN concat_ws(' ', format_type(typbasetype, typtypmod), CASE WHEN typnotnull THEN 'NOT NULL' END, 'DEFAULT ' || typdefault,
        (SELECT string_agg(pg_get_constraintdef(oid), ' ' ORDER BY conname) FROM pg_constraint WHERE contypid = t.oid)) END, t.tableoid, t.oid, 0, 0, nspname
    FROM pg_type t JOIN pg_namespace n ON n.oid = typnamespace
    WHERE t.oid >= ${FIRST_OID} AND typtype IN ('e', 'd', 'r') AND ${isUserSchema("n")} AND ${notInExtension("pg_type", "t.oid")}`,
  `SELECT 'function', p.oid::regprocedure::text, concat_ws(', ', CASE WHEN prokind <> 'a' THEN pg_get_functiondef(p.oid) END, ${rights("proacl", "'f'", "proowner")}), p.tableoid, p.oid, 0, 0, nspname
    FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace WHERE p.oid >= ${FIRST_OID} AND ${isUserSchema("n")} AND ${notInExtension("pg_proc", "p.oid")}`,
  `SELECT 'statistics', stxname, pg_get_statisticsobjdef(oid), tableoid, oid, 0, 0, NULL FROM pg_statistic_ext`,
  `SELECT 'event trigger', evtname, evtevent || ' ' || evtfoid::regproc, tableoid, oid, 0, 0, NULL FROM pg_event_trigger`,
  `SELECT 'collation', oid::regcollation::text, '', tableoid, oid, 0, 0, (SELECT nspname FROM pg_namespace WHERE oid = collnamespace) FROM pg_collation WHERE oid >= ${FIRST_OID}`,
];

export async function snapshot(database: Queryable): Promise<Snapshot> {
  const rows = await textRows(
    database,
    `SET LOCAL jit = off; WITH ${RELATIONS}
    SELECT kind, name, concat_ws(', ', definition, 'comment ' || quote_literal(description)), coalesce(r.nspname, schema), relname, r.oid = id AND sub = 0
    FROM (${OBJECTS.join("\nUNION ALL ")}) objects (kind, name, definition, class, id, sub, relation, schema)
    LEFT JOIN relations r ON r.oid = relation
    LEFT JOIN pg_description ON objoid >= ${FIRST_OID} AND (classoid, objoid, objsubid) = (class, id, sub)`,
  );
  return new Map(
    (rows as string[][]).map(([kind = "", name, definition = "", schema = null, relation = null, isItself]) => [
      `${kind} ${name}`,
      { kind, definition, schema, relation, isPart: relation !== null && isItself !== "t" },
    ]),
  );
}
