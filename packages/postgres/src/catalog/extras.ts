import type { Extra, ObjectName } from "@revgraph/schema-diff";
import { selectJson, type Queryable } from "../connection/connection";
import { nameLiteral } from "../sql/quote";
import { EXTRAS } from "./extras-query";

const OF_CATALOG = (catalog: string, kind: string, name: string, table: string, condition = "true"): string =>
  `SELECT '${kind}', ${name}, tableoid, oid, 0 FROM ${catalog} WHERE ${table} = r.oid AND ${condition}`;

/** A relation and all that is dropped along with it. The index of a key has the key's name. */
const MEMBERS = [
  "SELECT 'itself', ''::name, r.tableoid, r.oid, 0",
  "SELECT 'column', attname, r.tableoid, r.oid, attnum FROM pg_attribute WHERE attrelid = r.oid AND attnum > 0 AND NOT attisdropped",
  `SELECT 'sequence', attname, classid, objid, 0 FROM pg_depend JOIN pg_sequence ON classid = r.tableoid AND seqrelid = objid
    JOIN pg_attribute ON (attrelid, attnum) = (refobjid, refobjsubid) WHERE refclassid = r.tableoid AND refobjid = r.oid`,
  OF_CATALOG("pg_constraint", "part", "conname", "conrelid", "contype NOT IN ('n', 't')"),
  `SELECT CASE member WHEN c.oid THEN 'part' ELSE 'partition' END, relname, c.tableoid, member, 0 FROM pg_index JOIN pg_class c ON c.oid = indexrelid,
    LATERAL (SELECT c.oid UNION SELECT relid FROM pg_partition_tree(c.oid)) tree (member) WHERE indrelid = r.oid`,
  OF_CATALOG("pg_trigger", "attached", "tgname", "tgrelid", "NOT tgisinternal"),
  OF_CATALOG("pg_policy", "attached", "polname", "polrelid"),
  OF_CATALOG("pg_rewrite", "attached", "rulename", "ev_class", "rulename <> '_RETURN'"),
  OF_CATALOG("pg_statistic_ext", "attached", "stxname", "stxrelid"),
];

/** For each table, view or enum, what it and its members have that no entity can declare. */
export async function extrasOf(database: Queryable, objects: readonly ObjectName[]): Promise<Extra[][]> {
  const names = `ARRAY[${objects.map(nameLiteral).join(", ")}]::text[]`;
  const found = await selectJson<(Extra & { place: number })[] | null>(
    database,
    `SET LOCAL jit = off; SELECT json_agg(json_strip_nulls(json_build_object('place', place, 'of', replace(s.kind, 'partition', 'part'), 'name', s.name,
      'partition', CASE s.kind WHEN 'partition' THEN names[1] END, 'what', what,
      'template', template, 'names', names, 'isInDefinition', is_in_definition)) ORDER BY place, s.kind <> 'itself', s.kind, s.name, s.class, names[1], rank, what)
    FROM unnest(${names}) WITH ORDINALITY wanted (name, place), LATERAL (
      SELECT member.* FROM pg_class r, LATERAL (${MEMBERS.join("\nUNION ALL ")}) member WHERE r.oid = to_regclass(wanted.name)
      UNION ALL SELECT 'itself', '', tableoid, oid, 0 FROM pg_type WHERE oid = to_regtype(wanted.name) AND typtype = 'e'
    ) s (kind, name, class, id, sub), LATERAL (${EXTRAS.map(({ select }) => select).join("\nUNION ALL ")}) extra`,
  );
  const byPlace = objects.map((): Extra[] => []);
  for (const { place, ...extra } of found ?? []) byPlace[place - 1]?.push(extra);
  return byPlace;
}
