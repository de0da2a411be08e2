import { existsSync, realpathSync, statSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, isAbsolute, join, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { ancestors, readText } from "@revgraph/core";
import type { Tsconfig, Tsconfigs } from "./tsconfig";

export const TYPESCRIPT = /\.[cm]?tsx?$/;
const EXTENSIONS = [".ts", ".tsx", ".mts", ".cts", ".js", ".mjs", ".cjs", ".json"];
/** Node too keeps what it has found for the life of the process, but reads a package's `exports` each time. */
const resolvedByNode = new Map<string, string>();

/** The project's own file that an import means. Undefined for a package, which Node loads. */
export function resolveOwnFile(specifier: string, from: string, tsconfigs: Tsconfigs): string | undefined {
  const isSource = TYPESCRIPT.test(from);
  const candidates = (path: string): string[] => (isSource && tsconfigs.of(from)?.candidates(path)) || [];
  return findOwn(specifier, from, candidates, (base) => spellings(base, isSource));
}

/** The project's own TypeScript from which tsc takes an import's types. */
export function resolveOwnTypes(specifier: string, from: string, tsconfig: Tsconfig): string | undefined {
  const found = findOwn(specifier, from, tsconfig.candidates, (base) => [
    ...(TYPESCRIPT.test(base) ? [base] : []),
    ...["$1ts", "$1tsx", "d.$1ts"].map((it) => base.replace(/(?<=\.)([cm]?)jsx?$/, it)).filter((it) => it !== base),
    ...[base, join(base, "index")].flatMap((stem) => [`${stem}.ts`, `${stem}.tsx`, `${stem}.d.ts`]),
  ]);
  return found && TYPESCRIPT.test(found) ? found : undefined;
}

function findOwn(
  specifier: string,
  from: string,
  candidates: (specifier: string) => string[],
  spell: (base: string) => string[],
): string | undefined {
  if (isBuiltin(specifier)) return undefined;
  const path = specifier.startsWith("file:") ? fileURLToPath(specifier) : specifier;
  const isPath = /^\.\.?([\\/]|$)/.test(path) || isAbsolute(path);
  const bases = isPath ? [resolve(dirname(from), path)] : candidates(path);
  const found = bases.flatMap(spell).find(exists) ?? (isPath ? undefined : linkedSource(path, from));
  const real = found && realpathSync(found);
  return real && !real.includes(`${sep}node_modules${sep}`) && !real.endsWith(".node") ? real : undefined;
}

/** TypeScript imports `a.ts` as `a.js`. Compiled code means the compiled file, where there is one. */
function spellings(base: string, prefersSource: boolean): string[] {
  const source = /\.[cm]?js$/.test(base) ? [base.replace(/js$/, "ts"), base.replace(/js$/, "tsx")] : [];
  const extensions = prefersSource ? EXTENSIONS : [".js", ...EXTENSIONS];
  return [
    ...(prefersSource ? [...source, base] : [base, ...source]),
    ...extensions.map((extension) => base + extension),
    ...extensions.map((extension) => join(base, `index${extension}`)),
  ];
}

/** A workspace package that exports its TypeScript, or one of the project's own `#` imports. */
function linkedSource(specifier: string, from: string): string | undefined {
  try {
    const key = `${dirname(from)}\0${specifier}`;
    const path = resolvedByNode.get(key) ?? createRequire(from).resolve(specifier);
    resolvedByNode.set(key, path);
    return TYPESCRIPT.test(path) || specifier.startsWith("#") ? path : undefined;
  } catch {
    return undefined;
  }
}

/** Unlike core's, false for a path that leads through a file. */
function exists(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

/** Whether Node would treat the file, or what it compiles to, as an ES module. */
export function isEsModule(path: string): boolean {
  if (/\.[cm][jt]s$/.test(path)) return path.at(-3) === "m";
  const manifest = ancestors(dirname(path))
    .map((folder) => join(folder, "package.json"))
    .find(exists);
  return manifest !== undefined && JSON.parse(readText(manifest, "settings").trim() || "{}").type === "module";
}
