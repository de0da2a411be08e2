import { SourceMap, type SourceMapPayload } from "node:module";
import { keyName, nativeRequire, nodesIn, parseSource, RevgraphError, type ErrorCode } from "@revgraph/core";
import type * as Oxc from "oxc-transform";
import type * as Sucrase from "sucrase";
import { TYPESCRIPT } from "./resolve";

/** A module as the body of a function that is given `require`, `exports` and the like. */
export interface Compiled {
  readonly code: string;
  /** Its static imports, in order. Absent for CommonJS. */
  readonly imports?: readonly string[];
}

/** Put before each static import's specifier, to tell the `require` that is made of it from the module's own. */
const IMPORT_MARK = "static-import:/";

let oxc: typeof Oxc | undefined;
let sucrase: typeof Sucrase | undefined;

/** Decorator metadata is right only for types that the file itself declares. */
function transform(path: string, source: string, strictNullChecks = true, sourcemap = false): Oxc.TransformResult {
  oxc ??= nativeRequire<typeof Oxc>("oxc-transform");
  return oxc.transformSync(path, source, {
    sourcemap,
    sourceType: "unambiguous",
    typescript: { removeClassFieldsWithoutInitializer: true },
    assumptions: { setPublicClassFields: true },
    decorator: { legacy: true, emitDecoratorMetadata: true, strictNullChecks },
    helpers: { mode: "External" as Oxc.HelperMode },
  });
}

/** Throws on a syntax error, for which tsc would still write something. */
export function hasDecorators(path: string, source: string, code: ErrorCode): boolean {
  const { errors, helpersUsed } = transform(path, source);
  if (errors.length > 0) parseSource(path, source, code);
  return "decorate" in helpersUsed;
}

/** Turns one file's TypeScript into JavaScript. */
export function stripTypes(path: string, source: string, code: ErrorCode, strictNullChecks: boolean): string {
  const result = transform(path, source, strictNullChecks);
  const error = result.errors.find(({ severity }) => String(severity) === "Error");
  if (!error) return source.includes("enum") ? withoutReversedText(path, result.code, code) : result.code;
  parseSource(path, source, code);
  throw new RevgraphError(code, `${path} does not compile: ${error.message}\nFix it and run this again.`);
}

/**
 * oxc takes an enum's member whose value is imported for a number, and gives it a reverse key: `E[E["A"] = B.A] = "A"`. For
 * text tsc gives none, and TypeORM would take the key for one more value.
 */
function withoutReversedText(path: string, javascript: string, code: ErrorCode): string {
  const edits = nodesIn(parseSource(path.replace(TYPESCRIPT, ".js"), javascript, code).program).flatMap((node) => {
    if (node.type !== "AssignmentExpression" || node.left.type !== "MemberExpression") return [];
    const { object, property: inner } = node.left;
    if (
      inner.type !== "AssignmentExpression" ||
      inner.left.type !== "MemberExpression" ||
      inner.right.type === "Literal"
    )
      return [];
    const [owner, key] = [keyName(object), keyName(node.right, true)];
    if (
      !owner ||
      key === undefined ||
      keyName(inner.left.object) !== owner ||
      keyName(inner.left.property, true) !== key
    )
      return [];
    const member = `${owner}[${JSON.stringify(key)}]`;
    return [
      { start: node.start, end: inner.start, text: "typeof (" },
      { start: inner.end, end: node.end, text: `) === "string" || (${owner}[${member}] = ${JSON.stringify(key)})` },
    ];
  });
  return applyEdits(javascript, edits);
}

/** Rewrites imports and exports, and keeps each line where it is. */
export function toFunctionBody(path: string, javascript: string, errorCode: ErrorCode): Compiled {
  const parsed = parseSource(path.replace(TYPESCRIPT, ".js"), javascript, errorCode);
  const { module } = parsed;
  const statements = [...module.staticImports, ...module.staticExports.flatMap(({ entries }) => entries)];
  const requests = [...new Map(statements.flatMap(({ moduleRequest: it }) => (it ? [[it.start, it]] : []))).values()];
  // A journal knows a backfill by its function's text, and in such a module format 1 has that without `exports.`.
  const keepsNames = requests.length === 0 && parsed.program.body.every(exportsOnlyConstants);
  const edited = applyEdits(javascript, [
    ...module.importMetas.map(({ start, end }) => ({ start, end, text: "__importMeta" })),
    ...module.dynamicImports.map(({ start }) => ({ start, end: start + "import".length, text: "__import" })),
    ...module.staticExports.flatMap(({ start, end, entries }) => {
      // Sucrase takes only the first variable of a declaration, and rewrites each use of it.
      const node = entries.length > 1 || keepsNames ? parsed.program.body.find((it) => it.start === start) : undefined;
      if (node?.type !== "ExportNamedDeclaration" || node.declaration?.type !== "VariableDeclaration") return [];
      const list = `;export { ${entries.map(({ localName }) => localName.name).join(", ")} };`;
      return [
        { start, end: start + "export".length, text: "" },
        { start: end, end, text: list },
      ];
    }),
    ...requests.map(({ start, end, value }) => ({ start, end, text: JSON.stringify(IMPORT_MARK + value) })),
  ]).replace(/^#!/, "//");
  if (!module.hasModuleSyntax) return { code: edited };
  sucrase ??= nativeRequire<typeof Sucrase>("sucrase");
  const { code } = sucrase.transform(edited, { transforms: ["imports"], disableESTransforms: true });
  return {
    code: code
      .replaceAll(`require('${IMPORT_MARK}`, "__require('")
      // The loader has its own, which also keeps what is inherited or callable.
      .replace("function _interopRequireWildcard(", "function _unusedWildcard("),
    imports: [...new Set(requests.sort((a, b) => a.start - b.start).map(({ value }) => value))],
  };
}

function exportsOnlyConstants(node: ReturnType<typeof parseSource>["program"]["body"][number]): boolean {
  if (node.type !== "ExportNamedDeclaration") return node.type !== "ExportDefaultDeclaration";
  const { declaration: it } = node;
  return it?.type === "FunctionDeclaration" || (it?.type === "VariableDeclaration" && it.kind === "const");
}

export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

export function applyEdits(code: string, edits: Edit[]): string {
  return edits
    .sort((a, b) => b.start - a.start || b.end - a.end)
    .reduce((result, { start, end, text }) => result.slice(0, start) + text + result.slice(end), code);
}

/**
 * The line of TypeScript behind a place in its JavaScript.
 * @param mappings those of tsc's source map, unless `stripTypes` made the JavaScript
 */
export function originalLine(path: string, source: string, line: number, column: number, mappings?: string): number {
  const map = mappings === undefined ? transform(path, source, true, true).map : { sources: [path], mappings };
  const entry = new SourceMap(map as unknown as SourceMapPayload).findEntry(line - 1, column - 1);
  return "originalLine" in entry ? entry.originalLine + 1 : line;
}
