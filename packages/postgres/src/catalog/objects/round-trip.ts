import { isSymbol, isWord, tokenize } from "@revgraph/schema-diff";
import type { Node } from "libpg-query";
import { nodes, treesIn } from "../../objects/tree-parts";
import { syntaxTree, type SyntaxTree } from "../../sql/syntax-tree";

// The server reads some of what it prints as something slightly else. These mend a statement, so that it makes the
// very object that it was read from.

/** Keywords that are newer than the oldest server that is supported. */
export const NEWER_KEYWORDS = [
  ..."json json_array json_arrayagg json_exists json_object json_objectagg json_query json_scalar".split(" "),
  ..."json_serialize json_table json_value merge_action system_user".split(" "),
];

/**
 * A server prints a name bare that a later version, such as the parser's or the scratch database's, takes for a keyword.
 * @param unreserved those of the newer keywords that this server does not have
 */
export async function withNamesQuoted(sql: string, unreserved: readonly string[]): Promise<string> {
  if (!unreserved.some((word) => sql.includes(word))) return sql;
  const quoting = (words: readonly string[]): string =>
    tokenize(sql).reduceRight(
      (text, token) =>
        isWord(token, ...words) ? `${text.slice(0, token.start)}"${token.value}"${text.slice(token.end)}` : text,
      sql,
    );
  // Nearly always this one is the type, which needs no quotes.
  const quoted = quoting(unreserved.filter((word) => word !== "json"));
  return Object.keys(await syntaxTree(quoted)).length > 0 ? quoted : quoting(unreserved);
}

/** `(a AND b) AND c`, which comes of BETWEEN, would be read as one list of three. A cast that does nothing keeps the pair. */
export function withNesting(sql: string): string {
  const tokens = sql.includes("((") ? tokenize(sql) : [];
  const open: { connective?: string; isFirst: boolean }[] = [];
  const ends: number[] = [];
  for (const [place, token] of tokens.entries()) {
    const group = open.at(-1);
    if (isSymbol(token, "(")) open.push({ isFirst: isSymbol(tokens[place - 1], "(") });
    else if (group && isWord(token, "and", "or")) group.connective = token.value;
    else if (isSymbol(token, ")") && open.pop()?.isFirst && isWord(tokens[place + 1], group?.connective ?? ""))
      ends.push(token.end);
  }
  return ends.reduceRight((text, end) => `${text.slice(0, end)}::boolean${text.slice(end)}`, sql);
}

/** A bare NULL or string in a select list is printed with a cast, after which the column would be named. */
export async function withUnnamedConstants(view: string): Promise<string> {
  const bytes = Buffer.from(view);
  const starts = treesIn(await syntaxTree(view))
    .flatMap((it) => nodes((it as { targetList?: [] }).targetList))
    .flatMap(({ ResTarget: { name, val, location } = {} }) =>
      name === undefined && isCastConstant(val) ? bytes.toString("utf8", 0, location).length : [],
    );
  return starts
    .sort((a, b) => b - a)
    .reduce((text, start) => {
      const end = start + lengthOfItem(text.slice(start));
      return `${text.slice(0, end)} AS "?column?"${text.slice(end)}`;
    }, view);
}

function isCastConstant(value?: Node): boolean {
  return ((value as SyntaxTree | undefined)?.TypeCast?.arg as SyntaxTree | undefined)?.A_Const !== undefined;
}

/** The server starts each clause on a line of its own. */
function lengthOfItem(text: string): number {
  let [depth, end] = [0, 0];
  for (const token of tokenize(text)) {
    if (text.slice(end, token.start).includes("\n") || (depth === 0 && (isSymbol(token, ",") || isSymbol(token, ")"))))
      break;
    depth += isSymbol(token, "(") ? 1 : isSymbol(token, ")") ? -1 : 0;
    end = token.end;
  }
  return end;
}
