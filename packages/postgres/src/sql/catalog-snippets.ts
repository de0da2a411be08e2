import { literal } from "./quote";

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

/** A text array of the GRANTs that make up an access list. */
export function grants(acl: string, object: string, columns = "''"): string {
  return `ARRAY(SELECT format('GRANT %s%s ON %s TO %s%s', privilege_type, ${columns}, ${object}, ${roleName("grantee")},
      CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END) FROM aclexplode(${acl}))`;
}

/** A text array of the statements that give a new object exactly the rights of an old one, whatever the defaults are. */
export function sameRights(acl: string, kind: "r" | "f" | "T", owner: string, object: string): string {
  return `CASE WHEN ${acl} IS NOT NULL OR EXISTS (SELECT FROM pg_default_acl) THEN
      format('REVOKE ALL ON %s FROM %s', ${object}, concat_ws(', ', 'PUBLIC', ${owner}::regrole,
        (SELECT string_agg(DISTINCT ${roleName("grantee")}, ', ') FROM pg_default_acl, aclexplode(defaclacl))))
      || ${grants(`coalesce(${acl}, acldefault('${kind}', ${owner}))`, object)} END`;
}
