import { SourceMap, type SourceMapPayload } from "node:module";
import { nativeRequire, nodesIn, parseSource, RevgraphError, type ErrorCode } from "@revgraph/core";
import type * as Oxc from "oxc-transform";
import type * as Sucrase from "sucrase";
import { needsProgram } from "./emit-needs";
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
export function isForTsc(path: string, source: string, code: ErrorCode): boolean {
  const { errors, helpersUsed } = transform(path, source);
  if (errors.length > 0) parseSource(path, source, code);
  return (
    "decorate" in helpersUsed ||
    (source.includes("enum") && nodesIn(parseSource(path, source, code).program).some(needsProgram))
  );
}

/** Turns one file's TypeScript into JavaScript. */
export function stripTypes(path: string, source: string, code: ErrorCode, strictNullChecks: boolean): string {
  const result = transform(path, source, strictNullChecks);
  const error = result.errors.find(({ severity }) => String(severity) === "Error");
  if (!error) return result.code;
  parseSource(path, source, code);
  throw new RevgraphError(code, `${path} does not compile: ${error.message}\nFix it and run this again.`);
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
