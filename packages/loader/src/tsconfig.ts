import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { ancestors, displayPath, messageOf, nativeRequire, RevgraphError } from "@revgraph/core";
import type * as GetTsconfig from "get-tsconfig";

export interface Tsconfig extends GetTsconfig.TsConfigResult {
  readonly options: GetTsconfig.TsConfigJson.CompilerOptions;
  includes(file: string): boolean;
  /** Where `paths` and `baseUrl` send an import. */
  candidates(specifier: string): string[];
}

/** Finds the tsconfig that governs a file. */
export class Tsconfigs {
  private readonly parsed = new Map<string, Tsconfig>();
  private readonly governing = new Map<string, Tsconfig | undefined>();

  of(file: string): Tsconfig | undefined {
    if (!this.governing.has(file)) this.governing.set(file, this.find(file));
    return this.governing.get(file);
  }

  private find(file: string): Tsconfig | undefined {
    const path = ancestors(dirname(file))
      .map((folder) => join(folder, "tsconfig.json"))
      .find((it) => existsSync(it));
    if (path === undefined) return undefined;
    const nearest = this.read(path);
    if (nearest.includes(file)) return nearest;
    // A tsconfig may do no more than refer to those of the application and the tests.
    const referred = (nearest.config.references ?? []).map((it) =>
      resolve(dirname(path), it.path, it.path.endsWith(".json") ? "" : "tsconfig.json"),
    );
    return (
      referred
        .filter((it) => existsSync(it))
        .map((it) => this.read(it))
        .find((it) => it.includes(file)) ?? nearest
    );
  }

  private read(path: string): Tsconfig {
    let tsconfig = this.parsed.get(path);
    if (tsconfig) return tsconfig;
    const { parseTsconfig, createFilesMatcher, createPathsMatcher } = nativeRequire<typeof GetTsconfig>("get-tsconfig");
    try {
      const result = { path, config: parseTsconfig(path) };
      const [matchFile, matchPath] = [createFilesMatcher(result, true), createPathsMatcher(result)];
      tsconfig = {
        ...result,
        options: result.config.compilerOptions ?? {},
        includes: (file) => matchFile(file) !== undefined,
        candidates: (specifier) => matchPath?.(specifier) ?? [],
      };
    } catch (error) {
      throw new RevgraphError(
        "data-source",
        `cannot read ${displayPath(path)}: ${messageOf(error)}\nCorrect it, or install what it extends.`,
        { cause: error },
      );
    }
    this.parsed.set(path, tsconfig);
    return tsconfig;
  }
}
