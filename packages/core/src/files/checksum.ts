import type { Node, Program } from "oxc-parser";
import { digest } from "../disk-cache";
import { findExports } from "./exports";
import { keyName, withoutTypes } from "./syntax";

/** Where a revision sits and what it is called have no bearing on what it did. */
const PLACEMENT = ["downRevision", "branchLabels", "dependsOn", "message", "createdAt"];

/**
 * Checksums are stored in users' databases, so they rest on a fixed list of ESTree fields: a parser that learns a new
 * field, or orders them differently, must not turn every applied revision into an edited one.
 */
const FIELDS = (
  "name operator kind async generator computed optional prefix delegate await static id key value init test update " +
  "left right object property callee tag quasi arguments argument params param body consequent alternate " +
  "discriminant cases block handler finalizer label elements properties expression expressions quasis declaration " +
  "declarations specifiers imported local exported source superClass decorators members initializer meta"
).split(" ");

const fieldsByShape = new Map<string, string[]>();

/** Those of the fixed fields that such a node has. */
function fieldsOf(node: Node): string[] {
  const shape = node.type + Object.keys(node).length;
  let fields = fieldsByShape.get(shape);
  if (!fields) fieldsByShape.set(shape, (fields = FIELDS.filter((field) => field in node)));
  return fields;
}

/**
 * A digest of what a revision does: its syntax tree without comments, formatting, types or place in the graph. The
 * prefix names the language, so that a compiled copy is not compared with its source.
 */
export function revisionChecksum(path: string, program: Program): string {
  const { exported } = findExports(program);
  const placement = new Set(PLACEMENT.map((name) => exported.get(name)));
  let canonical = "";

  function isIgnored(node: Node): boolean {
    switch (node.type) {
      case "EmptyStatement":
      case "TSTypeAliasDeclaration":
      case "TSInterfaceDeclaration":
        return true;
      case "ImportDeclaration":
        return node.importKind === "type";
      case "ExportNamedDeclaration":
        return node.declaration !== null && isIgnored(node.declaration);
      case "VariableDeclaration":
        return node.declarations.every(({ id }) =>
          PLACEMENT.some((name) => keyName(id) === name && exported.has(name)),
        );
      case "ExpressionStatement":
        return node.expression.type === "AssignmentExpression" && placement.has(node.expression.right);
      case "Property":
        return placement.has(withoutTypes(node.value));
      default:
        return false;
    }
  }

  function write(value: unknown): void {
    if (typeof value !== "object" || value === null) {
      canonical += JSON.stringify(value);
    } else if (Array.isArray(value)) {
      for (const item of value as (Node | null)[]) if (item === null || !isIgnored(item)) write(item);
    } else {
      const node = withoutTypes(value as Node);
      canonical += "(";
      if (node.type === "Literal")
        canonical += typeof node.value === "string" ? JSON.stringify(node.value) : node.value;
      else if (node.type === "TemplateElement") write(node.value.cooked ?? node.value.raw);
      else writeFields(node);
      canonical += ")";
    }
  }

  function writeFields(node: Node): void {
    canonical += node.type;
    const fields = node as unknown as Record<string, unknown>;
    for (const field of fieldsOf(node)) {
      const value = fields[field];
      if (!value || (Array.isArray(value) && value.every((item) => item !== null && isIgnored(item)))) continue;
      canonical += ` ${field}:`;
      // Formatters add and remove the quotes around keys.
      write(field === "key" && !fields.computed ? (keyName(value as Node) ?? value) : value);
    }
  }

  write(program.body);
  const isModule = program.body.some((statement) => statement.type === "ExportNamedDeclaration");
  const language = /\.[cm]?ts$/.test(path) ? "ts" : isModule ? "esm" : "cjs";
  return `${language}:${digest(canonical)}`;
}

export function isEdited(recorded: string, present: string): boolean {
  return recorded !== present && recorded.split(":")[0] === present.split(":")[0];
}
