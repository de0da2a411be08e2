import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, parse, relative, resolve } from "node:path";
import { ancestors } from "@revgraph/core";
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
  "inlineSourceMap",
  "inlineSources",
  "importHelpers",
  "emitBOM",
  "isolatedDeclarations",
];

/** The options for each choice of globals. Neither has the DOM or `@types`. */
const GLOBALS = { none: { types: [], noLib: true, lib: null }, standard: { types: [] } };

/** Runs before tsc, gives it other text for some files, and notes which of those it asked for. */
const PRELOAD = `
const fs = require("node:fs"), { basename, resolve } = require("node:path");
const { readFileSync } = fs, texts = require("./texts.json"), served = [];
fs.readFileSync = (file, ...rest) => {
  const text = typeof file === "string" ? (texts[resolve(file)] ?? texts[basename(file)]) : undefined;
  if (text === undefined) return readFileSync(file, ...rest);
  served.push(resolve(file));
  return Buffer.from(text);
};
process.on("exit", () => fs.writeFileSync(__dirname + "/served.json", JSON.stringify(served)));
`;

export interface Compiler {
  readonly folder: string;
  readonly version: string;
  readonly bin: string;
}

/** Texts to show tsc in place of the real files. A native tsc sees the real ones all the same. */
export interface View {
  readonly texts: Readonly<Record<string, string>>;
  /** Makes the texts the whole of a smaller program, with these globals. Reading all takes tsc longer than the rest. */
  readonly globals?: keyof typeof GLOBALS;
}

export interface Output {
  readonly code: string;
  /** From its source map. */
  readonly mappings: string;
}

export interface Run {
  readonly outputs: ReadonlyMap<string, Output>;
  /** The files that tsc read from the disk, apart from its own library. */
  readonly read: readonly string[];
  /** The files that tsc took from the view. */
  readonly served: readonly string[];
  readonly errors: readonly string[];
}

export function findCompiler(from: string): Compiler | undefined {
  const candidates = [dirname(from), __dirname].flatMap(ancestors).map((it) => join(it, "node_modules", "typescript"));
  const folder = candidates.find((it) => existsSync(join(it, "package.json")));
  if (folder === undefined) return undefined;
  const { version, bin } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as {
    version: string;
    bin: Record<string, string>;
  };
  return { folder, version, bin: join(folder, bin.tsc ?? Object.values(bin)[0] ?? "") };
}

/** The command line is the one interface that TypeScript 5, 6 and 7 share. */
export function runTsc(compiler: Compiler, tsconfig: Tsconfig, roots: readonly string[], view: View): Run {
  const work = mkdtempSync(join(tmpdir(), "revgraph-tsc-"));
  try {
    const [major = 0, minor = 0] = compiler.version.split(".").map(Number);
    const { root } = parse(tsconfig.path);
    const home = dirname(tsconfig.path);
    const compilerOptions = {
      ...Object.fromEntries(TURNED_OFF.map((name) => [name, false])),
      ...Object.fromEntries(["declarationDir", "tsBuildInfoFile", "sourceRoot", "mapRoot"].map((name) => [name, null])),
      ...(major > 5 || minor >= 6 ? { noCheck: true } : { skipLibCheck: true }),
      sourceMap: true,
      rootDir: root,
      outDir: join(work, "out"),
      // By default they are looked for above the tsconfig, and this one is elsewhere.
      typeRoots: tsconfig.options.typeRoots
        ? undefined
        : ancestors(home).map((folder) => join(folder, "node_modules", "@types")),
    };
    const config = (files: readonly string[], more = {}): string =>
      JSON.stringify({ extends: tsconfig.path, compilerOptions: { ...compilerOptions, ...more }, files, include: [] });
    const texts = {
      ...view.texts,
      ...(view.globals && {
        "lib.dom.d.ts": "",
        [join(work, "tsconfig.json")]: config(Object.keys(view.texts), GLOBALS[view.globals]),
      }),
    };
    writeFileSync(join(work, "tsconfig.json"), config(roots));
    writeFileSync(join(work, "texts.json"), JSON.stringify(texts));
    writeFileSync(join(work, "served.json"), "[]");
    writeFileSync(join(work, "preload.cjs"), PRELOAD);
    const run = spawnSync(
      process.execPath,
      ["--require", join(work, "preload.cjs"), compiler.bin, "-p", work, "--listFiles", "--pretty", "false"],
      { cwd: home, encoding: "utf8", maxBuffer: 2 ** 28 },
    );
    const lines = (run.stdout ?? "").split(/\r?\n/);
    const files = lines
      .filter((line) => /\.([cm]?[jt]sx?|json)$/.test(line) && existsSync(line))
      .map((line) => resolve(line));
    const served = new Set(JSON.parse(readFileSync(join(work, "served.json"), "utf8")) as string[]);
    const outputs = new Map<string, Output>();
    for (const file of files) {
      const path = join(work, "out", relative(root, file)).replace(/\.([cm]?)tsx?$/, ".$1js");
      if (!existsSync(`${path}.map`)) continue;
      const { mappings } = JSON.parse(readFileSync(`${path}.map`, "utf8")) as Output;
      outputs.set(file, { code: readFileSync(path, "utf8"), mappings });
    }
    return {
      outputs,
      read: [tsconfig.path, ...files].filter((it) => !served.has(it) && !/[\\/]lib[\\/]lib\.[\w.]*d\.ts$/.test(it)),
      served: files.filter((file) => served.has(file) && Object.hasOwn(view.texts, file)),
      errors: [...lines.filter((line) => line.includes("error")), run.stderr, run.error?.message ?? ""].filter(Boolean),
    };
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
