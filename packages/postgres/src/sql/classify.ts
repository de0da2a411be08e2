import { isSymbol, isWord, splitStatements, tokenize, type Token } from "@revgraph/schema-diff";
import { parameterValue } from "../connection/driver";
import { exactParameter } from "../connection/exact-values";
import { literal } from "./quote";

/** What a piece of the user's SQL means for the transaction and the session around it. */
export interface SqlPart {
  readonly sql: string;
  readonly control?: "begin" | "end" | "savepoint";
  /** It is a SET, a RESET or a call of set_config. */
  readonly isSetting: boolean;
  readonly returnsRows: boolean;
}

export function classify(sql: string): SqlPart[] {
  return splitStatements(sql).map(({ sql, tokens }) => ({
    sql,
    control: controlOf(tokens),
    isSetting:
      (isWord(tokens[0], "set", "reset") && !isWord(tokens[1], "constraints")) ||
      (isWord(tokens[0], "select") && isWord(tokens[isWord(tokens[1], "pg_catalog") ? 3 : 1], "set_config")),
    returnsRows:
      isWord(tokens[0], "select", "with", "values", "table", "show", "explain", "fetch") ||
      isSymbol(tokens[0], "(") ||
      (isWord(tokens[0], "insert", "update", "delete", "merge") && tokens.some((token) => isWord(token, "returning"))),
  }));
}

function controlOf(tokens: readonly Token[]): SqlPart["control"] {
  const [first, second, third] = tokens;
  if (isWord(first, "savepoint", "release")) return "savepoint";
  if (isWord(first, "rollback") && (isWord(second, "to") || isWord(third, "to"))) return "savepoint";
  if (isWord(first, "begin") || (isWord(first, "start") && isWord(second, "transaction"))) return "begin";
  const ends =
    isWord(first, "commit", "end", "rollback", "abort") || (isWord(first, "prepare") && isWord(second, "transaction"));
  return ends ? "end" : undefined;
}

/** Whether it may leave a setting or a role behind, also from inside a function or a DO block. */
export function mayChangeSession(sql: string): boolean {
  return /set_config|(^|;|\n|\bbegin\b|\bthen\b|\*\/|')\s*(re)?set\s/i.test(sql);
}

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
