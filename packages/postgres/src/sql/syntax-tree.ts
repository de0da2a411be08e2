import { nativeRequire } from "@revgraph/core";
import { textOf, tokenize } from "@revgraph/schema-diff";
import type * as Parser from "libpg-query";

type Members<Union> = (Union extends unknown ? (member: Union) => void : never) extends (all: infer All) => void
  ? Partial<All>
  : never;

/** A statement's tree, under the name of its kind. */
export type SyntaxTree = Members<Parser.Node>;

export class SqlSyntaxError extends Error {
  constructor(
    message: string,
    readonly line: number,
  ) {
    super(message);
  }
}

const linesIn = (text: string): number => text.split("\n").length - 1;

/** The statements of a script as PostgreSQL's own parser reads them, each without the comments around it. */
export async function parseStatements(script: string): Promise<{ tree: SyntaxTree; sql: string; line: number }[]> {
  // The parser would stop there without a word.
  const end = script.indexOf("\0");
  if (end >= 0) throw new SqlSyntaxError("the text holds a NUL character", linesIn(script.slice(0, end)) + 1);
  if (script.trim() === "") return [];
  const parser = nativeRequire<typeof Parser>("libpg-query");
  const { stmts = [] } = await parser.parse(script).catch((error: unknown) => {
    if (!(error instanceof parser.SqlError)) throw error;
    const before = [...script].slice(0, error.sqlDetails?.cursorPosition).join("");
    throw new SqlSyntaxError(
      error.message.split("\n")[0]?.slice(0, 200) ?? "",
      linesIn(before.replace(/\s+$/, (space) => (before === script ? "" : space))) + 1,
    );
  });
  const bytes = Buffer.from(script);
  let [read, line] = [0, 1];
  return stmts.map(({ stmt = {}, stmt_location: start = 0, stmt_len: length }) => {
    line += linesIn(bytes.toString("utf8", read, (read = start)));
    const text = bytes.toString("utf8", start, length ? start + length : undefined);
    const tokens = tokenize(text);
    return { tree: stmt, sql: textOf(text, tokens), line: line + linesIn(text.slice(0, tokens[0]?.start)) };
  });
}

/** Of one statement. Empty for one that the parser does not know. */
export async function syntaxTree(sql: string): Promise<SyntaxTree> {
  try {
    return (await parseStatements(sql))[0]?.tree ?? {};
  } catch (error) {
    if (error instanceof SqlSyntaxError) return {};
    throw error;
  }
}

/** Whether a word needs quotes to be a name. The parser has to have been used before. */
export function isKeyword(word: string): boolean {
  const UNRESERVED = 1;
  return (nativeRequire<typeof Parser>("libpg-query").scanSync(word).tokens[0]?.keywordKind ?? 0) > UNRESERVED;
}

export function returnsRows(tree: SyntaxTree): boolean {
  const write = tree.InsertStmt ?? tree.UpdateStmt ?? tree.DeleteStmt ?? tree.MergeStmt;
  if (write) return write.returningClause !== undefined;
  if (tree.SelectStmt) return tree.SelectStmt.intoClause === undefined;
  return (tree.VariableShowStmt ?? tree.ExplainStmt ?? tree.FetchStmt ?? tree.ExecuteStmt) !== undefined;
}
