import { DatabaseError } from "@revgraph/database";
import type { Client } from "pg";

/**
 * A value that is read and written back has to arrive as it left. JavaScript's own types would round it: a Date has
 * no microseconds, and a number 17 digits at most.
 */

/** date, timestamp and timestamptz, and arrays of them. */
const DATE_TYPES = [1082, 1114, 1184, 1182, 1115, 1185];
const INTERVAL_TYPES = [1186, 1187];
/** Those, and point and circle. */
const ROUNDED_TYPES = new Set([...DATE_TYPES, ...INTERVAL_TYPES, 600, 718, 1017]);
const JSONB = 3802;
export const JSON_TYPES = new Set([114, JSONB]);
const JSON_ARRAY_TYPES = new Set([199, 3807]);
const [BIGINT, BIGINT_ARRAY, NUMERIC_ARRAY, TEXT_ARRAY] = [20, 1016, 1231, 1009];

type Parser = (text: string) => unknown;

/** What a data source says about reading values. */
export interface Parsers {
  readonly parseInt8?: boolean;
  readonly types?: { getTypeParser(oid: number, format: "text"): Parser };
}

export function parsersOf(dataSourceOptions: object): Parsers | undefined {
  const { parseInt8, extra } = dataSourceOptions as { parseInt8?: boolean; extra?: Parsers };
  return parseInt8 || extra?.types ? { parseInt8, types: extra?.types } : undefined;
}

const origins = new WeakMap<object, { readonly text: string; readonly state: unknown }>();
const stateOf = (value: object): unknown => ("getTime" in value ? (value as Date).getTime() : JSON.stringify(value));

/** The server's text for an object that was read from it and has not been changed since. */
export function originalText(value: object): string | undefined {
  const origin = origins.get(value);
  return origin && origin.state === stateOf(value) ? origin.text : undefined;
}

type Form = "json" | "jsonArray" | "array";

const sources = new WeakMap<object, { readonly form: Form; readonly text: string; readonly parse: Parser }>();

/** The same for JSON and arrays, whose text fits only a column of the same form. Reading again is the cheap way to tell, since few are written back. */
export function sourceText(value: unknown, ...forms: Form[]): string | undefined {
  const source = typeof value === "object" && value !== null ? sources.get(value) : undefined;
  return source && forms.includes(source.form) && toJson(value) === toJson(source.parse(source.text))
    ? source.text
    : undefined;
}

function remembering(form: Form, parse: Parser, isExact: (text: string) => boolean = () => false): Parser {
  return (text) => {
    const value = parse(text);
    if (typeof value === "object" && value !== null && !isExact(text)) sources.set(value, { form, text, parse });
    return value;
  };
}

/** No stored text has a NUL, so no string is taken for a number. */
const MARK = "\0number:";

/** A number that a double cannot hold. It computes as a number, and is written back with all its digits. */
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

/** A double holds any number that has neither so many digits nor such an exponent. */
const MAY_BE_LONG = /[\d.]{16}|\de[+-]?\d{3}/i;

function parseJson(text: string, usual: (text: string) => unknown): unknown {
  if (!MAY_BE_LONG.test(text)) return usual(text);
  const survives = (token: string): boolean =>
    token.startsWith('"') || !MAY_BE_LONG.test(token) || String(Number(token)) === token;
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

function exactInteger(value: unknown): unknown {
  if (typeof value !== "string") return Array.isArray(value) ? value.map(exactInteger) : value;
  return Number.isSafeInteger(Number(value)) ? Number(value) : new LongNumber(value);
}

/** pg reads dates and intervals in one style only, and takes any other for null or zero. */
function requireReadableStyle(oid: number, settings: ReadonlyMap<string, string>): void {
  const [name, style] = DATE_TYPES.includes(oid) ? ["DateStyle", "ISO"] : ["IntervalStyle", "postgres"];
  const present = settings.get(name)?.split(",")[0] ?? style;
  if (present === style || ![...DATE_TYPES, ...INTERVAL_TYPES].includes(oid)) return;
  throw new DatabaseError(
    "unsupported",
    `cannot read this value while ${name} is ${present}\nSet it back to ${style} first, or select the value as text.`,
  );
}

/** The application's parser for a type, or pg's own, with the above added. */
export function exactParser(
  oid: number,
  client: Client,
  settings: ReadonlyMap<string, string>,
  { types = client, parseInt8 }: Parsers = {},
): Parser {
  requireReadableStyle(oid, settings);
  const usual = types.getTypeParser(oid === NUMERIC_ARRAY ? TEXT_ARRAY : oid, "text");
  if (parseInt8 && (oid === BIGINT || oid === BIGINT_ARRAY)) return (text) => exactInteger(usual(text));
  // jsonb has one spelling for all but the zeros that end a number.
  if (JSON_TYPES.has(oid))
    return remembering(
      "json",
      (text) => parseJson(text, usual),
      (text) => oid === JSONB && !/\.\d*0\b/.test(text),
    );
  if (JSON_ARRAY_TYPES.has(oid)) {
    const parseItems = (item: unknown): unknown =>
      Array.isArray(item) ? item.map(parseItems) : item && parseJson(item as string, JSON.parse);
    const items = types.getTypeParser(TEXT_ARRAY, "text");
    return remembering("jsonArray", (text) => (MAY_BE_LONG.test(text) ? parseItems(items(text)) : usual(text)));
  }
  // An array that does not start at 1 has its bounds in front.
  if (!ROUNDED_TYPES.has(oid))
    return remembering("array", usual, (text) => !text.startsWith("[") || !text.endsWith("}"));
  return (text) => {
    const value = usual(text);
    if (typeof value === "object" && value !== null) origins.set(value, { text, state: stateOf(value) });
    return value;
  };
}

/** A parameter, for pg to send. */
export function exactParameter(value: unknown): unknown {
  // TypeORM makes the JSON itself.
  if (typeof value === "string") return withLongNumbers(value);
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value))
    return originalText(value) ?? sourceText(value, "array", "jsonArray") ?? value.map(exactParameter);
  const isPlain = Object.prototype.toString.call(value) === "[object Object]" && !("toPostgres" in value);
  return originalText(value) ?? (isPlain ? (sourceText(value, "json") ?? toJson(value)) : value);
}
