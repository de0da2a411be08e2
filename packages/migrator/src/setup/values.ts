import { keyName, type SyntaxNode } from "@revgraph/core";
import {
  bare,
  callOf,
  exportsOf,
  importOf,
  isFunction,
  lastName,
  property,
  returned,
  UNKNOWN,
  valueOfName,
  type NodeOf,
} from "./names";
import type { SourceFile, Sources } from "./sources";

/** An expression, with the file that gives its names their meaning. */
export interface Value {
  readonly file: SourceFile;
  readonly node: SyntaxNode;
}

/** A property of an object. One without a key is a spread that could not be read. */
export interface Entry {
  readonly key?: string;
  readonly value: Value;
}

const MAX_DEPTH = 40;

/** A value that cannot be read, and keeps its place in the file for messages. */
export function unknown({ file, node: { start, end } }: Value): Value {
  return { file, node: { ...UNKNOWN, start, end } };
}

/** Works out what expressions refer to, across the project's files, without running any. */
export class Values {
  /** What ConfigService gives besides the environment, by the first part of the key. */
  readonly configuration = new Map<string, Value>();
  /** False if ConfigModule loads something that could not be read, which may have any key. */
  isConfigurationKnown = true;
  private depth = 0;

  constructor(readonly sources: Sources) {}

  /** Follows names, imports, properties, and calls that give an object, as far as is certain. */
  follow(value: Value): Value {
    // Definitions may refer to each other in a circle.
    if (this.depth > MAX_DEPTH) return { ...value, node: UNKNOWN };
    this.depth++;
    try {
      const start = { ...value, node: bare(value.node) };
      const next = this.step(start);
      return next ? this.follow(next) : start;
    } finally {
      this.depth--;
    }
  }

  /** In order, with spreads written out and overridden keys left out. */
  entries(value: Value): Entry[] {
    const { file, node } = this.follow(value);
    if (node.type !== "ObjectExpression") return [{ value }];
    const all = node.properties.flatMap((it): Entry[] => {
      if (it.type === "SpreadElement") return this.entries({ file, node: it.argument });
      const key = keyName(it.key, it.computed);
      return [{ key, value: { file, node: key === undefined ? it : it.value } }];
    });
    return all.filter(({ key }, index) => key === undefined || index === all.findLastIndex((it) => it.key === key));
  }

  /** The items of an array. Anything else is its own one item. */
  items(value: Value): Value[] {
    const { file, node } = this.follow(value);
    if (node.type !== "ArrayExpression") return [{ file, node }];
    return node.elements.flatMap((it) =>
      it ? this.items({ file, node: it.type === "SpreadElement" ? it.argument : it }) : [],
    );
  }

  member(object: Value | undefined, name: string | undefined): Value | undefined {
    const last = object && this.entries(object).findLast(({ key }) => key === name || key === undefined);
    return last?.key === undefined ? undefined : last.value;
  }

  literal(value: Value | undefined): unknown {
    const node = value && this.follow(value).node;
    return node?.type === "Literal" ? node.value : undefined;
  }

  text(value: Value | undefined): string | undefined {
    const literal = this.literal(value);
    return typeof literal === "string" ? literal : undefined;
  }

  /** The key in a call of ConfigService's `get` or `getOrThrow`. */
  configKey({ file, node }: Value): string | undefined {
    if (node.type !== "CallExpression" || node.callee.type !== "MemberExpression" || !node.arguments[0])
      return undefined;
    const hasService = file.nodes.some(
      (it) =>
        it.type === "ImportSpecifier" &&
        keyName(it.imported) === "ConfigService" &&
        importOf(file, it)?.specifier === "@nestjs/config",
    );
    const isGet = ["get", "getOrThrow"].includes(lastName(node.callee) ?? "") && !importOf(file, node.callee.object);
    // The tree has no types, so the text has to say whether the object is of another.
    const [, type = "ConfigService"] =
      new RegExp(`\\b${lastName(node.callee.object)?.replaceAll("$", "\\$")}\\s*:\\s*([A-Z]\\w*)`).exec(file.text) ??
      [];
    return hasService && isGet && type === "ConfigService" ? this.text({ file, node: node.arguments[0] }) : undefined;
  }

