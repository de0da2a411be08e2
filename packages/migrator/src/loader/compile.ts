import { SourceMap, type SourceMapPayload } from "node:module";
import { nativeRequire, parseSource, RevgraphError, type ErrorCode } from "@revgraph/core";
import type * as Oxc from "oxc-transform";
import type * as Sucrase from "sucrase";
import { TYPESCRIPT } from "./resolve";

/** A module as the body of a function that is given `require`, `exports` and the like. */
export interface Compiled {
  readonly code: string;
  /** Its static imports, in order. Absent for CommonJS. */
  readonly imports?: readonly string[];
  /** A revision of constants and functions alone. It cannot fail to load, or reach the database but through `op`. */
  readonly isPlain?: boolean;
}

export interface StripOptions {
  readonly strictNullChecks?: boolean;
}

let oxc: typeof Oxc | undefined;

/** Turns one file's TypeScript into JavaScript. Decorator metadata is right only for types that the file itself declares. */
export function stripTypes(
  path: string,
  source: string,
  code: ErrorCode,
  options: StripOptions,
  sourcemap = false,
): Oxc.TransformResult {
  oxc ??= nativeRequire<typeof Oxc>("oxc-transform");
  const result = oxc.transformSync(path, source, {
    sourcemap,
    sourceType: "unambiguous",
    typescript: { removeClassFieldsWithoutInitializer: true },
    assumptions: { setPublicClassFields: true },
    decorator: { legacy: true, emitDecoratorMetadata: true, strictNullChecks: options.strictNullChecks ?? true },
    helpers: { mode: "External" as Oxc.HelperMode },
  });
  const error = result.errors.find(({ severity }) => String(severity) === "Error");
  if (!error) return result;
  parseSource(path, source, code);
  throw new RevgraphError(code, `${path} does not compile: ${error.message}\nFix it and run this again.`);
}

/**
 * The same for a revision that only declares and exports, as nearly all do, with no second parser. It takes what
 * `stripTypes` printed, in which only a template or a block comment could put other text at the start of a line.
 */
export function plainRevisionBody(javascript: string): Compiled | undefined {
  if (
    /\bimport\b|^#!/.test(javascript) ||
    (/`|\/\*/.test(javascript) && /(`|\/\*)[^]*\nexport (?!async function downgrade\()/.test(javascript))
  )
    return undefined;
  const body = javascript.replace(/^export (?=const \w+ = |async function \w+\()/gm, "");
  const functions = ["upgrade", "downgrade"].filter(
    (name) => javascript.split(`\nexport async function ${name}(`).length === 2,
  );
  if (/\bexport\b/.test(body) || functions.length < 2) return undefined;
  const onlyDeclares = !/^(?!const \w+ = (["[]|null|false)|async function |[\s}\]]|\/\/|$)/m.test(body);
  const isPlain = onlyDeclares && !/\b(require|fetch|global|globalThis|process|eval)\b/.test(body);
  return {
    code: `"use strict";${body}\nexports.upgrade = upgrade; exports.downgrade = downgrade;`,
    imports: [],
    isPlain,
  };
}

/** Rewrites imports and exports, and keeps each line where it is. */
export function toFunctionBody(path: string, javascript: string, errorCode: ErrorCode): Compiled {
  if (!/\b(import|export)\b/.test(javascript)) return { code: javascript.replace(/^#!/, "//") };
  const { module } = parseSource(path.replace(TYPESCRIPT, ".js"), javascript, errorCode);
  const edits: Edit[] = [
    ...module.importMetas.map(({ start, end }) => ({ start, end, text: "__importMeta" })),
    ...module.dynamicImports.map(({ start }) => ({ start, end: start + "import".length, text: "__import" })),
  ];
  if (!module.hasModuleSyntax) return { code: applyEdits(javascript, edits).replace(/^#!/, "//") };
  const entries = module.staticExports.flatMap(({ entries }) => entries);
  const requests = [...module.staticImports, ...entries].flatMap(({ moduleRequest }) => moduleRequest ?? []);
  const imports = [...new Set(requests.sort((a, b) => a.start - b.start).map(({ value }) => value))];

  // Nearly every revision only declares and exports, which takes no second compiler.
  const isDeclaration = ({ start }: { start: number }): boolean =>
    /^export (const|function|async function) /.test(javascript.slice(start, start + 22));
  const exportCount = javascript.match(/^export\b/gm)?.length;
  if (
    imports.length === 0 &&
    exportCount === module.staticExports.length &&
    module.staticExports.every(isDeclaration) &&
    !javascript.startsWith("#!")
  ) {
    const body = applyEdits(javascript, [
      ...edits,
      ...module.staticExports.map(({ start }) => ({ start, end: start + "export".length, text: "" })),
    ]);
    const names = entries.map(({ localName }) => localName.name).join(", ");
    return {
      code: `"use strict";${body}\nObject.assign(exports, { ${names} }); Object.defineProperty(exports, "__esModule", { value: true });`,
      imports,
    };
  }
  const { transform } = nativeRequire<typeof Sucrase>("sucrase");
  const { code: transformed } = transform(applyEdits(javascript, edits).replace(/^#!/, "//"), {
    transforms: ["imports"],
    disableESTransforms: true,
  });
  // The loader has its own, which also keeps what is inherited or callable.
  const code = transformed.replace("function _interopRequireWildcard(", "function _unusedWildcard(");
  // A module that makes its own `require` would hide ours from the imports above it.
  const shadows = /\b(const|let|var)\s+require\b/.test(javascript);
  return {
    code: shadows ? code.replace(/((?:var _\w* = |^|;)\s*)require\((?=["'])/gm, "$1__require(") : code,
    imports,
  };
}

interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

function applyEdits(code: string, edits: Edit[]): string {
  return edits
    .sort((a, b) => b.start - a.start)
    .reduce((result, { start, end, text }) => result.slice(0, start) + text + result.slice(end), code);
}

/** The line of TypeScript behind a place in what `stripTypes` made of it. */
export function originalLine(path: string, source: string, line: number, column: number): number {
  const { map } = stripTypes(path, source, "internal", {}, true);
  const entry = new SourceMap(map as unknown as SourceMapPayload).findEntry(line - 1, column - 1);
  return "originalLine" in entry ? entry.originalLine + 1 : line;
}
