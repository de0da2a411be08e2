import { realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import {
  displayPath,
  messageOf,
  parseSource,
  readText,
  RevgraphError,
  type Caches,
  type ErrorCode,
} from "@revgraph/core";
import { originalLine, type Compiled } from "./compile";
import { ModuleCompiler } from "./module-compiler";
import { asNamespace, decoratorHelpers, importPackage } from "./packages";
import { isEsModule, resolveOwnFile, TYPESCRIPT } from "./resolve";
import { Tsconfigs } from "./tsconfig";

type Exports = Record<string, unknown>;

export interface LoadedModule {
  readonly path: string;
  readonly source: string;
  /** The project's own files that it imports. */
  readonly children: Set<LoadedModule>;
  exports: Exports;
  /** From the source map, where tsc compiled the file. */
  mappings?: string;
}

export interface Place extends Pick<LoadedModule, "path" | "source"> {
  readonly line: number;
}

interface LoaderOptions {
  /** Decorator metadata has to equal that of the project's own build. */
  readonly exactMetadata: boolean;
  /** Gives a package's exports. `load` is Node's own way. */
  providePackage(specifier: string, load: () => unknown): unknown;
}

const PARAMETERS =
  "exports, require, __require, module, __filename, __dirname, __import, __importMeta, babelHelpers, _interopRequireWildcard";

/**
 * Runs the project's own files, whether TypeScript or JavaScript, ES modules or CommonJS, and leaves packages to Node.
 * It hooks nothing in the process, so it also works inside an application or a test runner.
 */
export class ModuleLoader {
  readonly compiler: ModuleCompiler;
  readonly modules = new Map<string, LoadedModule>();
  /** What the packages that were imported export, by specifier. */
  readonly packages = new Map<string, unknown>();
  private readonly tsconfigs = new Tsconfigs();

  constructor(
    caches: Caches,
    private readonly options: LoaderOptions,
  ) {
    this.compiler = new ModuleCompiler(caches, this.tsconfigs, options.exactMetadata);
  }

  async load(path: string, code: ErrorCode): Promise<Exports> {
    const real = realpathSync(path);
    this.compiler.startAt(real);
    return (await this.explaining(path, code, () => this.importFile(real, code))).exports;
  }

  /** Runs a text that has already been read from the file, and may no longer be in it. */
  async loadText(path: string, source: string, code: ErrorCode): Promise<LoadedModule> {
    const loaded = this.modules.get(path);
    if (loaded?.source === source) return loaded;
    return this.explaining(path, code, () => this.evaluate(this.register(path, source), code));
  }

  /** The innermost place in the project's own files that a stack passes through, as `file:line`. */
  placeOf(error: unknown): string | undefined {
    const [place] = this.placesOf(error);
    return place && `${displayPath(place.path)}:${place.line}`;
  }

  /** Every such place, the innermost first. */
  placesOf(error: unknown): Place[] {
    const places: Place[] = [];
    for (const [, url = "", line, column] of String((error as Error | undefined)?.stack).matchAll(
      /^\s+at .*?revgraph:(\S+):(\d+):(\d+)\)?$/gm,
    )) {
      const module = this.modules.get(decodeURIComponent(url));
      if (!module) continue;
      const { path, source, mappings } = module;
      const original = TYPESCRIPT.test(path)
        ? originalLine(path, source, Number(line), Number(column), mappings)
        : line;
      places.push({ path, source, line: Number(original) });
    }
    return places;
  }

  private async explaining(path: string, code: ErrorCode, load: () => Promise<LoadedModule>): Promise<LoadedModule> {
    const before = this.modules.size;
    try {
      return await load();
    } catch (error) {
      const place = this.placeOf(error);
      for (const key of [...this.modules.keys()].slice(before)) this.modules.delete(key);
      if (error instanceof RevgraphError) throw error;
      const [problem] = messageOf(error).split("\nRequire stack:");
      const remedy = /Column type for .* is not defined/.test(problem ?? "")
        ? 'Decorator metadata is missing. Set "emitDecoratorMetadata": true and "experimentalDecorators": true in tsconfig.json, or give the column a type.'
        : "Fix it and run this again.";
      throw new RevgraphError(
        code,
        `cannot load ${displayPath(path)}: ${problem}\n${place ? `  at ${place}\n` : ""}${remedy}`,
        { cause: error },
      );
    }
  }

  private register(path: string, source: string): LoadedModule {
    const module = { path, source, children: new Set<LoadedModule>(), exports: {} };
    this.modules.set(path, module);
    return module;
  }

  private async importFile(path: string, code: ErrorCode): Promise<LoadedModule> {
    return this.modules.get(path) ?? this.evaluate(this.register(path, readText(path, code)), code);
  }

  private requireFile(path: string, code: ErrorCode): LoadedModule {
    const known = this.modules.get(path);
    if (known) return known;
    const module = this.register(path, readText(path, code));
    try {
      void this.run(module, this.compiler.compile(module, code), code, "");
    } catch (error) {
      // An optional `require` may be tried again.
      module.exports = {};
      throw error;
    }
    return module;
  }

  /** An ES module's imports come first, and may be awaited. CommonJS loads each where it stands. */
  private async evaluate(module: LoadedModule, code: ErrorCode): Promise<LoadedModule> {
    const compiled = this.compiler.compile(module, code);
    const { imports } = compiled;
    if (!imports || imports.length === 0 || !isEsModule(module.path)) {
      await this.run(module, compiled, code, imports ? "async" : "");
      return module;
    }
    const hoisted = new Map<string, { exports: unknown }>();
    // So that a module further down the cycle already takes it for one.
    Object.defineProperty(module.exports, "__esModule", { value: true });
    for (const specifier of imports) hoisted.set(specifier, await this.importFrom(module, specifier, code));
    await this.run(module, compiled, code, "async", hoisted);
    return module;
  }

  private async importFrom(parent: LoadedModule, specifier: string, code: ErrorCode): Promise<{ exports: unknown }> {
    const path = resolveOwnFile(specifier, parent.path, this.tsconfigs);
    if (path === undefined) {
      const exports = await importPackage(specifier, parent.path, () => this.requirePackage(specifier, parent));
      this.packages.set(specifier, exports);
      return { exports };
    }
    const child = await this.importFile(path, code);
    parent.children.add(child);
    return child;
  }

  private requireFrom(parent: LoadedModule, specifier: string, code: ErrorCode): unknown {
    const path = resolveOwnFile(specifier, parent.path, this.tsconfigs);
    if (path === undefined) return this.requirePackage(specifier, parent);
    const child = this.requireFile(path, code);
    parent.children.add(child);
    return child.exports;
  }

  private requirePackage(specifier: string, { path }: LoadedModule): unknown {
    const exported = this.options.providePackage(specifier, () => createRequire(path)(specifier));
    this.packages.set(specifier, exported);
    return exported;
  }

  private run(
    module: LoadedModule,
    { code: body }: Compiled,
    code: ErrorCode,
    kind: "async" | "",
    hoisted?: Map<string, { exports: unknown }>,
  ): unknown {
    const { path } = module;
    const require = (specifier: string): unknown =>
      hoisted?.get(specifier)?.exports ?? this.requireFrom(module, specifier, code);
    require.resolve = (specifier: string): string =>
      resolveOwnFile(specifier, path, this.tsconfigs) ?? createRequire(path).resolve(specifier);
    require.cache = {};
    const dynamicImport = async (specifier: string): Promise<unknown> => {
      const { exports } = await this.importFrom(module, String(specifier), code);
      return (exports as Exports | undefined)?.__esModule ? exports : { ...(exports as Exports), default: exports };
    };
    const meta = { url: pathToFileURL(path).href, filename: path, dirname: dirname(path) };
    let factory: (...args: unknown[]) => () => unknown;
    try {
      // The inner function lets a module declare its own __dirname. Indirect eval keeps it in this realm, a test's too.
      factory = (0, eval)(
        `(function (${PARAMETERS}) { return ${kind} () => {${body}\n}; })\n//# sourceURL=revgraph:${encodeURIComponent(path).replaceAll("'", "%27")}`,
      );
    } catch (error) {
      parseSource(path, module.source, code);
      throw new Error(`${displayPath(path)}: ${messageOf(error)}`, { cause: error });
    }
    return factory.call(
      module.exports,
      module.exports,
      require,
      require,
      module,
      path,
      dirname(path),
      dynamicImport,
      meta,
      decoratorHelpers,
      asNamespace,
    )();
  }
}
