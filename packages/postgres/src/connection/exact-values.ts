import { loadDriver } from "./driver";

/**
 * A value that is read and written back has to arrive as it left. JavaScript's own types would round it: a Date has
 * no microseconds, and a number 17 digits at most.
 */

/** date, timestamp, timestamptz, interval, point and circle, and arrays of them. */
const ROUNDED_TYPES = new Set([1082, 1114, 1184, 1186, 600, 718, 1182, 1115, 1185, 1187, 1017]);
const JSON_TYPES = new Set([114, 3802]);
const [NUMERIC_ARRAY, TEXT_ARRAY] = [1231, 1009];

const origins = new WeakMap<object, { readonly text: string; readonly state: unknown }>();
const stateOf = (value: object): unknown => ("getTime" in value ? (value as Date).getTime() : JSON.stringify(value));

/** The server's text for an object that was read from it and has not been changed since. */
export function originalText(value: object): string | undefined {
  const origin = origins.get(value);
  return origin && origin.state === stateOf(value) ? origin.text : undefined;
}

/** No stored text has a NUL, so no string is taken for a number. */
const MARK = "\0number:";

/** A number in JSON that a double cannot hold. It computes as a number, and is written back with all its digits. */
class LongNumber {
  constructor(private readonly digits: string) {}

  valueOf(): number {
    return Number(this.digits);
  }

  toString(): string {
    return this.digits;
  }

  toJSON(): string {
    return MARK + this.digits;
  }
}

function parseJson(text: string, usual: (text: string) => unknown): unknown {
  if (!/[\d.]{16}/.test(text)) return usual(text);
  const survives = (token: string): boolean =>
    token.startsWith('"') || token.length < 16 || String(Number(token)) === token;
  const marked = text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g, (token) =>
    survives(token) ? token : JSON.stringify(MARK + token),
  );
  if (marked === text) return usual(text);
  return JSON.parse(marked, (_, value: unknown) =>
    typeof value === "string" && value.startsWith(MARK) ? new LongNumber(value.slice(MARK.length)) : value,
  );
}

function withLongNumbers(json: string): string {
  return json.includes("\\u0000number:") ? json.replace(/"\\u0000number:([\d.eE+-]+)"/g, "$1") : json;
}

/** JSON.stringify, for long numbers and bigints too. */
export function toJson(value: unknown): string {
  try {
    return withLongNumbers(JSON.stringify(value));
  } catch {
    return withLongNumbers(
      JSON.stringify(value, (_, inner: unknown) => (typeof inner === "bigint" ? MARK + inner : inner)),
    );
  }
}

/** pg's own parsers, or the application's, with the above added. */
export const EXACT_TYPES = {
  getTypeParser(oid: number): (text: string) => unknown {
    const usual = loadDriver().types.getTypeParser(oid === NUMERIC_ARRAY ? TEXT_ARRAY : oid) as (
      text: string,
    ) => unknown;
    if (JSON_TYPES.has(oid)) return (text) => parseJson(text, usual);
    if (!ROUNDED_TYPES.has(oid)) return usual;
    return (text) => {
      const value = usual(text);
      if (typeof value === "object" && value !== null) origins.set(value, { text, state: stateOf(value) });
      return value;
    };
  },
};

/** A parameter, for pg to send. */
export function exactParameter(value: unknown): unknown {
  // TypeORM makes the JSON itself.
  if (typeof value === "string") return withLongNumbers(value);
  if (typeof value !== "object" || value === null) return value;
  const isPlain = Object.prototype.toString.call(value) === "[object Object]" && !("toPostgres" in value);
  return originalText(value) ?? (isPlain ? toJson(value) : value);
}
