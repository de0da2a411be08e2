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
  if (isBuiltin(specifier)) return undefined;
  const path = specifier.startsWith("file:") ? fileURLToPath(specifier) : specifier;
  return ownPath(
    filesMeant(path, from, tsconfigs).find(exists) ?? (isPath(path) ? undefined : linkedSource(path, from)),
  );
}

/** The files that a path or the tsconfig may mean by an import, whether or not they exist. The first that does counts. */
export function filesMeant(specifier: string, from: string, tsconfigs: Tsconfigs): string[] {
  const isSource = TYPESCRIPT.test(from);
  const bases = basesOf(specifier, from, isSource ? () => tsconfigs.of(from) : undefined);
  return bases.flatMap((base) => spellings(base, isSource));
}

/** The project's own TypeScript from which tsc takes an import's types, where a path or the tsconfig leads to it. */
export function resolveOwnTypes(specifier: string, from: string, tsconfig: Tsconfig): string | undefined {
  const files = basesOf(specifier, from, () => tsconfig).flatMap((base) => [
    ...(TYPESCRIPT.test(base) ? [base] : []),
    ...["$1ts", "$1tsx", "d.$1ts"].map((it) => base.replace(/(?<=\.)([cm]?)jsx?$/, it)).filter((it) => it !== base),
    ...[base, join(base, "index")].flatMap((stem) => [`${stem}.ts`, `${stem}.tsx`, `${stem}.d.ts`]),
  ]);
  return ownPath(files.find(exists));
}

/** The real folder of the package that an import names, or else of its types. */
export function packageFolder(specifier: string, from: string): string | undefined {
  if (isPath(specifier)) return undefined;
  const name = specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
  const found = [name, `@types/${name.replace("@", "").replace("/", "__")}`]
    .flatMap((it) => ancestors(dirname(from)).map((folder) => join(folder, "node_modules", it)))
    .find((it) => existsSync(it));
  return found && realpathSync(found);
}

/** Whether tsc finds the package's types by the import alone, with no `declare module` from elsewhere. */
export function bringsTypes(specifier: string, from: string): boolean {
  const folder = packageFolder(specifier, from);
  if (folder === undefined || !exists(join(folder, "package.json"))) return false;
  const { types, typings, exports } = JSON.parse(readText(join(folder, "package.json"), "data-source"));
  return Boolean(types ?? typings) || JSON.stringify(exports ?? "").includes('"types":');
}

export function isInstalled(path: string): boolean {
  return path.includes(`${sep}node_modules${sep}`);
}

function isPath(specifier: string): boolean {
  return /^\.\.?([\\/]|$)/.test(specifier) || isAbsolute(specifier);
}

function basesOf(specifier: string, from: string, tsconfig?: () => Tsconfig | undefined): string[] {
  return isPath(specifier) ? [resolve(dirname(from), specifier)] : (tsconfig?.()?.candidates(specifier) ?? []);
}

function ownPath(found: string | undefined): string | undefined {
  const real = found && realpathSync(found);
  return real && !isInstalled(real) && !real.endsWith(".node") ? real : undefined;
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
