import {
  quoteLiteral,
  quoteName as ident,
  quotePath as qualified,
  type ColumnType,
  type ObjectName,
} from "@revgraph/schema-diff";

export { ident, qualified };

export function identList(names: readonly string[]): string {
  return names.map(ident).join(", ");
}

export function literal(text: string | null | undefined): string {
  return text == null ? "NULL" : quoteLiteral(text);
}

/** A name as the constant that `regclass` and `regtype` take. */
export function nameLiteral(name: ObjectName): string {
  return literal(qualified(name));
}

export function textArray(texts: readonly (string | undefined)[]): string {
  return `ARRAY[${texts.map(literal).join(", ")}]::text[]`;
}

export function typeSql(type: ColumnType): string {
  return typeof type === "string" ? type : qualified(type.enum) + (type.array ? "[]" : "");
}

/** The user's SQL, safe to go on from: it may end in a line comment. */
export function fragment(sql: string): string {
  return sql.includes("--") ? `${sql}\n` : sql;
}

/** A dollar quote that the text does not hold. */
export function dollarTag(body: string, name = "revgraph"): string {
  let tag = `$${name}$`;
  while (body.includes(tag)) tag = `${tag.slice(0, -1)}_$`;
  return tag;
}

export function dollarQuoted(body: string, name?: string): string {
  const tag = dollarTag(body, name);
  return `${tag}\n${body}\n${tag}`;
}

/**
 * A DO statement.
 * @param opening a statement or a comment for its first line
 */
export function block(statements: readonly string[], opening?: string): string {
  const body = `${[words("BEGIN", opening), ...statements].join(opening || statements[1] ? "\n  " : " ")} END`;
  const tag = dollarTag(body);
  return `DO ${tag} ${body} ${tag}`;
}

/** Joins the parts of a statement that apply. */
export function words(...parts: (string | false | null | undefined)[]): string {
  return parts.filter(Boolean).join(" ");
}
