import { callsIn, isName, isWord, tokenize } from "@revgraph/schema-diff";

/** The usual defaults, which read no table and leave the session alone. */
const WELL_KNOWN = ["now", "clock_timestamp", "random", "gen_random_uuid", "uuid_generate_v4", "uuidv4", "uuidv7"];

/** The names in an expression that may be those of the user's own functions. */
export function unknownCalls(sql = ""): string[] {
  return callsIn(sql).flatMap(({ name, schema }) => (schema === undefined && WELL_KNOWN.includes(name) ? [] : name));
}

/** Whether an expression names no column, function or type. */
export function isConstant(sql: string): boolean {
  return tokenize(sql).every((token) => !isName(token) || isWord(token, "true", "false", "null"));
}

/** A constant without even an operator. */
export function isLiteral(sql: string): boolean {
  return tokenize(sql).length === 1 && isConstant(sql);
}

export function isWellKnownCall(sql: string): boolean {
  const tokens = tokenize(sql);
  return tokens.length === 3 && isWord(tokens[0], ...WELL_KNOWN);
}
