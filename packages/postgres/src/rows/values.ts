import { types } from "node:util";
import { storedName, type ObjectName } from "@revgraph/schema-diff";
import { originalText, toJson } from "../connection/exact-values";
import { literal, qualified } from "../sql/quote";

/**
 * Values travel as JSON, and the server reads each by its column's type. So an array is right for both `text[]` and
 * `jsonb`, with no look at the catalog and no limit on the number of parameters.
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

export function rowsJson(row: Readonly<Record<string, unknown>>): string {
  // The server shortens a long name in SQL, and would then find no such key.
  return toJson(Object.fromEntries(Object.entries(row).map(([name, value]) => [storedName(name), jsonValue(value)])));
}

export function valueLiteral(value: unknown): string {
  if (typeof value === "function") return `(${value()})`;
  const plain = jsonValue(value);
  return literal(typeof plain === "object" ? toJson(plain) : String(plain));
}

/** A null of the table's row type. A cast would find the built-in type for a table called `line` or `date`. */
export function rowType(table: ObjectName): string {
  return `(SELECT revgraph_row FROM ${qualified(table)} revgraph_row LIMIT 0)`;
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
