import { realpathSync } from "node:fs";
import { dirname } from "node:path";
import { digest, isInside, type Caches, type ErrorCode } from "@revgraph/core";
import { hasDecorators, stripTypes, toFunctionBody, type Compiled } from "./compile";
import { ProgramCompiler } from "./program-compiler";
import { TYPESCRIPT } from "./resolve";
import { findCompiler } from "./tsc";
import type { Tsconfig, Tsconfigs } from "./tsconfig";

interface Module {
  readonly path: string;
  readonly source: string;
  mappings?: string;
}

/** Picks the compiler for each of the project's files, and caches what it makes. */
export class ModuleCompiler {
  /** The files in these are no part of the application, and are always compiled by themselves. */
  standaloneFolders: readonly string[] = [];
  /** Files whose decorator metadata had to be worked out from the file alone. */
  readonly guessed: string[] = [];
  private readonly programs = new Map<Tsconfig, ProgramCompiler>();
  private expected: readonly string[] = [];
  private entry?: string;

  constructor(
    private readonly caches: Caches,
    private readonly tsconfigs: Tsconfigs,
    private readonly exactMetadata: boolean,
  ) {}

  /** Files that will be loaded next, so that they can be compiled together. */
  expect(files: readonly string[]): void {
    this.expected = files.filter((file) => TYPESCRIPT.test(file)).map((file) => realpathSync(file));
  }

  /** A file is about to be loaded, with all that it imports. */
  startAt(path: string): void {
    if (!this.expected.includes(path)) this.expect([path]);
    this.entry = TYPESCRIPT.test(path) ? path : undefined;
  }

  compile(module: Module, code: ErrorCode): Compiled {
    const { path, source } = module;
    if (/\.json$/i.test(path)) return { code: `module.exports = JSON.parse(${JSON.stringify(source)});` };
    const cache = this.caches.open<Compiled>("modules");
    const fromJavaScript = (text: string): Compiled =>
      cache.remember(`j${digest(text)}`, () => toFunctionBody(path, text, code));
    if (!TYPESCRIPT.test(path)) return fromJavaScript(source);
    const needsProgram = this.exactMetadata && this.isDecorated(path, source, code);
    const tsconfig = needsProgram ? this.tsconfigFor(path) : undefined;
    const options = tsconfig?.options;
    if (tsconfig && options?.experimentalDecorators) {
      const output = this.programFor(tsconfig, path).compile(path, this.expected);
      module.mappings = output?.mappings;
      if (output) return fromJavaScript(output.code);
    }
    if (needsProgram) this.guessed.push(path);
    const isStrict = options ? Boolean(options.strictNullChecks ?? options.strict) : true;
    return cache.remember(`t${isStrict}${digest(source)}`, () =>
      toFunctionBody(path, stripTypes(path, source, code, isStrict), code),
    );
  }

  /** As in a build, the application's tsconfig also holds for a library whose sources the application imports. */
  private tsconfigFor(path: string): Tsconfig | undefined {
    const ofEntry = this.entry === undefined ? undefined : this.tsconfigs.of(this.entry);
    const isLibrary = ofEntry?.options.experimentalDecorators && !isInside(path, [dirname(ofEntry.path)]);
    return isLibrary ? ofEntry : this.tsconfigs.of(path);
  }

  private programFor(tsconfig: Tsconfig, path: string): ProgramCompiler {
    const program =
      this.programs.get(tsconfig) ??
      new ProgramCompiler(this.caches, tsconfig, this.standaloneFolders, findCompiler(path));
    this.programs.set(tsconfig, program);
    return program;
  }

  private isDecorated(path: string, source: string, code: ErrorCode): boolean {
    if (isInside(path, this.standaloneFolders)) return false;
    return this.caches.open<boolean>("decorated").remember(digest(source), () => hasDecorators(path, source, code));
  }
}
