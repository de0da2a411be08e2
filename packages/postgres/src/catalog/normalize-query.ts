import { isRefusal } from "@revgraph/database";
import { isName, isSymbol, isWord, tokenize } from "@revgraph/schema-diff";
import { textRows } from "../connection/connection";
import type { Link } from "../session/link";
import { repeatable } from "../sql/catalog-snippets";

/** What may follow a view's query. The server prints neither with it, and only the check option is part of the view. */
const ENDING = /\swith\s+(?:((?:(local)\s+|cascaded\s+)?check\s+option)|(?:no\s+)?data)$/i;

/**
 * The exact normal form of a view's query is what the server prints for a view made of it, so a temporary one is made
 * and rolled back. Where nothing may be written, the query's plan stands in.
 */
export async function normalizeQueries(database: Link, queries: readonly string[]): Promise<(string | null)[]> {
  if (queries.length === 0) return [];
  const canWrite = (await refusedAsNull(printedAsView(database, "SELECT 1"))) !== null;
  const forms: (string | null)[] = [];
  for (const text of queries) {
    const [ending = "", option, isLocal] = ENDING.exec(text) ?? [];
    const query = text.slice(0, text.length - ending.length);
    const form = await refusedAsNull(canWrite ? settledText(database, query) : planOf(database, query));
    forms.push(form && option ? `${form} ${isLocal ? "local" : "cascaded"} check` : form);
  }
  return forms;
}

function refusedAsNull(work: Promise<string>): Promise<string | null> {
  return work.catch((error: unknown) => {
    if (isRefusal(error)) return null;
    throw error;
  });
}

/** A stored query has been printed once more than a declared one, and printing can change it a second time. */
async function settledText(database: Link, query: string): Promise<string> {
  const printed = await printedAsView(database, query);
  return printed === query ? printed : printedAsView(database, printed);
}

async function printedAsView(database: Link, query: string): Promise<string> {
  const printed = repeatable("pg_get_viewdef('pg_temp.revgraph_probe'::regclass)");
  const rows = await textRows(database, `CREATE TEMPORARY VIEW revgraph_probe AS ${query}\n; SELECT ${printed}`);
  return (rows[0]?.[0] ?? "").trim().replace(/;$/, "");
}

async function planOf(database: Link, query: string): Promise<string> {
  const [shape, explained] = await database.send({
    sql: `SELECT * FROM (${query}\n) view LIMIT 0; EXPLAIN (VERBOSE, COSTS OFF, FORMAT JSON) ${query}`,
  });
  const aliases: string[] = [];
  const [{ Plan }] = JSON.parse(explained?.rows[0][0], (key, value: unknown) => {
    if (key === "Alias") aliases.push(value as string);
    return value;
  }) as [{ Plan: unknown }];
  // The server renames an alias that occurs twice, and not always the same one.
  const plan = JSON.stringify(Plan, (key, value: unknown) => {
    if (typeof value !== "string") return value;
    if (key === "Alias") return aliases.indexOf(value);
    return tokenize(value)
      .map((token, index, all) =>
        isName(token) && isSymbol(all[index + 1], ".") && aliases.includes(token.value)
          ? aliases.indexOf(token.value)
          : token.value,
      )
      .join(" ");
  });
  return JSON.stringify([shape?.fields.map(({ name, dataTypeID }) => [name, dataTypeID]), plan, leftOutOfPlans(query)]);
}

/** A plan does not show the numbers of LIMIT and OFFSET, window frames, or the rows of VALUES. */
function leftOutOfPlans(query: string): string[] {
  const tokens = tokenize(query);
  const found: string[] = [];
  let depth = 0;
  let valuesDepth = Infinity;
  tokens.forEach((token, index) => {
    const [before, after] = [tokens[index - 1], tokens[index + 1]];
    if (isSymbol(token, "(")) depth++;
    if (isSymbol(token, ")") && --depth < valuesDepth) valuesDepth = Infinity;
    if (isWord(token, "values")) valuesDepth = Math.min(depth, valuesDepth);
    const isConstant = token.type === "number" || token.type === "string" || isWord(token, "true", "false", "null");
    if (isConstant && depth > valuesDepth) found.push(token.value.replaceAll("'", ""));
    if (isConstant && isWord(before, "limit", "first", "next")) found.push(`limit ${token.value}`);
    if (isConstant && isWord(before, "offset")) found.push(`offset ${token.value}`);
    if (isWord(token, "preceding", "following"))
      found.push(`${before?.type === "number" || isWord(before, "unbounded") ? before?.value : ""} ${token.value}`);
    if (isWord(token, "ties", "exclude") || (isWord(token, "rows", "groups") && isWord(after, "between", "unbounded")))
      found.push(token.value);
  });
  return found.sort();
}
