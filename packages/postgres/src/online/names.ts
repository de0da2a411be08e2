import { hash } from "node:crypto";
import { isName, isSymbol, tokenize, type ObjectName } from "@revgraph/schema-diff";
import { ident, literal, nameLiteral } from "../sql/quote";

const LONGEST_NAME = 63;

/** The name of what a change needs only while it is under way. Every run of the change gives the same. */
export function helperName(table: ObjectName, ...parts: readonly string[]): string {
  return `revgraph_${hash("sha1", JSON.stringify([table.name, ...parts])).slice(0, 12)}`;
}

export const regclass = (name: ObjectName): string => `${nameLiteral(name)}::regclass`;

/** The expression for a partition or a copy of the table, if it names columns as `table.column`. */
export function requalified(sql: string, table: ObjectName, to: ObjectName): string {
  const tokens = tokenize(sql);
  const isDot = (place: number): boolean => isSymbol(tokens[place], ".");
  return tokens.reduceRight((text, token, place) => {
    const isQualifier = isName(token) && token.value === table.name && isDot(place + 1) && !isDot(place + 3);
    if (!isQualifier || isSymbol(tokens[place + 3], "(") || isSymbol(tokens[place - 1], "::")) return text;
    const start = (isDot(place - 1) ? tokens[place - 2] : token)?.start;
    return text.slice(0, start) + ident(to.name) + text.slice(token.end);
  }, sql);
}

/** SQL for the `ObjectName` of a `pg_class` row. */
export function nameJson(row: string): string {
  return `json_build_object('schema', (SELECT nspname FROM pg_namespace WHERE oid = ${row}.relnamespace), 'name', ${row}.relname)`;
}

/** Selects the oids of the tables that hold the rows of a table: its partitions, or itself. */
export function leavesOf(table: string): string {
  return `SELECT oid FROM pg_class WHERE relkind IN ('r', 'm') AND (oid = ${table} OR oid IN (SELECT relid FROM pg_partition_tree(${table})))`;
}

/** SQL for a JSON array of the names, each after its schema and a dot, that `chooseName` has to avoid. */
export function takenNames(suffix: string): string {
  return `(SELECT coalesce(json_agg(nspname || '.' || name), '[]') FROM (SELECT relnamespace, relname FROM pg_class
    ${suffix === "idx" || suffix === "seq" ? "" : "UNION SELECT connamespace, conname FROM pg_constraint"}) names (namespace, name)
    JOIN pg_namespace n ON n.oid = namespace WHERE strpos(name, ${literal(`_${suffix}`)}) > 0)`;
}

/** The name that the server would make up, which then counts as taken. */
export function chooseName(table: ObjectName, columns: readonly string[], suffix: string, taken: Set<string>): string {
  for (let attempt = 0; ; attempt++) {
    const ending = `${suffix}${attempt || ""}`;
    const parts = columns.length > 0 ? [table.name, columns.join("_")] : [table.name];
    let [first = 0, second = 0] = parts.map((part) => Buffer.byteLength(part));
    while (first + second > LONGEST_NAME - ending.length - parts.length) {
      if (first > second) first--;
      else second--;
    }
    const name = [...parts.map((part, index) => clip(part, index === 0 ? first : second)), ending].join("_");
    const key = `${table.schema}.${name}`;
    if (!taken.has(key)) return (taken.add(key), name);
  }
}

function clip(text: string, bytes: number): string {
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(bytes)).read);
}

/** What follows the table in the definition of the index `c`. Its name may hold anything, so the start is measured. */
export const AFTER_TABLE = `(SELECT substr(definition, start + strpos(substr(definition, start), table_name || ' USING ') + length(table_name))
  FROM pg_get_indexdef(c.oid) definition, LATERAL (SELECT length(quote_ident(c.relname)) + CASE WHEN indisunique THEN 21 ELSE 14 END,
    (SELECT '.' || quote_ident(t.relname) FROM pg_class t WHERE t.oid = indrelid)) it (start, table_name))`;

/** All that the index `c` is, but for its name and its table. */
export const INDEX_SHAPE = `indisunique || ${AFTER_TABLE}`;
