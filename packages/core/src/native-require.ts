import { createRequire, Module } from "node:module";
import { messageOf, RevgraphError } from "./error";

/**
 * Loads a package with Node's own `require`. Jest swaps the usual one for its own, which cannot load ES modules,
 * and revgraph has to work in a test set-up. A bundler does not see these packages, and leaves them out.
 */
export function nativeRequire<T>(specifier: string): T {
  try {
    // A bundle that is an ES module has no __filename.
    return new Module(__filename).require(createRequire(__filename).resolve(specifier)) as T;
  } catch (error) {
    throw new RevgraphError(
      "settings",
      `cannot load the package ${specifier}: ${messageOf(error).split("\n")[0]}\n` +
        "In a bundled application, keep revgraph and typeorm external (esbuild: --external:revgraph --external:typeorm),\n" +
        "and install both beside the bundle. They bring the packages that cannot be bundled.\n" +
        "oxc-parser and oxc-transform are native, so install for the platform that runs them, with optional dependencies.\n" +
        'The recipe is under "In a bundle" in revgraph\'s docs/library.md.',
      { cause: error },
    );
  }
}
