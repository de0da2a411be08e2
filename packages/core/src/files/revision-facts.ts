import type { Node } from "oxc-parser";
import { revisionChecksum } from "./checksum";
import { findExports } from "./exports";
import { keyName, lineAt, nodesIn, parseSource } from "./syntax";

/** What a revision's syntax tree says, beyond the header. */
export interface RevisionFacts {
  readonly checksum: string;
  /** The schemas in which its ops name objects, as `{ schema: "name" }`. */
  readonly schemas: readonly string[];
  /** For each function, the line at which it hands `op` to an async callback of forEach, which waits for nothing. */
  readonly unawaitedLoop: { readonly upgrade?: number; readonly downgrade?: number };
}

export function revisionFacts(path: string, source: string): RevisionFacts {
  const { program } = parseSource(path, source, "revision-file");
  const { exported } = findExports(program);
  const loopLine = (name: string): number | undefined => {
    const loop = findUnawaitedLoop(exported.get(name));
    return loop && lineAt(source, loop.start);
  };
  return {
    checksum: revisionChecksum(path, program),
    schemas: [...new Set(nodesIn(program).flatMap((node) => schemaNamedBy(node) ?? []))],
    unawaitedLoop: { upgrade: loopLine("upgrade"), downgrade: loopLine("downgrade") },
  };
}

function schemaNamedBy(node: Node): string | undefined {
  if (node.type !== "ObjectExpression" || node.properties.length !== 2) return undefined;
  const values = new Map(
    node.properties.flatMap((it) => (it.type === "Property" ? [[keyName(it.key), it.value]] : [])),
  );
  const schema = values.get("schema");
  return values.has("name") && schema?.type === "Literal" && typeof schema.value === "string"
    ? schema.value
    : undefined;
}

function findUnawaitedLoop(step: Node | undefined): Node | undefined {
  if (!step || !("params" in step) || !Array.isArray(step.params)) return undefined;
  const nodes = nodesIn(step).sort((a, b) => a.start - b.start);
  const namesIn = (root: unknown): string[] => nodesIn(root).flatMap((it) => (it.type === "Identifier" ? it.name : []));
  // `op` itself, and what comes of it, such as an EntityManager.
  const handles = new Set(namesIn(step.params[0]));
  const usesHandle = (root: unknown): boolean => namesIn(root).some((name) => handles.has(name));
  return nodes.find((node) => {
    if (node.type === "VariableDeclarator" && usesHandle(node.init))
      for (const name of namesIn(node.id)) handles.add(name);
    if (node.type !== "CallExpression" || node.callee.type !== "MemberExpression") return false;
    const [callback] = node.arguments;
    return (
      keyName(node.callee.property) === "forEach" &&
      callback &&
      "async" in callback &&
      callback.async &&
      usesHandle(callback)
    );
  });
}
