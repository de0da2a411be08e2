import { types } from "node:util";
import type { ObjectName } from "@revgraph/schema-diff";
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
      if (Array.isArray(value)) return value.map(jsonValue);
      if (types.isDate(value)) return dateText(value);
      if (ArrayBuffer.isView(value))
        return `\\x${Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString("hex")}`;
      if (types.isPromise(value)) throw new TypeError("a promise cannot be stored in a column: await it first");
      if (types.isMap(value) || types.isSet(value))
        throw new TypeError("a Map or Set cannot be stored in a column: make it an object or array");
      return "toPostgres" in value && typeof value.toPostgres === "function" ? value.toPostgres() : value;
    default:
      return value;
  }
}

export function rowsJson(row: Readonly<Record<string, unknown>>): string {
  return JSON.stringify(Object.fromEntries(Object.entries(row).map(([name, value]) => [name, jsonValue(value)])));
}

export function valueLiteral(value: unknown): string {
  if (typeof value === "function") return `(${value()})`;
  const plain = jsonValue(value);
  return literal(typeof plain === "object" ? JSON.stringify(plain) : String(plain));
}

/** A null of the table's row type. A cast would find the built-in type for a table called `line` or `date`. */
export function rowType(table: ObjectName): string {
  return `(SELECT revgraph_row FROM ${qualified(table)} revgraph_row LIMIT 0)`;
}

/** Local time with its offset, as pg sends it, so that a column without a zone reads back as the same Date. */
function dateText(date: Date): string {
  const east = -Math.round(date.getTimezoneOffset());
  const local = new Date(date.getTime() + east * 60_000).toISOString().replace(/^\+0*/, "");
  const pad = (number: number): string => String(Math.trunc(Math.abs(number))).padStart(2, "0");
  return east === 0 ? local : `${local.slice(0, -1)}${east < 0 ? "-" : "+"}${pad(east / 60)}:${pad(east % 60)}`;
}
