import { keyName, nodesIn, withoutTypes, type SyntaxNode } from "@revgraph/core";
import { required, type SourceFile } from "./sources";

export type NodeOf<Type extends SyntaxNode["type"]> = SyntaxNode & { readonly type: Type };

/** Stands for a value that only running the code would give. */
export const UNKNOWN = { type: "EmptyStatement", start: 0, end: 0 } as SyntaxNode;

const FUNCTIONS = ["FunctionDeclaration", "FunctionExpression", "ArrowFunctionExpression"] as const;

export function isFunction(node: SyntaxNode): node is NodeOf<(typeof FUNCTIONS)[number]> {
  return FUNCTIONS.some((type) => type === node.type);
}

/** Looks through casts and optional chains. */
export function bare(node: SyntaxNode): SyntaxNode {
  const inner = withoutTypes(node);
  return inner.type === "ChainExpression" ? bare(inner.expression) : inner;
}

/** The `b` of `b` or of `a.b`. */
export function lastName(node: SyntaxNode): string | undefined {
  return node.type === "MemberExpression" ? keyName(node.property, node.computed) : keyName(node);
}

/** The value of a property that is written out in an object. */
export function property(object: SyntaxNode | undefined, name: string): SyntaxNode | undefined {
  if (object?.type !== "ObjectExpression") return undefined;
  const found = object.properties.findLast((it) => it.type === "Property" && keyName(it.key, it.computed) === name);
  return found?.type === "Property" ? found.value : undefined;
}

/** What a function returns, leaving aside the functions inside it. */
export function returned(node: SyntaxNode): SyntaxNode[] {
  if (!isFunction(node) || !node.body) return [];
  if (node.body.type !== "BlockStatement") return [node.body];
  const nodes = nodesIn(node.body);
  const inner = nodes.filter(isFunction);
  return nodes.flatMap((it) =>
    it.type === "ReturnStatement" && it.argument && !inner.some((other) => contains(other, it)) ? it.argument : [],
  );
}

function contains(outer: SyntaxNode, inner: SyntaxNode): boolean {
  return outer.start <= inner.start && inner.end <= outer.end;
}

/** What a file exports, as ES module or CommonJS. For `export { a } from`, the value is that statement's specifier. */
export function exportsOf({ statements }: SourceFile): Map<string, SyntaxNode> {
  const entries = statements.flatMap((node): [string | undefined, SyntaxNode][] => {
    if (node.type === "ExportDefaultDeclaration") return [["default", node.declaration]];
    if (node.type === "TSExportAssignment") return [["default", node.expression]];
    if (node.type === "ExportNamedDeclaration") {
      const { declaration, specifiers, source } = node;
      const declared = declaration?.type === "VariableDeclaration" ? declaration.declarations : [declaration];
      return [
        ...declared.flatMap((it): [string | undefined, SyntaxNode][] =>
          it && "id" in it && it.id ? [[keyName(it.id), it.id]] : [],
        ),
        ...specifiers.map((it): [string | undefined, SyntaxNode] => [keyName(it.exported), source ? it : it.local]),
      ];
    }
    if (node.type !== "ExpressionStatement" || node.expression.type !== "AssignmentExpression") return [];
    const { left, right } = node.expression;
    if (left.type !== "MemberExpression") return [];
    if (lastName(left.object) === "exports") return [[lastName(left), right]];
    if (lastName(left) !== "exports") return [];
    const members = right.type === "ObjectExpression" ? right.properties.filter((it) => it.type === "Property") : [];
    return [["default", right], ...members.map((it): [string | undefined, SyntaxNode] => [keyName(it.key), it.value])];
  });
  return new Map(entries.flatMap(([name, value]) => (name === undefined ? [] : [[name, value]])));
}

export interface Import {
  readonly specifier: string;
  /** `*` for the whole module. */
  readonly name: string;
}

