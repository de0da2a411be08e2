import type { SyntaxNode } from "@revgraph/core";

export interface Span {
  readonly start: number;
  readonly end: number;
}

/** The fields whose identifier is a label, and refers to nothing, unless the node is `computed`. */
const LABELS = ["key", "property", "label", "qualifier"];

/**
 * The nodes that can bear on the type of a declaration, which its decorators cannot, nor the body of a function that
 * states its return type.
 * @param skipped types of nodes to leave out, with all that they hold
 */
export function nodesWithin(root: SyntaxNode, skipped: readonly string[] = []): SyntaxNode[] {
  const nodes: SyntaxNode[] = [];
  for (const pending: unknown[] = [root]; pending.length > 0;) {
    const node = pending.pop() as (SyntaxNode & { computed?: boolean; returnType?: unknown }) | null;
    if (typeof node !== "object" || node === null || skipped.includes(node.type)) continue;
    if (node.type) nodes.push(node);
    for (const [field, child] of Object.entries(node)) {
      const isLabel =
        (LABELS.includes(field) && !node.computed) ||
        (field === "right" && node.type === "TSQualifiedName") ||
        (field === "id" && node.type === "TSEnumMember");
      if (!isLabel && field !== "decorators" && !(field === "body" && node.returnType)) pending.push(child);
    }
  }
  return nodes;
}

/** The names that a declaration may refer to. Inner scopes are ignored, since a name too many costs only time. */
export function mentionsIn(root: SyntaxNode, skipped?: readonly string[]): string[] {
  const names = new Set(nodesWithin(root, skipped).flatMap((it) => (it.type === "Identifier" ? [it.name] : [])));
  if ("typeParameters" in root) for (const { name } of root.typeParameters?.params ?? []) names.delete(name.name);
  return [...names];
}

/** Looks through `export`. */
export function declarationIn(statement: SyntaxNode): SyntaxNode {
  return ("declaration" in statement && statement.declaration) || statement;
}

/** The names that a declaration introduces. */
export function namesOf(node: SyntaxNode): string[] {
  if (node.type === "VariableDeclaration") return node.declarations.flatMap(namesOf);
  return "id" in node && node.id ? mentionsIn(node.id, ["TSTypeAnnotation"]) : [];
}

/** The string with which a node imports a module. */
export function specifierOf(node: SyntaxNode): (Span & { readonly value: string }) | undefined {
  const literal = node.type === "TSExternalModuleReference" ? node.expression : "source" in node ? node.source : null;
  return literal?.type === "Literal" && typeof literal.value === "string"
    ? { ...literal, value: literal.value }
    : undefined;
}
