import { literal } from "./quote";

/** Everything that users make has an oid from here on. */
export const FIRST_OID = 16384;

/** Compiling a query of the catalog would take longer than running it. */
export const NO_JIT = "SET LOCAL jit = off";

const COLUMN = String.raw`\(((?:(?:\w+|"[^"]+")\.)?(?:\w+|"[^"]+"))\)::text`;
const LIST = String.raw`\(\(ARRAY\[((?:'(?:[^']|'')*'::character varying(?:, )?)+)\]\)::text\[\]\)`;

/**
 * The server prints `varchar IN (...)` in a form that parses to a different expression. Spelt as IN again, a definition
 * makes the very object that it was read from.
 */
export function repeatable(definition: string): string {
  const replace = (sql: string, operator: string, word: string): string =>
    `regexp_replace(${sql}, ${literal(`${COLUMN} ${operator} ${LIST}`)}, ${literal(String.raw`\1 ${word} (\2)`)}, 'g')`;
  return replace(replace(definition, "= ANY", "IN"), "<> ALL", "NOT IN");
}

/** The name that the server makes up for a column's sequence or constraint, shortened as the server shortens it. */
export function generatedName(table: string, column: string, suffix: string): string {
  const room = 63 - suffix.length - 2;
  const columnBytes = `least(octet_length(${column}), greatest(${room} - octet_length(${table}), ${room} / 2))`;
  const clip = (text: string, bytes: string): string =>
    `(SELECT left(${text}, max(n)) FROM generate_series(0, 63) n WHERE octet_length(left(${text}, n)) <= ${bytes})`;
  return `${clip(table, `${room} - ${columnBytes}`)} || '_' || ${clip(column, columnBytes)} || '_${suffix}'`;
}

/** Whether a `pg_namespace` row is a schema that users make things in. */
export function isUserSchema(alias: string): string {
  return `(${alias}.nspname !~ '^pg_' AND ${alias}.nspname <> 'information_schema')`;
}

export function notInExtension(catalog: string, oid: string): string {
  return `${oid} NOT IN (SELECT objid FROM pg_depend WHERE deptype = 'e' AND classid = '${catalog}'::regclass)`;
}

/** CREATE POLICY for a `pg_policy` row. The server has no function for it. */
export function policyDefinition(p: string): string {
  return `format('CREATE POLICY %I ON %s AS %s FOR %s TO %s', ${p}.polname, ${p}.polrelid::regclass,
      CASE WHEN ${p}.polpermissive THEN 'PERMISSIVE' ELSE 'RESTRICTIVE' END,
      CASE ${p}.polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE' ELSE 'ALL' END,
      (SELECT string_agg(${roleName("role")}, ', ') FROM unnest(${p}.polroles) role))
    || coalesce(' USING (' || pg_get_expr(${p}.polqual, ${p}.polrelid) || ')', '')
    || coalesce(' WITH CHECK (' || pg_get_expr(${p}.polwithcheck, ${p}.polrelid) || ')', '')`;
}

export function roleName(oid: string): string {
  return `CASE ${oid} WHEN 0 THEN 'PUBLIC' ELSE ${oid}::regrole::text END`;
}

/** The type under any number of domains, as an oid. */
export function baseType(type: string): string {
  return `(WITH RECURSIVE layers (type, depth) AS (SELECT (${type})::oid, 0
    UNION ALL SELECT layer.typbasetype, depth + 1 FROM layers JOIN pg_type layer ON layer.oid = type AND layer.typtype = 'd')
    SELECT type FROM layers ORDER BY depth DESC LIMIT 1)`;
}

/** The same, and for an array of a domain the array of its base type. */
export function withoutDomains(type: string): string {
  return `(SELECT coalesce(nullif(element.typarray, 0), outer_type.oid) FROM pg_type outer_type
    LEFT JOIN pg_type element ON outer_type.typcategory = 'A' AND element.oid = ${baseType("outer_type.typelem")} AND element.oid <> outer_type.typelem
    WHERE outer_type.oid = ${baseType(type)})`;
}

/** Where a step may keep a table or function of its own until it ends. Not every role may make temporary ones. */
export function workshop(table: string): string {
  return `CASE WHEN has_database_privilege(current_database(), 'TEMP') THEN 'pg_temp'
    ELSE (SELECT relnamespace::regnamespace::text FROM pg_class WHERE oid = ${table}) END`;
}

export function relationNoun(relation: string): string {
  return `(SELECT CASE named.relkind WHEN 'v' THEN 'VIEW' WHEN 'm' THEN 'MATERIALIZED VIEW' ELSE 'TABLE' END FROM pg_class named WHERE named.oid = ${relation})`;
}

/** A select list that gives the view's columns, and reads nothing. */
export function nullColumns(view: string): string {
  return `(SELECT string_agg(format('NULL::%s%s AS %I', format_type(atttypid, atttypmod), ' COLLATE ' || nullif(attcollation, 0)::regcollation, attname), ', ' ORDER BY attnum)
    FROM pg_attribute WHERE attrelid = ${view} AND attnum > 0)`;
}
