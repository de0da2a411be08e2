import { keyName, nodesIn, parseSource, type SyntaxNode } from "@revgraph/core";

/** What a TypeORM migration's class does, as far as its own syntax tree shows. The revision that is written says so. */
export interface MigrationTraits {
  readonly hasUp: boolean;
  readonly commitsItself: boolean;
  /** It needs TypeORM's table of views and generated columns. */
  readonly usesMetadata: boolean;
  /** It calls more of the QueryRunner than `query` and its transactions, and so may depend on naming or entities. */
  readonly usesMapping: boolean;
}

const RAW_MEMBERS = [
  "query",
  "sql",
  "startTransaction",
  "commitTransaction",
  "rollbackTransaction",
  "isTransactionActive",
];

export function traitsOf(Class: new () => object, metadataTable: string): MigrationTraits {
  const nodes = nodesOf(Class);
  const members = nodes.flatMap((node) => (node.type === "MemberExpression" ? node : []));
  const names = new Set(nodes.map((node) => (node.type === "Identifier" ? node.name : undefined)));
  const runners = nodes.flatMap((node) => {
    const isStep = "key" in node && "value" in node && ["up", "down"].includes(keyName(node.key) ?? "");
    const [runner] = (isStep && (node.value as { params?: SyntaxNode[] } | null)?.params) || [];
    return (runner && keyName(runner)) ?? [];
  });
  const uses = nodes.filter((node) => node.type === "Identifier" && runners.includes(node.name));
  const rawUses = members.filter(
    ({ object, property }) => uses.includes(object) && RAW_MEMBERS.includes(keyName(property) ?? ""),
  );
  const firstWords = nodes.map((node) => textOf(node)?.trim().split(/[\s;]/, 1)[0]?.toLowerCase());
  const queried = nodes.flatMap((node) =>
    node.type === "CallExpression" &&
    node.callee.type === "MemberExpression" &&
    keyName(node.callee.property) === "query"
      ? nodesIn(node.arguments[0])
      : [],
  );
  return {
    hasUp: Class.prototype?.up !== undefined || nodes.some(declaresUp),
    commitsItself:
      names.has("commitTransaction") ||
      nodes.some((node, index) => firstWords[index] === "commit" && queried.includes(node)),
    usesMetadata:
      names.has("createView") ||
      names.has("asExpression") ||
      nodes.some((node) => textOf(node)?.includes(metadataTable)),
    // Each parameter is itself one of the uses.
    usesMapping: runners.length === 0 || uses.length > runners.length + rawUses.length,
  };
}

function nodesOf(Class: object): SyntaxNode[] {
  try {
    return nodesIn(parseSource("migration.js", `(${String(Class)})`, "data-source").program);
  } catch {
    // A native or bound function has no source, and is no migration.
    return [];
  }
}

/** As a field of the class, which the compiler may have moved into the constructor. */
function declaresUp(node: SyntaxNode): boolean {
  if (node.type === "PropertyDefinition") return keyName(node.key) === "up";
  return node.type === "MemberExpression" && node.object.type === "ThisExpression" && keyName(node.property) === "up";
}

function textOf(node: SyntaxNode): string | undefined {
  if (node.type === "TemplateElement") return node.value.raw;
  return node.type === "Literal" && typeof node.value === "string" ? node.value : undefined;
}
