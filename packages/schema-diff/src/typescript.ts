import type { ObjectName } from "./schema";

/** TypeScript that is printed as it is. */
class Code {
  constructor(readonly text: string) {}
}

/** An object that stays one key a line, however short. */
export function expanded(object: object): Code {
  return new Code(printValue(object).replace(/^\{ /, "{\n"));
}

/** `() => "sql"`, the way a default says that it is SQL. */
export function sqlFunction(sql: string): Code {
  return new Code(`() => ${printValue(sql)}`);
}

/** SQL of several lines reads better as a template. */
export function sqlText(sql: string): Code | string {
  if (!sql.includes("\n") || /[^\P{Cc}\n\t]|[\u2028\u2029]/u.test(sql)) return sql;
  return new Code(`\`${sql.replace(/\\|`|\$\{/g, "\\$&")}\``);
}

export function nameValue({ schema, name }: ObjectName): unknown {
  return schema === undefined ? name : { schema, name };
}

/** A value as an expression. Keys whose value is undefined are left out. */
export function printValue(value: unknown): string {
  if (value instanceof Code) return value.text;
  if (value === undefined) return "undefined";
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(printValue).join(", ")}]`;
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  return entries.length === 0
    ? "{}"
    : `{ ${entries.map(([key, item]) => `${printKey(key)}: ${printValue(item)}`).join(", ")} }`;
}

function printKey(key: string): string {
  if (key === "__proto__") return '["__proto__"]';
  return /^[A-Za-z_$][\w$]*$/.test(key) ? key : JSON.stringify(key);
}

/** A line break in a name must not end the comment. */
export function comment(text: string): string {
  return `// ${text.replace(/[\s\p{Cc}]+/gu, " ")}`;
}
