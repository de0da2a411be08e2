import { Module } from "node:module";

/** Packages that only `import` can load: those without a `require` export, or with a top-level await. */
const NEEDS_IMPORT = ["ERR_PACKAGE_PATH_NOT_EXPORTED", "ERR_REQUIRE_ASYNC_MODULE", "ERR_REQUIRE_ESM"];

/** A package as an ES module sees it: `default` is a CommonJS package's whole exports. */
export async function importPackage(specifier: string, from: string, require: () => unknown): Promise<unknown> {
  try {
    const exported = require() as Record<string, unknown> | undefined;
    return exported?.__esModule && !("default" in exported)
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
