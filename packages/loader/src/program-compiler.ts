import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, parse, relative, resolve } from "node:path";
import { ancestors, digest, displayPath, isInside, nativeRequire, RevgraphError, type DiskCache } from "@revgraph/core";
import type { Tsconfig } from "./tsconfig";

/** Whatever would keep tsc from writing plain JavaScript, or make it write more. */
const TURNED_OFF = [
  "noEmit",
  "noEmitOnError",
  "emitDeclarationOnly",
  "declaration",
  "declarationMap",
  "composite",
  "incremental",
  "sourceMap",
  "inlineSourceMap",
  "inlineSources",
  "importHelpers",
  "emitBOM",
  "isolatedDeclarations",
];

/** One run of the compiler: a digest of each file that it read, and the JavaScript that it wrote. */
export interface Compilation {
  readonly setup: string;
  readonly inputs: Record<string, string>;
  readonly outputs: Record<string, string>;
}

interface Compiler {
  readonly folder: string;
  readonly version: string;
  readonly bin: string;
}

/**
 * A column's inferred type comes from decorator metadata, which depends on the other files of the program. So the
 * project's own tsc compiles the files that have decorators. Its command line is the one interface that TypeScript
 * 5, 6 and 7 share.
 */
export class ProgramCompiler {
  private readonly outputs = new Map<string, string>();
  private readonly listings = new Map<string, string[]>();

  constructor(private readonly cache: DiskCache<Compilation>) {}

  /**
   * Undefined where TypeScript is not installed.
   * @param expected files that will be wanted too, so that one run serves for all
   */
  compile(
    path: string,
    tsconfig: Tsconfig,
    expected: readonly string[],
    skippedFolders: readonly string[],
  ): string | undefined {
    const compiler = this.outputs.has(path) ? undefined : findCompiler(path);
    if (!compiler) return this.outputs.get(path);
    const folder = dirname(tsconfig.path);
    // A file that appears can change what an import means, and so can a package.
    const listing = this.list(folder).filter((file) => !isInside(file, skippedFolders));
    const manifests = ancestors(dirname(path)).flatMap((it) => [
      join(it, "package.json"),
      join(it, "node_modules", ".package-lock.json"),
    ]);
    const roots = [
      ...new Set([
        path,
        ...expected,
        ...listing.filter((file) => /\.d\.[cm]?ts$/.test(file) && tsconfig.includes(file)),
      ]),
    ].sort();
    const setup = digest(JSON.stringify([compiler, tsconfig.config, roots, listing, manifests.map(digestOf)]));
    const key = digest(path);
    let compilation = this.cache.get(key);
    if (
      compilation?.setup !== setup ||
      Object.entries(compilation.inputs).some(([file, stored]) => digestOf(file) !== stored)
    ) {
      const before = new Map(listing.map((file) => [file, digestOf(file)]));
      compilation = { setup, ...runCompiler(compiler, tsconfig, roots, path) };
      // A file saved during the run may have been read in either state.
      if (Object.entries(compilation.inputs).every(([file, after]) => (before.get(file) ?? after) === after))
        this.cache.set(key, compilation);
    }
    for (const [file, output] of Object.entries(compilation.outputs)) this.outputs.set(file, output);
    return this.outputs.get(path);
  }

  private list(folder: string): string[] {
    const { globSync } = nativeRequire<typeof import("tinyglobby")>("tinyglobby");
    const files =
      this.listings.get(folder) ??
      globSync("**/*.{ts,tsx,mts,cts}", { cwd: folder, ignore: ["**/node_modules/**"] })
        .map((file) => join(folder, file))
        .sort();
    this.listings.set(folder, files);
    return files;
  }
}

function digestOf(file: string): string {
  return existsSync(file) ? digest(readFileSync(file)) : "";
}

function findCompiler(from: string): Compiler | undefined {
  const candidates = [dirname(from), __dirname].flatMap(ancestors).map((it) => join(it, "node_modules", "typescript"));
  const folder = candidates.find((it) => existsSync(join(it, "package.json")));
  if (folder === undefined) return undefined;
  const { version, bin } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as {
    version: string;
    bin: Record<string, string>;
  };
  return { folder, version, bin: join(folder, bin.tsc ?? Object.values(bin)[0] ?? "") };
}

function runCompiler(
  compiler: Compiler,
  tsconfig: Tsconfig,
  roots: readonly string[],
  wanted: string,
): Omit<Compilation, "setup"> {
  const work = mkdtempSync(join(tmpdir(), "revgraph-tsc-"));
  try {
    const [major = 0, minor = 0] = compiler.version.split(".").map(Number);
    const { root } = parse(wanted);
    const home = dirname(tsconfig.path);
    const compilerOptions = {
      ...Object.fromEntries(TURNED_OFF.map((name) => [name, false])),
      ...Object.fromEntries(["declarationDir", "tsBuildInfoFile", "sourceRoot", "mapRoot"].map((name) => [name, null])),
      ...(major > 5 || minor >= 6 ? { noCheck: true } : { skipLibCheck: true }),
      rootDir: root,
      outDir: join(work, "out"),
      // By default they are looked for above the tsconfig, and this one is elsewhere.
      typeRoots: tsconfig.options.typeRoots
        ? undefined
        : ancestors(home).map((folder) => join(folder, "node_modules", "@types")),
    };
    writeFileSync(
      join(work, "tsconfig.json"),
      JSON.stringify({ extends: tsconfig.path, compilerOptions, files: roots, include: [] }),
    );
    const run = spawnSync(process.execPath, [compiler.bin, "-p", work, "--listFiles", "--pretty", "false"], {
      cwd: home,
      encoding: "utf8",
      maxBuffer: 2 ** 28,
    });
    const lines = (run.stdout ?? "").split(/\r?\n/);
    const files = lines
      .filter((line) => /\.([cm]?[jt]sx?|json)$/.test(line) && existsSync(line))
      .map((line) => resolve(line));
    const outputs: Record<string, string> = {};
    for (const file of files) {
      const output = join(work, "out", relative(root, file)).replace(/\.([cm]?)tsx?$/, ".$1js");
      if (existsSync(output)) outputs[file] = readFileSync(output, "utf8");
    }
    if (!Object.hasOwn(outputs, wanted)) {
      const report = [...lines.filter((line) => line.includes("error")), run.stderr, run.error?.message]
        .filter(Boolean)
        .slice(0, 10);
      throw new RevgraphError(
        "data-source",
        `TypeScript ${compiler.version} did not compile ${displayPath(wanted)}\n${report.map((line) => `  ${line}\n`).join("")}Correct ${displayPath(tsconfig.path)}, or point dataSource at the compiled file.`,
      );
    }
    const inputs = files.filter((file) => !/[\\/]lib[\\/]lib\.[\w.]*d\.ts$/.test(file));
    return { inputs: Object.fromEntries(inputs.map((file) => [file, digestOf(file)])), outputs };
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
