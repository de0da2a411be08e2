import { dirname, relative } from "node:path";
import { keyName, nodesIn, type SyntaxNode } from "@revgraph/core";
import { isEsModule } from "@revgraph/loader";
import { printValue } from "@revgraph/schema-diff";
import { isEntryPoint } from "./candidates";
import { exportsOf, importOf, isFunction, lastName, property, type Import, type NodeOf } from "./names";
import type { Value, Values } from "./values";

/** With these, TypeORM changes the schema by itself. */
export const NEVER_COPIED = ["synchronize", "dropSchema", "migrationsRun"];
const GLOBALS = [
  ...["undefined", "process", "parseInt", "parseFloat", "decodeURIComponent"],
  ...["Number", "String", "Boolean", "Object", "JSON", "Math", "Buffer", "URL"],
];
const OWN_NAMES = ["env", "required", "fillIn", "DataSource", "DataSourceOptions"];

class Unreadable extends Error {}

/** Rewrites the application's expressions for another file, in which there is no Nest to inject anything. */
export class Rewriter {
  /** By local name. */
  readonly imports = new Map<string, Import>();
  /** The environment variables that are read. */
  readonly variables = new Set<string>();
  readonly helpers = new Set<"env" | "required" | "fillIn">();
  /** ConfigModule's validationSchema, which may give variables their defaults. */
  validation?: Value;

  constructor(
    private readonly values: Values,
    private readonly target: string,
  ) {}

  /** Undefined if only the running application knows the value. */
  rewrite(value: Value): string | undefined {
    const [imports, helpers] = [new Map(this.imports), new Set(this.helpers)];
    try {
      return this.print(value);
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      // What is left unused would fail a build with noUnusedLocals.
      for (const name of this.imports.keys()) if (!imports.has(name)) this.imports.delete(name);
      for (const name of this.helpers) if (!helpers.has(name)) this.helpers.delete(name);
      return undefined;
    }
  }

  /** The name under which the new file has an import. */
  imported(origin: Import, wish = origin.name): string {
    const known = this.imports.get(wish);
    const isTaken = known
      ? known.specifier !== origin.specifier || known.name !== origin.name
      : OWN_NAMES.includes(wish);
    if (isTaken) return this.imported(origin, `${wish}_`);
    this.imports.set(wish, origin);
    return wish;
  }

  variable(name: string, isRequired = false): string {
    this.variables.add(name);
    this.helpers.add("env");
    if (!isRequired) return `env${access(name)}`;
    this.helpers.add("required");
    return `required(${printValue(name)})`;
  }

  private print(given: Value, isOperand = false): string {
    const value = this.values.follow(given);
    const { file, node } = value;
    const inner = (it: SyntaxNode | null): string => (it ? this.print({ file, node: it }) : "");
    const operand = (it: SyntaxNode): string => this.print({ file, node: it }, true);
    const compound = (text: string): string => (isOperand ? `(${text})` : text);
    const borrowed = this.borrow(value);
    if (borrowed !== undefined) return borrowed;
    switch (node.type) {
      case "Literal":
        return typeof node.value === "string" ? printValue(node.value) : String(node.raw);
      case "TemplateLiteral":
        return `\`${node.quasis.map(({ value: { raw } }, index) => raw + (node.expressions[index] ? `\${${inner(node.expressions[index])}}` : "")).join("")}\``;
      case "Identifier":
        if (node.name === "__dirname") return this.folderOf(value, compound);
        if (GLOBALS.includes(node.name)) return node.name;
        break;
      case "MemberExpression": {
        const name = lastName(node);
        if (node.object.type === "MetaProperty" && name === "dirname") return this.folderOf(value, compound);
        const object = operand(node.object);
        if (object === "process.env" && name !== undefined) return this.variable(name);
        const rest = name === undefined ? `[${inner(node.property)}]` : access(name);
        return object + (node.optional ? rest.replace(/^\.?/, "?.") : rest);
      }
      case "CallExpression":
      case "NewExpression": {
        const key = this.values.configKey(value);
        if (key !== undefined) return this.setting(value, key, isOperand);
        return `${node.type === "NewExpression" ? "new " : ""}${operand(node.callee)}(${node.arguments.map(inner).join(", ")})`;
      }
      case "UnaryExpression":
        return compound(`${node.operator}${node.operator.length > 1 ? " " : ""}${operand(node.argument)}`);
      case "BinaryExpression":
      case "LogicalExpression":
        return compound(`${operand(node.left)} ${node.operator} ${operand(node.right)}`);
      case "ConditionalExpression":
        return compound(`${operand(node.test)} ? ${inner(node.consequent)} : ${inner(node.alternate)}`);
      case "SpreadElement":
        return `...${operand(node.argument)}`;
      case "ArrayExpression":
        return `[${node.elements.map(inner).join(", ")}]`;
      case "ObjectExpression": {
        const entries = this.values.entries(value).filter(({ key = "" }) => !NEVER_COPIED.includes(key));
        const printed = entries.map(({ key, value: it }) =>
          key === undefined
            ? `...${this.print(it, true)}`
            : `${isWord(key) ? key : printValue(key)}: ${this.print(it)}`,
        );
        return printed.length > 0 ? `{ ${printed.join(", ")} }` : "{}";
      }
    }
    throw new Unreadable();
  }

