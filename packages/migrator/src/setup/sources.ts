import { dirname, join, relative, resolve } from "node:path";
import { keyName, nodesIn, parseSource, readText, RevgraphError, type SyntaxNode } from "@revgraph/core";
import { Tsconfigs } from "@revgraph/loader";

const CODE = /\.[cm]?[jt]s$/;
const SKIPPED = ["**/node_modules/**", "**/__{tests,mocks}__/**", "**/*.{d,test,spec,e2e-spec}.*"];
/** Below src, a folder with such a name may be a part of the application. */
const TESTS = /(?<!\bsrc\/.*)(^|\/)(tests?|e2e|coverage)\//;
const BUILT = /(?<!\bsrc\/.*)(^|\/)(dist|_?build|out)\/.*js$/;

export interface SourceFile {
  readonly path: string;
  readonly text: string;
  /** Both are empty if the file does not parse. */
  readonly statements: readonly SyntaxNode[];
  readonly nodes: readonly SyntaxNode[];
  /** Its blocks and functions, each before those that contain it. */
  readonly scopes: readonly SyntaxNode[];
}

/** The project's own code, as syntax trees. Nothing here runs it. */
export class Sources {
  readonly tsconfigs = new Tsconfigs();
  private readonly known: ReadonlySet<string>;
  private readonly parsed = new Map<string, SourceFile>();

  private constructor(
    readonly root: string,
    /** Those nearest to the root come first. */
    readonly paths: readonly string[],
    readonly manifests: readonly string[],
  ) {
    this.known = new Set(paths);
  }

  static async of(root: string): Promise<Sources> {
    const { globSync } = await import("tinyglobby");
    const all = globSync(["**/*.{ts,mts,cts,js,mjs,cjs}", "**/package.json"], { cwd: root, ignore: SKIPPED, deep: 12 })
      .filter((file) => !TESTS.test(`/${file}`))
      .sort((a, b) => a.split("/").length - b.split("/").length || a.localeCompare(b));
    const typescript = new Set(all.filter((file) => file.endsWith("ts")));
    const isOutput = (file: string): boolean =>
      typescript.size > 0 && file.endsWith("js") && (BUILT.test(file) || typescript.has(file.replace(/js$/, "ts")));
    const own = all.filter((file) => !isOutput(file)).map((file) => join(root, file));
    return new Sources(
      root,
      own.filter((path) => CODE.test(path)),
      own.filter((path) => !CODE.test(path)),
    );
  }

  /** A path as the settings and messages give it. */
  short(path: string): string {
    return relative(this.root, path).replaceAll("\\", "/");
  }

  parse(path: string): SourceFile {
    let file = this.parsed.get(path);
    if (file) return file;
    const text = textOf(path);
    let statements: SyntaxNode[] = [];
    try {
      statements = parseSource(path, text, "data-source").program.body;
    } catch (error) {
      if (!(error instanceof RevgraphError) || error.code !== "data-source") throw error;
    }
    const nodes = nodesIn(statements);
    const scopes = nodes
      .filter((it) => it.type === "BlockStatement" || "params" in it)
      .sort((a, b) => b.start - a.start);
    this.parsed.set(path, (file = { path, text, statements, nodes, scopes }));
    return file;
  }

  /** Spares parsing the files in which a word does not even occur. */
  mentioning(words: readonly string[], paths = this.paths): SourceFile[] {
    const mentions = (text: string): boolean => words.some((word) => text.includes(word));
    return paths.filter((path) => mentions(textOf(path))).map((path) => this.parse(path));
  }

  /** The file that a path means, which may lack its extension or have that of the compiled file. */
  at(path: string): string | undefined {
    const stem = path.replace(CODE, "");
    const spellings = [stem, join(stem, "index")].flatMap((base) =>
      ["ts", "mts", "cts", "js", "mjs", "cjs"].map((extension) => `${base}.${extension}`),
    );
    return [path, ...spellings].find((it) => this.known.has(it));
  }

  /** Undefined for a package. */
  imported(specifier: string, from: SourceFile): SourceFile | undefined {
    const bases = specifier.startsWith(".")
      ? [resolve(dirname(from.path), specifier)]
      : (this.tsconfigs.of(from.path)?.candidates(specifier) ?? []);
    const path = bases.map((base) => this.at(base)).find(Boolean);
    return path === undefined ? undefined : this.parse(path);
  }

  importsOf(file: SourceFile): SourceFile[] {
    return file.nodes.flatMap((node) => {
      const specifier = "source" in node && node.source ? keyName(node.source, true) : required(node);
      return (specifier && this.imported(specifier, file)) || [];
    });
  }

  /** The files, and all that they import. */
  withImports(paths: readonly string[]): string[] {
    const reached = new Set(paths);
    for (const path of reached) for (const file of this.importsOf(this.parse(path))) reached.add(file.path);
    return [...reached];
  }
}

/** The specifier of a call of `require`. */
export function required(node: SyntaxNode): string | undefined {
  return node.type === "CallExpression" && keyName(node.callee) === "require" && node.arguments[0]
    ? keyName(node.arguments[0], true)
    : undefined;
}

/** A file that cannot be read is no evidence of anything. */
function textOf(path: string): string {
  try {
    return readText(path, "data-source");
  } catch {
    return "";
  }
}

export function readJson<T>(path: string): Partial<T> | undefined {
  try {
    return JSON.parse(textOf(path)) as Partial<T>;
  } catch {
    return undefined;
  }
}
