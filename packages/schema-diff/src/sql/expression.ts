import { quoteName } from "../names";
import type { ObjectName } from "../schema";
import { isName, isSymbol, isWord, textOf, tokenize, type Token } from "./tokens";

/** Every word and quoted name in some SQL: all the columns or tables that it may refer to, and more. */
export function namesIn(sql: string): Set<string> {
  return new Set(
    tokenize(sql)
      .filter(isName)
      .map(({ value }) => value),
  );
}

/** The functions that some SQL calls, and the keywords that a parenthesis follows. */
export function callsIn(sql: string): ObjectName[] {
  return tokenize(sql).flatMap((token, place, all) =>
    isName(token) && isSymbol(all[place + 1], "(")
      ? { name: token.value, schema: isSymbol(all[place - 1], ".") ? all[place - 2]?.value : undefined }
      : [],
  );
}

/** Equal for two texts that differ only in spacing, comments, the case of words or the quoting of names. */
export function spelling(sql: string): string {
  return tokenize(sql)
    .map(({ value }) => value)
    .join(" ");
}

/** An expression that the server printed, after some of its columns are renamed. */
export function renameColumns(sql: string, renamed: ReadonlyMap<string, string>): string {
  if (renamed.size === 0) return sql;
  const tokens = tokenize(sql);
  return tokens.reduceRight((text, token, index) => {
    const isColumn = isName(token) && !isSymbol(tokens[index - 1], "::") && !isSymbol(tokens[index + 1], "(");
    const name = isColumn ? renamed.get(token.value) : undefined;
    return name === undefined ? text : `${text.slice(0, token.start)}${quoteName(name)}${text.slice(token.end)}`;
  }, sql);
}

/** Whether a query selects `*`, so that its columns follow its tables'. */
export function selectsAll(query: string): boolean {
  const tokens = tokenize(query);
  const endsItem = (next?: Token): boolean => isSymbol(next, ",") || isWord(next, "from");
  const isTableShorthand = isWord(tokens[0], "table");
  return isTableShorthand || tokens.some((token, index) => isSymbol(token, "*") && endsItem(tokens[index + 1]));
}

/** The server does not print an operator class that is its type's default. */
const DEFAULT_OPCLASS = /^(gist_(?!trgm|_)\w+|range|multirange|box|poly|circle|point|int[248]|text|uuid)_ops$/;

/** Takes `USING gist (a WITH =, f(b) WITH &&) WHERE (c)` apart into its expressions and the rest. */
export function exclusionParts(sql: string): { expressions: string[]; frame: string } {
  const expressions: string[] = [];
  const frame: string[] = [];
  const tokens = tokenize(sql);
  let element: Token[] | undefined;
  let depth = 0;
  let listSeen = false;
  for (const [index, token] of tokens.entries()) {
    if (depth === 0 && isWord(token, "where")) {
      expressions.push(textOf(sql, tokens.slice(index + 1)));
      break;
    }
    if (element && depth === 1 && isWord(token, "with")) {
      const opclass =
        element.length > 1 && /_ops$/.test(element.at(-1)?.value ?? "") ? element.pop()?.value : undefined;
      if (opclass !== undefined && !DEFAULT_OPCLASS.test(opclass)) frame.push(opclass);
      expressions.push(textOf(sql, element));
      element = undefined;
    }
    if (element) element.push(token);
    else frame.push(token.value);
    if (isSymbol(token, "(")) depth++;
    if (isSymbol(token, ")") && --depth === 0) listSeen = true;
    if (!listSeen && !element && depth === 1 && (isSymbol(token, "(") || isSymbol(token, ","))) element = [];
  }
  return { expressions, frame: (isWord(tokens[0], "using") ? frame : ["using", "btree", ...frame]).join(" ") };
}