  /** Imports what comes from a package, and the classes, functions and computed values that the project exports. */
  private borrow({ file, node }: Value): string | undefined {
    const origin = importOf(file, node);
    if (origin && !origin.specifier.startsWith(".") && !origin.specifier.startsWith("@nestjs/"))
      return this.imported(
        origin,
        node.type === "Identifier"
          ? node.name
          : isWord(origin.name) && origin.name !== "default"
            ? origin.name
            : "imported",
      );
    if (origin) throw new Unreadable();
    if (!isFunction(node) && !["ClassDeclaration", "CallExpression", "NewExpression"].includes(node.type))
      return undefined;
    // Importing a Nest module would load the whole application.
    const isModule = file.nodes.some((it) => it.type === "CallExpression" && keyName(it.callee) === "Module");
    if (isModule || isEntryPoint(file)) return undefined;
    const [name] = [...exportsOf(file)].find(([, it]) => this.values.follow({ file, node: it }).node === node) ?? [];
    if (name === undefined) return undefined;
    const path = this.pathTo(file.path).replace(/\.([cm]?)ts$/, (_, kind: string) =>
      kind || isEsModule(this.target) ? `.${kind}js` : "",
    );
    const wish = name === "default" ? ("id" in node && node.id && keyName(node.id)) || "imported" : name;
    return this.imported({ specifier: path.startsWith("../") ? path : `./${path}`, name }, wish);
  }

  /** A call of ConfigService's `get` or `getOrThrow`. */
  private setting({ file, node }: Value, key: string, isOperand: boolean): string {
    const { callee, arguments: args } = node as NodeOf<"CallExpression">;
    const configured = this.values.configured(key);
    const isVariable = key in process.env || (this.values.isConfigurationKnown && !key.includes("."));
    if (!configured && !isVariable) throw new Unreadable();
    const own = args[1] && !property(args[1], "infer") ? { file, node: args[1] } : undefined;
    const fallback = (configured ? undefined : this.validatedDefault(key)) ?? own;
    if (configured && (!fallback || this.values.follow(configured).node.type === "Literal"))
      return this.print(configured, isOperand);
    const text = configured
      ? this.print(configured, true)
      : this.variable(key, !fallback && lastName(callee) === "getOrThrow");
    if (!fallback) return text;
    const whole = `${text} ?? ${this.print(fallback, true)}`;
    return isOperand ? `(${whole})` : whole;
  }

  /** The `5433` of `DB_PORT: Joi.number().default(5433)`. */
  private validatedDefault(key: string): Value | undefined {
    if (!this.validation) return undefined;
    const { file, node } = this.values.follow(this.validation);
    const calls = nodesIn(nodesIn(node).map((it) => property(it, key))).filter((it) => it.type === "CallExpression");
    const fallback = calls.find(({ callee }) => lastName(callee) === "default")?.arguments[0];
    return fallback && { file, node: fallback };
  }

  /** The new file's own folder. */
  get here(): string {
    return isEsModule(this.target) ? "import.meta.dirname" : "__dirname";
  }

  private folderOf({ file }: Value, compound: (text: string) => string): string {
    const path = this.pathTo(dirname(file.path));
    return path === "" ? this.here : compound(`${this.here} + ${printValue(`/${path}`)}`);
  }

  private pathTo(path: string): string {
    return relative(dirname(this.target), path).replaceAll("\\", "/");
  }
}

const isWord = (name: string): boolean => /^[A-Za-z_$][\w$]*$/.test(name);
const access = (name: string): string => (isWord(name) ? `.${name}` : `[${printValue(name)}]`);
