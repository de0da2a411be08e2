import type { Node } from "oxc-parser";
import { RevgraphError } from "../error";
import { isName, NAME_RULE, type RevisionHeader } from "../revision";
import { findExports } from "./exports";
import { lineAt, parseSource, withoutTypes } from "./syntax";

const NOT_LITERAL = Symbol("not literal");

/** Misspelt, these would be ignored, and the revision would run in the wrong place or the wrong way. */
const MISSPELLINGS: Record<string, string> = {
  down_revision: "downRevision",
  branch_labels: "branchLabels",
  branchLabel: "branchLabels",
  depends_on: "dependsOn",
  transactional: "transaction",
};

/** Reads the header without running the file. Gives null for a module that is no revision, such as a helper. */
export function readHeader(path: string, source: string): RevisionHeader | null {
  // It may be a revision that a failed save or merge has emptied.
  if (source.trim() === "") throw new RevgraphError("revision-file", `${path} is empty\nRestore it, or delete it.`);
  const { exported, declared } = findExports(parseSource(path, source, "revision-file").program);
  const looksLikeRevision =
    ["revision", "downRevision", "upgrade", "downgrade"].some((name) => exported.has(name)) ||
    declared.has("downRevision") ||
    (declared.has("revision") && declared.has("upgrade"));
  if (!looksLikeRevision) return null;

  function refuse(name: string, problem: string, remedy: string): never {
    const node = exported.get(name) ?? declared.get(name);
    const place = node ? `${path}:${lineAt(source, node.start)}` : path;
    throw new RevgraphError("revision-file", `${place}: \`${name}\` ${problem}\n${remedy}`);
  }

  function read<T>(name: string, example: string, expected: string, accepts: (value: unknown) => value is T): T {
    const node = exported.get(name);
    const value = node && literalValue(node);
    const remedy = `Write it like this: export const ${name} = ${example};`;
    if (value === NOT_LITERAL) refuse(name, "is not a literal, and headers are read without running the file", remedy);
    if (!accepts(value)) refuse(name, node ? `must be ${expected}` : "is not exported", remedy);
    return value;
  }

  const names = (name: string, example: string): string[] =>
    [read(name, example, `null, a name or an array of different names (${NAME_RULE})`, isOptionalNames) ?? []].flat();
  const text = (name: string): string | undefined => read(name, '"text"', "a string", isOptionalText) ?? undefined;
  const texts = (name: string, example: string): string[] | undefined =>
    read(name, example, "an array of strings", isOptionalTexts);
  const ids = (name: string): string[] | undefined =>
    exported.has(name) ? names(name, '["29b4c2bfce6d"]') : undefined;

  for (const [wrong, right] of Object.entries(MISSPELLINGS)) {
    if (exported.has(wrong)) refuse(wrong, "is not part of a revision's header", `Name it \`${right}\`.`);
  }
  const id = read("revision", '"169ad57156f0"', `a string of ${NAME_RULE}`, isName);
  if (!exported.has("downRevision")) {
    refuse("downRevision", "is not exported", "Export the parent's id as `downRevision`, or null for a base.");
  }
  if (!exported.has("upgrade")) {
    refuse("upgrade", "is not exported", "Add: export async function upgrade(op: Operations): Promise<void> {}");
  }
  const downgrade = exported.get("downgrade");
  const online = read("online", "true", "true or false", isOptionalBoolean) || undefined;
  const transaction = read("transaction", "false", "true or false", isOptionalBoolean);
  if (online && transaction)
    refuse("transaction", "cannot be true in an online revision, whose steps each commit", "Remove one of the two.");
  return {
    id,
    parents: names("downRevision", '"29b4c2bfce6d"'),
    labels: names("branchLabels", '["billing"]'),
    dependsOn: names("dependsOn", '["29b4c2bfce6d"]'),
    message: text("message") ?? "",
    createdAt: text("createdAt"),
    transaction: transaction ?? !online,
    online,
    reversible: downgrade !== undefined && literalValue(downgrade) === NOT_LITERAL,
    typeormMigration: text("typeormMigration"),
    typeormTable: text("typeormTable"),
    declaredObjects: texts("declaredObjects", '["function touch()"]'),
    undeclaredObjects: texts("undeclaredObjects", '["function touch()"]'),
    unmappedSchemas: texts("unmappedSchemas", '["audit"]'),
    replaces: ids("replaces"),
    replacedSquashes: ids("replacedSquashes"),
    replacedChecksum: text("replacedChecksum"),
    replayedWith: texts("replayedWith", '["TimeZone=Europe/Berlin"]'),
    typeormMigrations: texts("typeormMigrations", '["CreateUsers1700000000000"]'),
  };
}

function literalValue(written: Node): unknown {
  const node = withoutTypes(written);
  if (node.type === "Literal") return node.value;
  if (node.type === "TemplateLiteral" && node.expressions.length === 0) return node.quasis[0]?.value.cooked;
  if (node.type === "Identifier" && node.name === "undefined") return undefined;
  if (node.type === "UnaryExpression" && node.operator === "void") return undefined;
  if (node.type !== "ArrayExpression") return NOT_LITERAL;
  const items = node.elements.map((element) => (element ? literalValue(element) : NOT_LITERAL));
  return items.includes(NOT_LITERAL) ? NOT_LITERAL : items;
}

function isOptionalNames(value: unknown): value is string | string[] | null | undefined {
  if (Array.isArray(value)) return value.every(isName) && new Set(value).size === value.length;
  return value == null || isName(value);
}

function isOptionalText(value: unknown): value is string | null | undefined {
  return value == null || typeof value === "string";
}

function isOptionalTexts(value: unknown): value is string[] | undefined {
  return value === undefined || (Array.isArray(value) && value.every((item) => typeof item === "string"));
}

function isOptionalBoolean(value: unknown): value is boolean | undefined {
  return value === undefined || typeof value === "boolean";
}
