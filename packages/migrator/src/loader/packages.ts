import { createRequire, Module } from "node:module";
import { defineLookup } from "../lookup";
import { loadDotenvPackage } from "../project/env-file";

/** Packages that only `import` can load: those without a `require` export, or with a top-level await. */
const NEEDS_IMPORT = ["ERR_PACKAGE_PATH_NOT_EXPORTED", "ERR_REQUIRE_ASYNC_MODULE", "ERR_REQUIRE_ESM"];

export function requirePackage(specifier: string, from: string): unknown {
  if (specifier === "revgraph/lookup") return { defineLookup };
  const require = createRequire(from);
  if (/^(@dotenvx\/|dotenv\b)/.test(specifier)) return loadDotenvPackage(() => require(specifier));
  if (specifier !== "revgraph") return require(specifier);
  // Loading a second copy for these would double the start-up time.
  const light = { defineLookup, defineConfig: (settings: unknown) => settings, __esModule: true };
  return new Proxy(light, {
    get: (target, key) => Reflect.get(key in target || key === "then" ? target : require(specifier), key),
  });
}

/** A package as an ES module sees it: `default` is a CommonJS package's whole exports. */
export async function importPackage(specifier: string, from: string): Promise<unknown> {
  try {
    const exported = requirePackage(specifier, from) as Record<string, unknown> | undefined;
    return exported?.__esModule && !("default" in exported) && specifier !== "revgraph"
      ? { ...exported, __esModule: true, default: exported }
      : exported;
  } catch (error) {
    const { code = "", name } = error as { code?: string; name?: string };
    if (!NEEDS_IMPORT.includes(code) && name !== "SyntaxError") throw error;
    // Only code that Node itself compiled as that file may import on its behalf.
    const importer = new Module(from) as Module & { _compile(code: string, path: string): void };
    importer._compile("module.exports = (specifier) => import(specifier);", `${from}.cjs`);
    return { ...(await importer.exports(specifier)), __esModule: true };
  }
}

/** `import * as x` of CommonJS. It serves code that is written for either setting of `esModuleInterop`. */
export function asNamespace(exported: Record<string, unknown> | undefined): unknown {
  if (exported?.__esModule) return exported;
  if (Object(exported) !== exported) return { default: exported };
  return new Proxy(exported as object, {
    get: (target, key) => (key === "default" && !(key in target) ? target : Reflect.get(target, key)),
  });
}

/** What the compiled decorators call. */
export const decoratorHelpers = {
  get decorate(): unknown {
    return tslib().__decorate;
  },
  get decorateMetadata(): unknown {
    return tslib().__metadata;
  },
  get decorateParam(): unknown {
    return tslib().__param;
  },
};

function tslib(): typeof import("tslib") {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return require("tslib") as typeof import("tslib");
}
