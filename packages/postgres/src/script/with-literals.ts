import { tokenize } from "@revgraph/schema-diff";
import { parameterValue } from "../connection/driver";
import { exactParameter } from "../connection/exact-values";
import { literal } from "../sql/quote";

/** The statement with its parameters written in. A quoted constant takes its type from its place, as a parameter does. */
export function withLiterals(sql: string, params: readonly unknown[]): string {
  const placeholders = tokenize(sql).filter(({ type }) => type === "parameter");
  const highest = placeholders.reduce((most, { value }) => Math.max(most, Number(value.slice(1))), 0);
  if (highest !== params.length)
    throw new TypeError(`the statement has ${highest} parameters, and ${params.length} values are given`);
  let text = "";
  let at = 0;
  for (const { value, start, end } of placeholders) {
    const sent = parameterValue(exactParameter(params[Number(value.slice(1)) - 1]));
    text +=
      sql.slice(at, start) +
      (typeof sent === "string" || sent === null ? literal(sent) : `${literal(`\\x${sent.toString("hex")}`)}::bytea`);
    at = end;
  }
  return text + sql.slice(at);
}
