import { basename, dirname, join, resolve } from "node:path";
import { ancestors, isInside, nodesIn } from "@revgraph/core";
import { bare, importOf, lastName, nameFrom } from "./names";
import { readJson, type Sources } from "./sources";
import { unknown, type Value, type Values } from "./values";

interface NestCli {
  readonly sourceRoot: string;
  readonly projects: Record<string, { readonly type?: string; readonly sourceRoot?: string }>;
}

export interface Connection {
  readonly name: string;
  /** The file that sets it up. */
  readonly path: string;
  readonly options: Value;
  /** A dataSourceFactory makes its DataSource from something other than the options as they are. */
  readonly isAltered?: boolean;
}

/** The application for which a data source is written. */
export interface Application {
  readonly sourceRoot: string;
  /** Its own files, and those of the libraries that it imports. */
  readonly paths: readonly string[];
  /** The likeliest comes first. */
  readonly connections: readonly Connection[];
  /** The source roots of the other applications that have a connection. */
  readonly others: readonly string[];
}

/** The folders that `nest build` compiles, with the default project's first. */
export function nestSourceRoots(root: string): string[] {
  const cli = readJson<NestCli>(join(root, "nest-cli.json"));
  const applications = Object.values(cli?.projects ?? {}).filter(({ type }) => type !== "library");
  return cli ? [cli, ...applications].map(({ sourceRoot = "src" }) => resolve(root, sourceRoot)) : [];
}

/** The first application that sets up TypeOrmModule. */
export function findNestApplication(values: Values): Application | undefined {
  const { sources } = values;
  const calls = moduleCalls(sources, sources.paths, "TypeOrmModule", ["forRoot", "forRootAsync"]);
  if (calls.length === 0) return undefined;
  const applications = (roots: string[]): Pick<Application, "sourceRoot" | "paths">[] =>
    [...new Set(roots)]
      .map((sourceRoot) => ({
        sourceRoot,
        paths: sources.withImports(sources.paths.filter((it) => isInside(it, [sourceRoot]))),
      }))
      .filter(({ paths }) => calls.some(({ path }) => paths.includes(path)));
  const listed = applications(nestSourceRoots(sources.root));
  const [first, ...others] =
    listed.length > 0 ? listed : applications(calls.map(({ path }) => sourceRootOf(sources, path)));
  if (!first) return undefined;
  readConfiguration(values, first.paths);
  const rank = ({ name, options }: Connection): number =>
    ((values.text(values.member(options, "type")) ?? "postgres") === "postgres" ? 0 : 2) + (name === "default" ? 0 : 1);
  const connections = calls.filter(({ path }) => first.paths.includes(path)).map((call) => connectionOf(values, call));
  return {
    ...first,
    connections: connections.sort((a, b) => rank(a) - rank(b)),
    others: others.map((it) => it.sourceRoot),
  };
}

export function sourceRootOf({ root }: Sources, path: string): string {
  return ancestors(dirname(path)).find((it) => basename(it) === "src" && isInside(it, [root])) ?? dirname(path);
}

interface ModuleCall {
  readonly path: string;
  readonly method: string;
  readonly call: Value;
  readonly args: readonly Value[];
}

export function moduleCalls(
  sources: Sources,
  paths: readonly string[],
  module: "TypeOrmModule" | "ConfigModule",
  methods: readonly string[],
): ModuleCall[] {
  const packageName = module === "TypeOrmModule" ? "@nestjs/typeorm" : "@nestjs/config";
  return sources.mentioning([packageName], paths).flatMap((file) =>
    file.nodes
      .flatMap((node) => {
        if (node.type !== "CallExpression" || node.callee.type !== "MemberExpression") return [];
        const method = lastName(node.callee) ?? "";
        if (!methods.includes(method) || nameFrom(packageName, file, node.callee.object) !== module) return [];
        return {
          path: file.path,
          method,
          call: { file, node },
          args: node.arguments.map((it) => ({ file, node: it })),
        };
      })
      .sort((a, b) => a.call.node.start - b.call.node.start),
  );
}

function connectionOf(values: Values, { path, method, call, args: [given] }: ModuleCall): Connection {
  const options = (method === "forRoot" ? given : given && providedBy(values, given)) ?? unknown(call);
  const factory = values.member(given, "dataSourceFactory");
  const made = factory
    ? nodesIn(values.follow(factory).node).filter(
        (it) => it.type === "NewExpression" && lastName(it.callee) === "DataSource",
      )
    : [];
  const isAltered = made.some(
    (it) => it.type === "NewExpression" && it.arguments[0] && bare(it.arguments[0]).type !== "Identifier",
  );
  return { path, options, isAltered, name: connectionName(values, values.member(given, "name")) };
}

/** A name that cannot be read is known by its spelling. */
export function connectionName(values: Values, name: Value | undefined): string {
  return name ? (values.text(name) ?? name.file.text.slice(name.node.start, name.node.end)) : "default";
}

function providedBy(values: Values, provider: Value): Value | undefined {
  const { file, node } = values.follow(provider);
  if (
    node.type === "CallExpression" &&
    node.callee.type === "MemberExpression" &&
    lastName(node.callee) === "asProvider"
  )
    return values.result({ file, node: node.callee.object });
  const factory = ["useFactory", "useClass", "useExisting"].map((key) => values.member(provider, key)).find(Boolean);
  return factory && values.result(factory, "createTypeOrmOptions");
}

/** Makes known what `registerAs` and ConfigModule's `load` give to ConfigService. */
function readConfiguration(values: Values, paths: readonly string[]): void {
  for (const { args } of moduleCalls(values.sources, paths, "ConfigModule", ["forRoot"])) {
    const load = values.member(args[0], "load");
    for (const factory of load ? values.items(load) : []) {
      const isNamespaced = factory.file.nodes.some(
        (it) => it.type === "CallExpression" && it.arguments[1] === factory.node,
      );
      for (const { key, value } of isNamespaced ? [] : values.entries(values.result(factory)))
        if (key === undefined) values.isConfigurationKnown = false;
        else values.configuration.set(key, value);
    }
  }
  for (const file of values.sources.mentioning(["registerAs"], paths)) {
    for (const node of file.nodes) {
      if (node.type !== "CallExpression" || importOf(file, node.callee)?.name !== "registerAs") continue;
      const name = node.arguments[0] && values.text({ file, node: node.arguments[0] });
      if (name !== undefined) values.configuration.set(name, values.result({ file, node }));
    }
  }
}