  configured(key: string): Value | undefined {
    const [first = "", ...rest] = key.split(".");
    return rest.reduce((object, name) => this.member(object, name), this.configuration.get(first));
  }

  private step({ file, node }: Value): Value | undefined {
    const origin = importOf(file, node);
    if (origin) return this.exported(this.sources.imported(origin.specifier, file), origin.name);
    switch (node.type) {
      case "Identifier": {
        const declared = valueOfName(file, node);
        return declared && { file, node: isChanged(file, node.name) ? UNKNOWN : declared };
      }
      case "MemberExpression": {
        const object = this.follow({ file, node: node.object });
        if (object.node.type !== "TSEnumDeclaration") return this.member(object, lastName(node));
        const initializer = object.node.body.members.find(({ id }) => keyName(id) === lastName(node))?.initializer;
        return initializer ? { ...object, node: initializer } : undefined;
      }
      case "AwaitExpression":
        return this.ifObject({ file, node: node.argument });
      case "CallExpression":
        return this.resultOf(file, node);
      default:
        return undefined;
    }
  }

  private resultOf(file: SourceFile, call: NodeOf<"CallExpression">): Value | undefined {
    const key = this.configKey({ file, node: call });
    if (key !== undefined) return this.ifObject(this.configured(key));
    const factory = importOf(file, call.callee)?.name === "registerAs" ? call.arguments[1] : undefined;
    if (factory) return { file, node: factory };
    const callee = this.follow({ file, node: call.callee });
    // A branch for another kind of database, as for tests, is of no concern.
    const results = returned(callee.node).filter((result) => {
      const type = property(bare(result), "type");
      return (type ? (keyName(bare(type), true) ?? "postgres") : "postgres") === "postgres";
    });
    const [result, other] = results.length > 0 ? results : returned(callee.node);
    return result && !other ? this.ifObject({ ...callee, node: result }) : undefined;
  }

  /** What a function, or the method of a class, gives when it is called. */
  result(value: Value, method?: string): Value {
    const { file, node } = this.follow(value);
    const members = node.type === "ClassDeclaration" ? node.body.body : [];
    const found = members.find((it) => it.type === "MethodDefinition" && keyName(it.key) === method);
    const callee = found?.type === "MethodDefinition" ? found.value : node;
    return isFunction(callee) ? { file, node: callOf(callee) } : unknown(value);
  }

  private ifObject(value: Value | undefined): Value | undefined {
    const found = value && this.follow(value);
    return found?.node.type === "ObjectExpression" ? found : undefined;
  }

  private exported(from: SourceFile | undefined, name: string): Value | undefined {
    const files = new Set(from && [from]);
    for (const file of files) {
      const node = exportsOf(file).get(name === "*" && file.path.endsWith("js") ? "default" : name);
      if (node) return { file, node };
      for (const it of file.statements) {
        const inner = it.type === "ExportAllDeclaration" && this.sources.imported(it.source.value, file);
        if (inner) files.add(inner);
      }
    }
    return undefined;
  }
}

/** Whether the file assigns to the variable, or to something inside it, so that its declaration is not the whole truth. */
function isChanged({ nodes }: SourceFile, name: string): boolean {
  const isRoot = (node: SyntaxNode | undefined): boolean => {
    const inner = node && bare(node);
    return inner?.type === "MemberExpression"
      ? isRoot(inner.object)
      : inner?.type === "Identifier" && inner.name === name;
  };
  return nodes.some((node) => {
    if (node.type === "AssignmentExpression") return isRoot(node.left);
    if (node.type !== "CallExpression") return false;
    return lastName(node.callee) === "assign"
      ? isRoot(node.arguments[0])
      : lastName(node.callee) === "push" && isRoot(node.callee);
  });
}
