import { lineAt } from "@revgraph/core";
import { printValue } from "@revgraph/schema-diff";
import { Rewriter } from "./rewriter";
import type { Value, Values } from "./values";

const HELPERS = {
  env: `// Untyped, as ConfigService's values are.
const env: any = process.env;`,
  required: `function required(name: string): any {
  if (!env[name]) throw new Error(name + " is not set");
  return env[name];
}`,
  fillIn: `// A guess could lead to another database, or another schema. Delete this with its last use.
function fillIn(option: string): any {
  throw new Error(option + " is still to be filled in");
}`,
};

/** The text of a new data source, as it is put together. */
export class Draft {
  readonly rewriter: Rewriter;
  /** What is left to fill in. */
  readonly missing = new Set<string>();

  constructor(
    readonly values: Values,
    readonly path: string,
  ) {
    this.rewriter = new Rewriter(values, path);
  }

  /** The line for a value, or else one that throws, under a comment that says where to look. */
  lines(name: string, value: Value, line: (code: string) => string): string[] {
    const code = this.rewriter.rewrite(value);
    if (code !== undefined) return [line(code)];
    this.rewriter.helpers.add("fillIn");
    this.missing.add(name);
    return [`// TODO: fill in ${name}, from ${this.placeOf(value)}.`, line(`fillIn(${printValue(name)})`)];
  }

  placeOf({ file, node }: Value): string {
    return `${this.values.sources.short(file.path)}:${lineAt(file.text, node.start)}`;
  }

  text(preamble: readonly string[], options: readonly string[]): string {
    const imports = [...this.rewriter.imports].map(([local, { specifier, name }]) => {
      const named = name === local ? `{ ${name} }` : `{ ${name} as ${local} }`;
      return `import ${name === "*" ? `* as ${local}` : name === "default" ? local : named} from ${printValue(specifier)};`;
    });
    const sections = [
      ['import { DataSource, type DataSourceOptions } from "typeorm";', ...imports],
      ...[...this.rewriter.helpers].sort().map((name) => [HELPERS[name]]),
      preamble,
      [
        "// For revgraph. Keep it in step with the options that the application connects with.",
        "export default new DataSource({",
        ...options.map((line) => `  ${line}`),
        "} as DataSourceOptions);",
      ],
    ];
    return sections.flatMap((lines) => (lines.length > 0 ? `${lines.join("\n")}\n` : [])).join("\n");
  }
}