/** Where `a` or `namespace.a` is imported from. */
export function importOf(file: SourceFile, node: SyntaxNode): Import | undefined {
  const specifier = required(node);
  if (specifier !== undefined) return { specifier, name: "*" };
  if (node.type === "MemberExpression") {
    const [whole, name] = [importOf(file, node.object), lastName(node)];
    return whole?.name === "*" && name !== undefined ? { ...whole, name } : undefined;
  }
  const declared = node.type === "Identifier" ? valueOfName(file, node) : node;
  if (!declared || declared.type === "Identifier") return undefined;
  for (const statement of file.statements) {
    if (!("specifiers" in statement) || !statement.source) continue;
    const found = statement.specifiers.find((it) => it === declared);
    if (!found) continue;
    const named = found.type === "ImportSpecifier" ? found.imported : found.type === "ExportSpecifier" && found.local;
    const whole = found.type === "ImportDefaultSpecifier" ? "default" : "*";
    return { specifier: statement.source.value, name: (named && keyName(named)) || whole };
  }
  return declared === node ? undefined : importOf(file, declared);
}

/** What the declaration in scope sets a name to. Undefined for a global. */
export function valueOfName(file: SourceFile, use: NodeOf<"Identifier">): SyntaxNode | undefined {
  const { name } = use;
  const inStatement = (node: SyntaxNode | null): SyntaxNode | undefined => {
    if (!node) return undefined;
    if ("declaration" in node) return inStatement(node.declaration);
    if (node.type === "ImportDeclaration") return node.specifiers.find(({ local }) => local.name === name);
    if (node.type === "VariableDeclaration")
      return node.declarations.map(({ id, init }) => inPattern(id, init ?? UNKNOWN, name)).find(Boolean);
    return "id" in node && node.id && keyName(node.id) === name ? node : undefined;
  };
  const scopes = file.scopes.filter((scope) => contains(scope, use));
  return [
    ...scopes.flatMap((scope) =>
      isFunction(scope)
        ? scope.params.map(
            (pattern, index) =>
              inPattern(pattern, UNKNOWN, name) && inPattern(pattern, injected(file, scope, index), name),
          )
        : (scope as NodeOf<"BlockStatement">).body.map(inStatement),
    ),
    ...file.statements.map(inStatement),
  ].find(Boolean);
}

/** Spells out a destructuring: in `{ a = 1 } = b`, `a` is `b.a ?? 1`. */
function inPattern(pattern: SyntaxNode, value: SyntaxNode, name: string): SyntaxNode | undefined {
  if (pattern.type === "Identifier") return pattern.name === name ? value : undefined;
  const made = (fields: object): SyntaxNode => ({ start: value.start, end: value.end, ...fields }) as SyntaxNode;
  if (pattern.type === "AssignmentPattern")
    return inPattern(
      pattern.left,
      made({ type: "LogicalExpression", operator: "??", left: value, right: pattern.right }),
      name,
    );
  if (pattern.type === "Property")
    return inPattern(
      pattern.value,
      made({ type: "MemberExpression", object: value, property: pattern.key, computed: pattern.computed }),
      name,
    );
  if (pattern.type === "ObjectPattern") return pattern.properties.map((it) => inPattern(it, value, name)).find(Boolean);
  return nodesIn(pattern).some((it) => it.type === "Identifier" && it.name === name) ? UNKNOWN : undefined;
}

/** With `inject: [config.KEY]`, Nest passes a factory what `config()` gives. */
function injected(file: SourceFile, factory: SyntaxNode, index: number): SyntaxNode {
  const inject = property(
    file.nodes.find((node) => property(node, "useFactory") === factory),
    "inject",
  );
  const token = inject?.type === "ArrayExpression" ? inject.elements[index] : undefined;
  return token?.type === "MemberExpression" && lastName(token) === "KEY" ? callOf(token.object) : UNKNOWN;
}

export function callOf(callee: SyntaxNode): SyntaxNode {
  return {
    type: "CallExpression",
    callee,
    arguments: [],
    start: callee.start,
    end: callee.end,
  } as unknown as SyntaxNode;
}

/** The name under which a package exports what the node refers to, unless another package is its origin. */
export function nameFrom(packageName: string, file: SourceFile, node: SyntaxNode): string | undefined {
  const origin = importOf(file, node);
  if (!origin) return lastName(node);
  return origin.specifier.startsWith(".") || `${origin.specifier}/`.startsWith(`${packageName}/`)
    ? origin.name
    : undefined;
}
