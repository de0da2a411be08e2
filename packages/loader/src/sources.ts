import { existsSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { basename, dirname, join } from "node:path";
import { digest, isInside, nativeRequire, readText, type DiskCache } from "@revgraph/core";
import { DECLARATIONS, outlineOf, type Outline, type Part } from "./outline";
import { isInstalled, packageFolder, resolveOwnTypes } from "./resolve";
import type { Tsconfig } from "./tsconfig";

export interface Source extends Outline {
  readonly path: string;
  readonly text: string;
  readonly digest: string;
}

export type Located = readonly [Source, Part];

/** The project's own TypeScript under one tsconfig. Each file is read once, so all that is made of it agrees. */
export class Sources {
  /** Those that the tsconfig includes, and the project's files that they import. */
  readonly included: ReadonlySet<Source>;
  readonly ambient: readonly Located[];
  /** The included files that count for a program though nothing imports them. */
  readonly globalFiles: readonly string[];
  private readonly packages = new Map<string, string | undefined>();
  private readonly files = new Map<string, Source | undefined>();
  private readonly resolved = new Map<string, Source | undefined>();

  constructor(
    private readonly outlines: DiskCache<Outline | null>,
    private readonly tsconfig: Tsconfig,
    skippedFolders: readonly string[],
  ) {
    const paths = typescriptIn(dirname(tsconfig.path)).filter(
      (it) => !isInside(it, skippedFolders) && tsconfig.includes(it),
    );
    const included = new Set(paths.flatMap((path) => this.at(path) ?? []));
    for (const source of included)
      for (const { value } of source.specifiers) {
        const target = this.imported(value, source);
        if (target && !isInside(target.path, skippedFolders)) included.add(target);
      }
    this.included = included;
    this.ambient = [...this.included].flatMap((source) =>
      source.parts.filter((part) => part.isAmbient).map((part): Located => [source, part]),
    );
    this.globalFiles = [...new Set([...paths, ...[...included].map(({ path }) => path)])].filter(
      (path) => DECLARATIONS.test(path) || this.at(path)?.parts.some((it) => it.isAmbient),
    );
  }

  /** Changes when the program may get another global or augmentation from a file that no slice leads to. */
  get surroundings(): unknown {
    const specifiers = [...this.included].flatMap((source) => this.packagesOf(source));
    return [
      this.globalFiles.map((path) => [path, DECLARATIONS.test(path) && this.at(path)?.digest]),
      [...new Set(specifiers)].sort(),
    ];
  }

  /** What a file imports, other than the project's TypeScript. */
  packagesOf(source: Source): string[] {
    return source.specifiers.map(({ value }) => value).filter((value) => !this.imported(value, source));
  }

  /**
   * What tells apart the states of the package that an import names, beyond the files that tsc reads there. Undefined for an
   * import that may lead anywhere, even back into the project.
   */
  stateOfPackage(specifier: string, { path }: Source): string | undefined {
    if (isBuiltin(specifier) || specifier.endsWith(".json")) return "";
    const key = `${dirname(path)}\0${specifier}`;
    if (!this.packages.has(key)) this.packages.set(key, this.stateOf(packageFolder(specifier, path)));
    return this.packages.get(key);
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
      for (const { value, isTypeOnly } of source.specifiers) {
        const target = isTypeOnly ? undefined : this.imported(value, source);
        if (target) reached.add(target);
      }
    return [...reached];
  }

  /** A workspace's package can be built, or point at other types, without anything being installed. */
  private stateOf(folder: string | undefined): string | undefined {
    if (folder === undefined || isInstalled(folder)) return folder;
    if ([...this.included].some(({ path }) => isInside(path, [folder]))) return undefined;
    const manifest = join(folder, "package.json");
    const state =
      this.packages.get(folder) ??
      digest(JSON.stringify([typescriptIn(folder), existsSync(manifest) && readFileSync(manifest, "utf8")]));
    this.packages.set(folder, state);
    return state;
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

function typescriptIn(folder: string): string[] {
  const { globSync } = nativeRequire<typeof import("tinyglobby")>("tinyglobby");
  return globSync("**/*.{ts,tsx,mts,cts}", { cwd: folder, ignore: ["**/node_modules/**"] })
    .map((file) => join(folder, file))
    .sort();
}
