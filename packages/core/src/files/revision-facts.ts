import type { Node } from "oxc-parser";
import { revisionChecksum } from "./checksum";
import { findExports } from "./exports";
import { keyName, lineAt, nodesIn, parseSource } from "./syntax";

/** What a revision's syntax tree says, beyond the header. */
export interface RevisionFacts {
  readonly checksum: string;
  /** The schemas in which its ops name objects, as `{ schema: "name" }`. */
  readonly schemas: readonly string[];
  /** What it imports or requires when it runs. A specifier that is computed is empty. */
  readonly imports: readonly string[];
  /** For each function, the line at which it hands `op` to an async callback of forEach, which waits for nothing. */
  readonly unawaitedLoop: { readonly upgrade?: number; readonly downgrade?: number };
}

export function revisionFacts(path: string, source: string): RevisionFacts {
  const { program, module } = parseSource(path, source, "revision-file");
  const { exported } = findExports(program);
  const nodes = nodesIn(program).sort((a, b) => a.start - b.start);
  const typeImports = module.staticImports
    .filter(({ entries }) => entries.length > 0 && entries.every(({ isType }) => isType))
    .map(({ start }) => start);
  // Whatever is not part of the other function may be a helper of this one.
  const loopLineOutside = (other: string): number | undefined => {
    const { start = 0, end = 0 } = exported.get(other) ?? {};
    const loop = findUnawaitedLoop(nodes.filter((node) => node.start < start || node.start >= end));
    return loop && lineAt(source, loop.start);
  };
  return {
    checksum: revisionChecksum(path, program),
    schemas: [...new Set(nodes.flatMap((node) => schemaNamedBy(node) ?? []))],
    imports: nodes.flatMap((node) => (typeImports.includes(node.start) ? [] : (importedBy(node) ?? []))),
    unawaitedLoop: { upgrade: loopLineOutside("downgrade"), downgrade: loopLineOutside("upgrade") },
  };
}

function importedBy(node: Node): string | undefined {
  const isRequire = node.type === "CallExpression" && keyName(node.callee) === "require";
  const specifier = isRequire ? node.arguments[0] : "source" in node ? node.source : undefined;
  return specifier ? (keyName(specifier, true) ?? "") : undefined;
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

function findUnawaitedLoop(nodes: readonly Node[]): Node | undefined {
  const loops = nodes.flatMap((node) => {
    const isLoop =
      node.type === "CallExpression" &&
      node.callee.type === "MemberExpression" &&
      keyName(node.callee.property) === "forEach";
    const [callback] = isLoop ? node.arguments : [];
    return callback && "async" in callback && callback.async ? callback : [];
  });
  if (loops.length === 0) return undefined;
  const namesIn = (root: unknown): string[] => nodesIn(root).flatMap((it) => (it.type === "Identifier" ? it.name : []));
  // Any function's parameter may be `op`, and so may whatever comes of one, such as an EntityManager.
  const handles = new Set(
    nodes.flatMap((node) => ("params" in node && !loops.includes(node as never) ? namesIn(node.params) : [])),
  );
  const usesHandle = (root: unknown): boolean => namesIn(root).some((name) => handles.has(name));
  for (let size = -1; size !== handles.size;) {
    size = handles.size;
    for (const node of nodes) {
      const [target, value] =
        node.type === "AssignmentExpression" ? [node.left, node.right] : "id" in node ? [node.id, node] : [];
      if (target && usesHandle(value)) for (const name of namesIn(target)) handles.add(name);
    }
  }
  return loops.find(usesHandle);
}
