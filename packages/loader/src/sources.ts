import { basename, dirname, join } from "node:path";
import { digest, isInside, nativeRequire, readText, type DiskCache } from "@revgraph/core";
import { outlineOf, type Outline, type Part } from "./outline";
import { resolveOwnTypes } from "./resolve";
import type { Tsconfig } from "./tsconfig";

export interface Source extends Outline {
  readonly path: string;
  readonly text: string;
  readonly digest: string;
}

export type Located = readonly [Source, Part];

/** The project's own TypeScript under one tsconfig. Each file is read once, so all that is made of it agrees. */
export class Sources {
  readonly ambient: readonly Located[];
  private readonly files = new Map<string, Source | undefined>();
  private readonly resolved = new Map<string, Source | undefined>();

  constructor(
    private readonly outlines: DiskCache<Outline | null>,
    private readonly tsconfig: Tsconfig,
    skippedFolders: readonly string[],
  ) {
    const { globSync } = nativeRequire<typeof import("tinyglobby")>("tinyglobby");
    const folder = dirname(tsconfig.path);
    this.ambient = globSync("**/*.{ts,tsx,mts,cts}", { cwd: folder, ignore: ["**/node_modules/**"] })
      .map((file) => join(folder, file))
      .sort()
      .flatMap((path) => (!isInside(path, skippedFolders) && tsconfig.includes(path) && this.at(path)) || [])
      .flatMap((source) => source.parts.filter((part) => part.isAmbient).map((part): Located => [source, part]));
  }

  /** Undefined for a file that cannot be read or parsed. Such a file is left to tsc, as a package is. */
  at(path: string): Source | undefined {
    if (!this.files.has(path)) this.files.set(path, this.read(path));
    return this.files.get(path);
  }

  /** Undefined for a package. */
  imported(specifier: string, { path }: Source): Source | undefined {
    const key = `${dirname(path)}\0${specifier}`;
    if (!this.resolved.has(key)) {
      const target = resolveOwnTypes(specifier, path, this.tsconfig);
      this.resolved.set(key, target === undefined ? undefined : this.at(target));
    }
    return this.resolved.get(key);
  }

  /** The files, and all that running them may load. */
  reachedFrom(paths: readonly string[]): Source[] {
    const reached = new Set(paths.flatMap((path) => this.at(path) ?? []));
    for (const source of reached)
      for (const { value, isTypeOnly } of source.specifiers)
        reached.add((!isTypeOnly && this.imported(value, source)) || source);
    return [...reached];
  }

  private read(path: string): Source | undefined {
    let text: string;
    try {
      text = readText(path, "data-source");
    } catch {
      return undefined;
    }
    const content = digest(text);
    const outline = this.outlines.remember(`${content} ${basename(path)}`, () => outlineOf(path, text));
    return outline ? { ...outline, path, text, digest: content } : undefined;
  }
}
