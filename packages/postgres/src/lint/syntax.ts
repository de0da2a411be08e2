import type { SyntaxTree } from "../sql/syntax-tree";

/** The nodes of one kind, anywhere in a syntax tree. */
export function partsOf<Kind extends keyof SyntaxTree>(tree: unknown, kind: Kind): NonNullable<SyntaxTree[Kind]>[] {
  const parts: NonNullable<SyntaxTree[Kind]>[] = [];
  for (const pending = [tree]; pending.length > 0;) {
    const node = pending.pop();
    if (typeof node !== "object" || node === null) continue;
    const part = (node as SyntaxTree)[kind];
    if (part) parts.push(part);
    for (const child of Object.values(node)) pending.push(child);
  }
  return parts;
}
