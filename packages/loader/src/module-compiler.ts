import { realpathSync } from "node:fs";
import { digest, isInside, type Caches, type ErrorCode } from "@revgraph/core";
import { isForTsc, stripTypes, toFunctionBody, type Compiled } from "./compile";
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
  /** The one that compiles what is expected. As in a build, its tsconfig also holds for a library that those files import. */
  private program?: ProgramCompiler;

  constructor(
    private readonly caches: Caches,
    private readonly tsconfigs: Tsconfigs,
    private readonly exactMetadata: boolean,
  ) {}

  /** Files that will be loaded next, so that they can be compiled together. */
  expect(files: readonly string[]): void {
    this.expected = files.filter((file) => TYPESCRIPT.test(file)).map((file) => realpathSync(file));
    this.program = undefined;
  }

  /** A file is about to be loaded, with all that it imports. */
  startAt(path: string): void {
    if (!this.expected.includes(path)) this.expect([path]);
  }

  compile(module: Module, code: ErrorCode): Compiled {
    const { path, source } = module;
    if (/\.json$/i.test(path)) return { code: `module.exports = JSON.parse(${JSON.stringify(source)});` };
    const cache = this.caches.open<Compiled>("modules");
    const fromJavaScript = (text: string): Compiled =>
      cache.remember(`j${digest(text)}`, () => toFunctionBody(path, text, code));
    if (!TYPESCRIPT.test(path)) return fromJavaScript(source);
    const needsProgram = this.exactMetadata && this.needsTsc(path, source, code);
    const tsconfig = needsProgram ? this.tsconfigs.of(path) : undefined;
    const options = tsconfig?.options;
    if (tsconfig && options?.experimentalDecorators) {
      this.program ??= this.programFor(tsconfig, path);
      const output = this.program.compile(path, this.expected);
      module.mappings = output?.mappings;
      if (output) return fromJavaScript(output.code);
    }
    if (needsProgram) this.guessed.push(path);
    const isStrict = options ? Boolean(options.strictNullChecks ?? options.strict) : true;
    return cache.remember(`t${isStrict}${digest(source)}`, () =>
      toFunctionBody(path, stripTypes(path, source, code, isStrict), code),
    );
  }

  private programFor(tsconfig: Tsconfig, path: string): ProgramCompiler {
    const program =
      this.programs.get(tsconfig) ??
      new ProgramCompiler(this.caches, tsconfig, this.standaloneFolders, findCompiler(path));
    this.programs.set(tsconfig, program);
    return program;
  }

  private needsTsc(path: string, source: string, code: ErrorCode): boolean {
    if (isInside(path, this.standaloneFolders)) return false;
    return this.caches.open<boolean>("for-tsc").remember(digest(source), () => isForTsc(path, source, code));
  }
}
