import { messageOf, nativeRequire, RevgraphError } from "@revgraph/core";
import { isRoutine, labelOf, type Declaration } from "@revgraph/schema-diff";
import type * as Parser from "libpg-query";
import { syntaxTree, type SyntaxTree } from "../sql/syntax-tree";
import { nodes, optionsOf, strings } from "./tree-parts";

/** Refuses a routine whose body does not parse. Whatever else the parser objects to, it may only lack the catalog for. */
export async function requireSoundBody({ ref, sql, place }: Declaration): Promise<void> {
  if (!isRoutine(ref)) return;
  const { options } = (await syntaxTree(sql)).CreateFunctionStmt ?? {};
  const language = optionsOf(options).get("language");
  const texts = nodes(options).find((it) => it.DefElem?.defname === "as")?.DefElem?.arg as SyntaxTree | undefined;
  const [body] = strings(texts?.List?.items);
  const parser = nativeRequire<typeof Parser>("libpg-query");
  try {
    if (language === "plpgsql") await parser.parsePlPgSQL(sql);
    if (language === "sql" && body?.trim()) await parser.parse(body);
  } catch (error) {
    const [problem = ""] = messageOf(error).split("\n");
    if (problem.startsWith("syntax error"))
      throw new RevgraphError(
        "objects",
        `${place}: the body of the ${labelOf(ref)} has a ${problem}\nCorrect the SQL.`,
      );
  }
}
