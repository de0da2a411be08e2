import { keyName, nodesIn, type SyntaxNode } from "@revgraph/core";
import { describesDataSource } from "./candidates";
import { bare, lastName, property, valueOfName } from "./names";
import type { SourceFile, Sources } from "./sources";

// These only word the advice for a data source that depends on the environment.

export function adviceOnVariables(sources: Sources, file: SourceFile): string | undefined {
  return adviceOnUnset(filesBehind(sources, file).flatMap((it) => variablesIn(it.nodes)));
}

export function adviceOnUnset(read: readonly string[]): string | undefined {
  const unset = [...new Set(read)].filter((name) => !process.env[name]);
  if (unset.length === 0) return undefined;
  return `Set what the connection needs, in the environment or in .env. Read but not set: ${unset.join(", ")}.`;
}

/** Without the other database's driver, such a data source fails in ways that do not mention its type. */
export function adviceOnType(sources: Sources, file: SourceFile): string | undefined {
  const [name] = filesBehind(sources, file).flatMap((it) => {
    const picks = nodesIn(it.nodes.map(whatPicksTheType));
    const declared = picks.map((node) => node.type === "Identifier" && valueOfName(it, node));
    return variablesIn([...picks, ...nodesIn(declared)]);
  });
  if (name === undefined || process.env[name] === "postgres") return undefined;
  const state = process.env[name] ? `is "${process.env[name]}"` : "is not set";
  return `The kind of database comes from ${name}, which ${state}. Put ${name}=postgres in .env, or export it.`;
}

/** The file, and those of its imports that its options are likely to come from. */
function filesBehind(sources: Sources, file: SourceFile): SourceFile[] {
  const isSelfContained = describesDataSource(file) && variablesIn(file.nodes).length > 0;
  return [file, ...sources.importsOf(file).filter((it) => !isSelfContained || describesDataSource(it))];
}

function whatPicksTheType(node: SyntaxNode): SyntaxNode | undefined {
  const isPostgres = (it: SyntaxNode | null): boolean => it !== null && keyName(it, true) === "postgres";
  if (node.type === "SwitchStatement" && node.cases.some(({ test }) => isPostgres(test))) return node.discriminant;
  if (node.type === "BinaryExpression" && isPostgres(node.right)) return node.left;
  return property(node, "type");
}

function variablesIn(nodes: readonly SyntaxNode[]): string[] {
  return nodes
    .filter((node) => node.type === "MemberExpression" && lastName(bare(node.object)) === "env")
    .sort((a, b) => a.start - b.start)
    .flatMap((node) => lastName(node) ?? []);
}
