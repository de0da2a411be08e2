import { types } from "node:util";
import { arrayLiteral } from "@revgraph/schema-diff";
import { originalText, sourceText, toJson } from "../connection/exact-values";
import { literal } from "../sql/quote";

/**
 * Values travel as JSON, and the server reads each by its column's type. So an array is right for both `text[]` and
 * `jsonb`, with no limit on the number of parameters.
 */
export function jsonValue(value: unknown): unknown {
  switch (typeof value) {
    case "bigint":
      return String(value);
    case "number":
      return Number.isFinite(value) ? value : String(value);
    case "function":
    case "symbol":
      throw new TypeError(`a ${typeof value} cannot be stored in a column`);
    case "object":
      if (value === null) return null;
      return originalText(value) ?? objectValue(value);
    default:
      return value;
  }
}

function objectValue(value: object): unknown {
  if (Array.isArray(value)) return value.map(jsonValue);
  if (types.isDate(value)) return dateText(value);
  if (ArrayBuffer.isView(value))
    return `\\x${Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString("hex")}`;
  if (types.isPromise(value)) throw new TypeError("a promise cannot be stored in a column: await it first");
  if (types.isMap(value) || types.isSet(value))
    throw new TypeError("a Map or Set cannot be stored in a column: make it an object or array");
  return "toPostgres" in value && typeof value.toPostgres === "function" ? value.toPostgres() : value;
}

/** The kinds of column that read some values in a way of their own, each with the names of its types. */
export const COLUMN_KINDS = {
  other: [],
  json: ["json", "jsonb"],
  jsonArray: ["_json", "_jsonb"],
  hstore: ["hstore"],
  geometric: ["point", "circle"],
} as const;

export type ColumnKind = keyof typeof COLUMN_KINDS;

/** @param type as the server prints it, which for hstore may be with a schema */
export function kindOf(type: string): ColumnKind {
  const name = type.endsWith(".hstore") ? "hstore" : type.endsWith("[]") ? `_${type.slice(0, -2)}` : type;
  return (
    (Object.keys(COLUMN_KINDS) as ColumnKind[]).find((kind) => COLUMN_KINDS[kind].some((it) => it === name)) ?? "other"
  );
}

/** Whether `valueFor` may depend on the kind of column. */
export function isAmbiguous(value: unknown): boolean {
  return Object.is(value, -0) || Array.isArray(value) || isPlain(value);
}

function isPlain(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === "[object Object]" && jsonValue(value) === value;
}

/** The value for a column that does not hold JSON itself. */
export function valueFor(kind: Exclude<ColumnKind, "json">, value: unknown): unknown {
  if (kind === "hstore" && isPlain(value)) return hstoreText(value) ?? value;
  if (kind === "geometric" && isPlain(value) && "x" in value && "y" in value)
    return "radius" in value ? `<(${value.x},${value.y}),${value.radius}>` : `(${value.x},${value.y})`;
  if (!Array.isArray(value)) return Object.is(value, -0) ? "-0" : jsonValue(value);
  const text = originalText(value) ?? sourceText(value, kind === "jsonArray" ? kind : "array");
  if (text !== undefined) return text;
  if (kind !== "jsonArray") return value.map((item) => valueFor("other", item));
  // The server would take an array among the elements for a second dimension.
  return arrayLiteral(value.map((item) => (item == null ? null : jsonText(item))));
}

/** Undefined for an object that holds more than text. */
function hstoreText(value: object): string | undefined {
  const pairs = Object.entries(value);
  const quoted = (text: string | null): string => (text === null ? "NULL" : `"${text.replace(/["\\]/g, "\\$&")}"`);
  if (!pairs.every(([, item]) => item === null || typeof item === "string")) return undefined;
  return pairs.map((pair) => pair.map(quoted).join("=>")).join(",");
}

export function jsonText(value: unknown): string {
  return sourceText(value, "json") ?? toJson(jsonValue(value));
}

/** The value as JSON, for a column of that kind. */
export function encode(kind: ColumnKind, value: unknown): string {
  return kind === "json" ? jsonText(value) : toJson(valueFor(kind, value));
}

export function valueLiteral(value: unknown): string {
  if (typeof value === "function") return `(${value()})`;
  const plain = jsonValue(value);
  return literal(typeof plain === "object" ? toJson(plain) : String(plain));
}

/** Local time with its offset, as pg sends it, so that a column without a zone reads back as the same Date. */
function dateText(date: Date): string {
  // From the clock's own fields, since before standard time an offset also had seconds.
  const clock = new Date(0);
  clock.setUTCFullYear(date.getFullYear(), date.getMonth(), date.getDate());
  clock.setUTCHours(date.getHours(), date.getMinutes(), date.getSeconds(), date.getMilliseconds());
  const east = clock.getTime() - date.getTime();
  const local = clock.toISOString().replace(/^\+0*/, "");
  const offset = new Date(Math.abs(east)).toISOString().slice(11, 19).replace(/:00$/, "");
  return east === 0 ? local : `${local.slice(0, -1)}${east < 0 ? "-" : "+"}${offset}`;
}
