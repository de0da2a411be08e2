import { isSymbol, isWord, tokenize } from "@revgraph/schema-diff";
import type { Node } from "libpg-query";
import { nodes, treesIn } from "../../objects/tree-parts";
import { syntaxTree, type SyntaxTree } from "../../sql/syntax-tree";

// The server reads some of what it prints as something slightly else. These mend a statement, so that it makes the
// very object that it was read from.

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
