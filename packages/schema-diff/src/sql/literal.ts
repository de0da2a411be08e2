import type { ColumnType } from "../schema";
import { isJsonType } from "./column-type";

/** Right whatever `standard_conforming_strings` says. */
export function quoteLiteral(text: string): string {
  if (text.includes("\0")) throw new Error("PostgreSQL cannot store a NUL character in text");
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes("\\") ? `E${quoted.replaceAll("\\", "\\\\")}` : quoted;
}

/** The text of SQL that is one string constant, and the type it is cast to. */
export function readLiteral(sql: string): { text: string; cast?: string } | undefined {
  const [, escaped, body, cast] = /^(E?)'((?:[^']|'')*)'(?:::((?:[\w .,()[\]]|"(?:[^"]|"")*")+))?$/.exec(sql) ?? [];
  if (body === undefined || (escaped && body.replaceAll("\\\\", "").includes("\\"))) return undefined;
  const text = body.replaceAll("''", "'");
  return { text: escaped ? text.replaceAll("\\\\", "\\") : text, cast };
}

/** The text of a string token, dollar-quoted or not. */
export function stringIn(token: string): string {
  const tag = token.indexOf("$", 1) + 1;
  return token.startsWith("$") ? token.slice(tag, -tag) : (readLiteral(token)?.text ?? "");
}

export function arrayLiteral(values: readonly unknown[]): string {
  const element = (value: unknown): string => {
    if (value === null || value === undefined) return "NULL";
    if (Array.isArray(value)) return arrayLiteral(value);
    const text = valueText(value);
    return /^$|^null$|[\s{},"\\]/i.test(text) ? `"${text.replace(/["\\]/g, "\\$&")}"` : text;
  };
  return `{${values.map(element).join(",")}}`;
}

/** A column's default as SQL. Numbers are quoted, as TypeORM quotes them, so that both store the same thing. */
export function defaultSql(value: unknown, type?: ColumnType): string | undefined {
  if (value === null || value === undefined) return undefined;
  if (typeof value === "function") return String(value());
  if (typeof value === "boolean") return type && isJsonType(type) ? `'${value}'` : String(value);
  const isArrayType = typeof type === "string" ? type.endsWith("[]") : type?.array;
  return quoteLiteral(Array.isArray(value) && isArrayType ? arrayLiteral(value) : valueText(value));
}

function valueText(value: unknown): string {
  if (typeof value !== "object") return String(value);
  if (ArrayBuffer.isView(value)) return `\\x${Buffer.from(value as Uint8Array).toString("hex")}`;
  return Object.prototype.toString.call(value) === "[object Date]"
    ? (value as Date).toISOString()
    : JSON.stringify(value);
}
