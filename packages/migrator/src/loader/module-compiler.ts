import { realpathSync } from "node:fs";
import { digest, parseSource, type ErrorCode, type Revision } from "@revgraph/core";
import type { Caches } from "../project/caches";
import { isInside } from "./ancestors";
import { plainRevisionBody, stripTypes, toFunctionBody, type Compiled } from "./compile";
import { DECORATOR, ProgramCompiler } from "./program-compiler";
import { TYPESCRIPT } from "./resolve";
import type { Tsconfigs } from "./tsconfig";

interface Source {
  readonly path: string;
  readonly source: string;
  isOpaque?: boolean;
}

/** Picks the compiler for each of the project's files, and caches what it makes. */
export class ModuleCompiler {
  revisionFolders: readonly string[] = [];
  /** Files whose decorator metadata had to be worked out from the file alone. */
  readonly guessed: string[] = [];
  private program?: ProgramCompiler;
  private expected: readonly string[] = [];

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
  }

  compileRevision({ path, source, digest: key }: Revision): Compiled {
    return this.caches.open<Compiled>("revisions").remember(key, () => {
      if (!TYPESCRIPT.test(path)) return toFunctionBody(path, source, "revision-file");
      const { code } = stripTypes(path, source, "revision-file", {});
      return plainRevisionBody(code) ?? toFunctionBody(path, code, "revision-file");
    });
  }

  compile(module: Source, code: ErrorCode): Compiled {
    const { path, source } = module;
    if (/\.json$/i.test(path)) return { code: `module.exports = JSON.parse(${JSON.stringify(source)});` };
    const cache = this.caches.open<Compiled>("modules");
    const isDecorated = TYPESCRIPT.test(path) && DECORATOR.test(source) && !isInside(path, this.revisionFolders);
    const tsconfig = isDecorated && this.exactMetadata ? this.tsconfigs.of(path) : undefined;
    const options = tsconfig?.options;
    if (tsconfig && options?.experimentalDecorators) {
      parseOnce(cache, module, code);
      this.program ??= new ProgramCompiler(this.caches.open("programs"));
      const javascript = this.program.compile(path, tsconfig, this.expected, this.revisionFolders);
      module.isOpaque = javascript !== undefined;
      if (javascript !== undefined)
        return cache.remember(`j${digest(javascript)}`, () => toFunctionBody(path, javascript, code));
    }
    if (isDecorated && this.exactMetadata) this.guessed.push(path);
    const strictNullChecks = options ? Boolean(options.strictNullChecks ?? options.strict) : true;
    const key = `${TYPESCRIPT.test(path) ? `t${strictNullChecks}` : "j"}${digest(source)}`;
    return cache.remember(key, () => compileAlone(path, source, code, strictNullChecks));
  }
}

function compileAlone(path: string, source: string, code: ErrorCode, strictNullChecks = true): Compiled {
  return toFunctionBody(
    path,
    TYPESCRIPT.test(path) ? stripTypes(path, source, code, { strictNullChecks }).code : source,
    code,
  );
}

/** tsc writes something even for a file with a syntax error. */
function parseOnce(
  cache: { remember(key: string, compute: () => Compiled): Compiled },
  { path, source }: Source,
  code: ErrorCode,
): void {
  cache.remember(`p${digest(source)}`, () => (parseSource(path, source, code), { code: "" }));
}
