import { nativeRequire } from "@revgraph/core";
import type * as Parser from "libpg-query";

type Members<Union> = (Union extends unknown ? (member: Union) => void : never) extends (all: infer All) => void
  ? Partial<All>
  : never;

/** A statement's tree, under the name of its kind. */
export type SyntaxTree = Members<Parser.Node>;

/** One statement, as PostgreSQL's own parser reads it. Empty for one that the parser does not know. */
export async function syntaxTree(sql: string): Promise<SyntaxTree> {
  const parser = nativeRequire<typeof Parser>("libpg-query");
  try {
    return (await parser.parse(sql)).stmts?.[0]?.stmt ?? {};
  } catch (error) {
    if (error instanceof parser.SqlError) return {};
    throw error;
  }
}

export function returnsRows(tree: SyntaxTree): boolean {
  const write = tree.InsertStmt ?? tree.UpdateStmt ?? tree.DeleteStmt ?? tree.MergeStmt;
  if (write) return write.returningClause !== undefined;
  if (tree.SelectStmt) return tree.SelectStmt.intoClause === undefined;
  return (tree.VariableShowStmt ?? tree.ExplainStmt ?? tree.FetchStmt ?? tree.ExecuteStmt) !== undefined;
}
