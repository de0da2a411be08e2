import type * as Oxc from "oxc-transform";
import { nativeRequire } from "../native-require";
import { isName, type RevisionHeader } from "../revision";

let oxc: typeof Oxc | undefined;

const OPENING = /(?:(?:\/\/.*|import [^\n`]*;)\n)*/y;
const CONSTANT = /export const (\w+) = ("[^"\\\n]*"|null|false|\[[\w", \t\n]*\]);\n(?:\/\/.*\n)*/y;
const TEXTS = ["message", "createdAt", "typeormMigration", "typeormTable"];
const LISTS = ["downRevision", "branchLabels", "dependsOn"];

/**
 * Reads a header that has the shape which revgraph writes, and gives undefined for anything else, right or wrong.
 * Handing a syntax tree to JavaScript costs five times the parsing. So here oxc parses the file and prints it in its
 * one canonical form, and the constants are taken from the top of that.
 */
export function readPlainHeader(path: string, source: string): RevisionHeader | undefined {
  oxc ??= nativeRequire<typeof Oxc>("oxc-transform");
  const { code, errors } = oxc.transformSync(path, source);
  if (errors.length > 0) return undefined;
  const values = new Map<string, unknown>();
  OPENING.lastIndex = 0;
  let end = OPENING.exec(code)?.[0].length ?? 0;
  for (CONSTANT.lastIndex = end; ; end = CONSTANT.lastIndex) {
    const [, name, literal] = CONSTANT.exec(code) ?? [];
    if (name === undefined || literal === undefined) break;
    const value = literalValue(literal);
    const isValid = LISTS.includes(name)
      ? isNames(value)
      : name === "revision"
        ? isName(value)
        : name === "transaction"
          ? value === false
          : TEXTS.includes(name) && typeof value === "string";
    if (!isValid) return undefined;
    values.set(name, value);
  }
  // Two functions and no other export. Should the second be mere text in a template, loading the revision says so.
  const rest = code.slice(end);
  const hasFunctions =
    rest.startsWith("export async function upgrade(") &&
    rest.includes("}\nexport async function downgrade(") &&
    rest.match(/\bexport/g)?.length === 2;
  if (!hasFunctions || !values.has("revision") || !values.has("downRevision")) return undefined;
  const names = (name: string): string[] => [(values.get(name) ?? []) as string | string[]].flat();
  const text = (name: string): string | undefined => values.get(name) as string | undefined;
  return {
    id: values.get("revision") as string,
    parents: names("downRevision"),
    labels: names("branchLabels"),
    dependsOn: names("dependsOn"),
    message: text("message") ?? "",
    createdAt: text("createdAt"),
    transaction: !values.has("transaction"),
    reversible: true,
    typeormMigration: text("typeormMigration"),
    typeormTable: text("typeormTable"),
  };
}

function literalValue(literal: string): unknown {
  if (literal.startsWith('"')) return literal.slice(1, -1);
  try {
    return JSON.parse(literal);
  } catch {
    return undefined;
  }
}

export function isNames(value: unknown): value is string | string[] | null {
  if (Array.isArray(value)) return value.every(isName) && new Set(value).size === value.length;
  return value === null || isName(value);
}
