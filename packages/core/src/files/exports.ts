import type { Node, Program } from "oxc-parser";
import { keyName, withoutTypes } from "./syntax";

export interface ModuleExports {
  /** What each exported name is set to, as written. */
  readonly exported: ReadonlyMap<string, Node>;
  /** The same for top-level declarations, exported or not. */
  readonly declared: ReadonlyMap<string, Node>;
}

/** Finds a module's exports, in ES module syntax and in the CommonJS that people and compilers write. */
export function findExports(program: Program): ModuleExports {
  const exported = new Map<string, Node>();
  const declared = new Map<string, Node>();
  /** Exports that name a top-level declaration, which may stand further down. */
  const references = new Map<string, Node>();

  function declare(node: Node, isExported: boolean): void {
    const add = (name: string, value: Node): void => {
      declared.set(name, value);
      if (isExported) exported.set(name, value);
    };
    if (node.type === "FunctionDeclaration" && node.id) add(node.id.name, node);
    if (node.type !== "VariableDeclaration") return;
    for (const declarator of node.declarations) {
      const { id, init } = declarator;
      if (id.type === "Identifier") add(id.name, init ? assign(withoutTypes(init)) : declarator);
      if (id.type === "ObjectPattern") {
        for (const property of id.properties) {
          if (property.type === "Property" && property.value.type === "Identifier") add(property.value.name, id);
        }
      }
    }
  }

  function exportProperties(object: Node): void {
    if (object.type !== "ObjectExpression") return;
    for (const property of object.properties) {
      if (property.type !== "Property") continue;
      const name = keyName(property.key, property.computed);
      if (name !== undefined) references.set(name, withoutTypes(property.value));
    }
  }

  /** Follows `exports.a = exports.b = value`, and returns the value. */
  function assign(node: Node): Node {
    if (node.type !== "AssignmentExpression" || node.left.type !== "MemberExpression") return node;
    const value = assign(withoutTypes(node.right));
    const name = keyName(node.left.property, node.left.computed);
    if (isExportsObject(node.left)) exportProperties(value);
    else if (name !== undefined && isExportsObject(node.left.object)) references.set(name, value);
    return value;
  }

  /** esbuild and swc export through a helper that takes an object of getters. */
  function exportGetters(call: Node): void {
    if (call.type !== "CallExpression" || call.callee.type !== "Identifier") return;
    const getters = call.arguments[1];
    if (!/^_+export$/.test(call.callee.name) || getters?.type !== "ObjectExpression") return;
    for (const property of getters.properties) {
      if (property.type !== "Property" || property.key.type !== "Identifier") continue;
      references.set(property.key.name, property.key);
    }
  }

  for (const statement of program.body) {
    if (statement.type === "ExportNamedDeclaration") {
      if (statement.declaration) declare(statement.declaration, true);
      for (const { exported: alias, local } of statement.specifiers) {
        references.set(keyName(alias) ?? "", statement.source ? statement : local);
      }
    } else if (statement.type === "ExpressionStatement") {
      exportGetters(assign(statement.expression));
    } else if (statement.type === "TSExportAssignment") {
      exportProperties(withoutTypes(statement.expression));
    } else if (statement.type === "ExportDefaultDeclaration") {
      const object = withoutTypes(statement.declaration);
      for (const property of object.type === "ObjectExpression" ? object.properties : []) {
        if (property.type === "Property") declared.set(keyName(property.key) ?? "", property.value);
      }
    } else {
      declare(statement, false);
    }
  }
  for (const [name, value] of references) {
    exported.set(name, (value.type === "Identifier" && declared.get(value.name)) || value);
  }
  return { exported, declared };
}

function isExportsObject(node: Node): boolean {
  if (node.type !== "MemberExpression") return keyName(node) === "exports";
  return keyName(node.object) === "module" && keyName(node.property, node.computed) === "exports";
}
