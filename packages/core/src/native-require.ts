import { createRequire, Module } from "node:module";

/**
 * Loads a package with Node's own `require`. Jest swaps the usual one for its own, which cannot load ES modules,
 * and revgraph has to work in a test set-up.
 */
export function nativeRequire<T>(specifier: string, from: string = __filename): T {
  return new Module(from).require(createRequire(from).resolve(specifier)) as T;
}
