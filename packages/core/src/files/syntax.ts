import type * as Oxc from "oxc-parser";
import { RevgraphError, type ErrorCode } from "../error";
import { nativeRequire } from "../native-require";

let oxc: typeof Oxc | undefined;

export function lineAt(source: string, offset: number): number {
  return source.slice(0, offset).split(/\r\n|\r|\n/).length;
}

/** Parses TypeScript or JavaScript without running it. */
export function parseSource(path: string, source: string, code: ErrorCode): Oxc.ParseResult {
  oxc ??= nativeRequire<typeof Oxc>("oxc-parser");
  const parsed = oxc.parseSync(path, source, { sourceType: "unambiguous", astType: "js", preserveParens: false });
  const [error] = parsed.errors;
  if (!error) return parsed;
  const marker = /^(<{7}|>{7})( |$)/m.exec(source);
  throw new RevgraphError(
    code,
    marker
      ? `${path}:${lineAt(source, marker.index)} has git conflict markers\nResolve the conflict and run this again.`
      : `${path}:${lineAt(source, error.labels[0]?.start ?? 0)} has a syntax error: ${error.message}\nFix it and run this again.`,
  );
}

/** Looks through `as const`, `satisfies`, `!` and `<T>`. */
export function withoutTypes(node: Oxc.Node): Oxc.Node {
  const wrappers = ["TSAsExpression", "TSSatisfiesExpression", "TSNonNullExpression", "TSTypeAssertion"];
  while (wrappers.includes(node.type)) node = (node as Oxc.TSAsExpression).expression;
  return node;
}

/** The name in `a`, `"a"` or `["a"]`. */
export function keyName(key: Oxc.Node, computed = false): string | undefined {
  if (key.type === "Identifier" && !computed) return key.name;
  return key.type === "Literal" && typeof key.value === "string" ? key.value : undefined;
}

/** Every node in and below a node, in no particular order. */
export function nodesIn(root: unknown): Oxc.Node[] {
  const nodes: Oxc.Node[] = [];
  for (const pending = [root]; pending.length > 0;) {
    const next = pending.pop();
    if (typeof next !== "object" || next === null) continue;
    if ("type" in next) nodes.push(next as Oxc.Node);
    for (const child of Object.values(next)) if (typeof child === "object") pending.push(child);
  }
  return nodes;
}
