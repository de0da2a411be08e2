import { keyName, nodesIn, type SyntaxNode } from "@revgraph/core";
import { describesDataSource } from "./candidates";
import { bare, lastName, property, valueOfName } from "./names";
import type { SourceFile, Sources } from "./sources";

/** Words the advice for a data source that depends on the environment. None of this decides what runs. */
export function adviceOnVariables(sources: Sources, file: SourceFile, isOtherDatabase = false): string | undefined {
  const files = [
    file,
    ...sources.importsOf(file).filter((it) => !describesDataSource(file) || describesDataSource(it)),
  ];
  const unset = [...new Set(files.flatMap((it) => variablesIn(it.nodes)))].filter((name) => !process.env[name]);
  const others = (except?: string): string => unset.filter((name) => name !== except).join(", ");
  if (!isOtherDatabase)
    return others()
      ? `It reads ${others()}, which are not set. Set those that it needs, in the environment or in .env.`
      : undefined;
  const [type] = files.flatMap((it) => {
    const picks = nodesIn(it.nodes.map(whatPicksTheType));
    return variablesIn([
      ...picks,
      ...nodesIn(picks.map((node) => node.type === "Identifier" && valueOfName(it, node))),
    ]);
  });
  if (type === undefined) return undefined;
  return [
    `The type comes from ${type}. Put ${type}=postgres in .env, or export it.`,
    ...(others(type) ? [`It also reads ${others(type)}, which are not set. Set those of the connection too.`] : []),
  ].join("\n");
}

function whatPicksTheType(node: SyntaxNode): SyntaxNode | undefined {
  const isPostgres = (it: SyntaxNode | null): boolean => it !== null && keyName(it, true) === "postgres";
  if (node.type === "SwitchStatement" && node.cases.some(({ test }) => isPostgres(test))) return node.discriminant;
  if (node.type === "BinaryExpression" && isPostgres(node.right)) return node.left;
  const type = property(node, "type");
  return type?.type === "Literal" ? undefined : type;
}

function variablesIn(nodes: readonly SyntaxNode[]): string[] {
  return nodes
    .toSorted((a, b) => a.start - b.start)
    .flatMap((node) =>
      node.type === "MemberExpression" && lastName(bare(node.object)) === "env" ? (lastName(node) ?? []) : [],
    );
}
