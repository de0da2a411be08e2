import { join } from "node:path";
import { isFile, keyName, nodesIn, type SyntaxNode } from "@revgraph/core";
import { bare, exportsOf, importOf, isFunction, lastName, nameFrom, property, returned, valueOfName } from "./names";
import { isForSideJob, scriptedDataSources } from "./scripts";
import type { SourceFile, Sources } from "./sources";

export interface Candidate {
  readonly file: SourceFile;
  /** `file` or `file#name`. */
  readonly dataSource: string;
  /** It has no DataSource, and no script names it. */
  readonly isOnlyOptions: boolean;
  /** The command in which a script names it. */
  readonly script?: string;
  /** Why it must not be loaded. */
  readonly objection?: string;
}

/** What may be the data source, with the best evidence first. */
export function findCandidates(sources: Sources): Candidate[] {
  const scripted = scriptedDataSources(sources).map(({ path, command }) => ({ file: sources.parse(path), command }));
  const rank = (file: SourceFile): number =>
    (isForSideJob(sources.short(file.path)) ? 4 : 0) +
    (makesInstance(file) ? 0 : 2) +
    (isWellNamed(sources, file) ? 0 : 1);
  const others = sources
    .mentioning(["DataSource", "postgres", "entities"])
    .filter((file) => !scripted.some((it) => it.file === file) && describesDataSource(file))
    .sort((a, b) => rank(a) - rank(b));
  const json = join(sources.root, "ormconfig.json");
  return [
    ...scripted.map(({ file, command }) => ({ file, dataSource: file.path, isOnlyOptions: false, script: command })),
    ...others.flatMap(candidatesIn),
    ...(isFile(json) ? [{ file: sources.parse(json), dataSource: json, isOnlyOptions: true }] : []),
  ].map((it) =>
    isEntryPoint(it.file) ? { ...it, objection: "not loaded, since that would start the application" } : it,
  );
}

function isWellNamed(sources: Sources, { path }: SourceFile): boolean {
  return /data-?source|ormconfig|typeorm/i.test(sources.short(path));
}

/** Whether it may stand in for the options that an application gives to Nest, rather than be for a seed or another database. */
export function isForMigrating(sources: Sources, { file, script, isOnlyOptions }: Candidate): boolean {
  if (script !== undefined) return true;
  // Options by themselves may lack the entities, and the env file that ConfigModule reads.
  if (isOnlyOptions || isForSideJob(sources.short(file.path))) return false;
  return isWellNamed(sources, file) || file.nodes.some((node) => property(node, "migrations"));
}

function candidatesIn(file: SourceFile): Candidate[] {
  const whole = { file, dataSource: file.path, isOnlyOptions: file.nodes.length > 0 && !makesInstance(file) };
  const exported = [...exportsOf(file)].filter(([, node]) => givesDataSource(file, node));
  const functionOf = (node: SyntaxNode): SyntaxNode =>
    bare((node.type === "Identifier" && valueOfName(file, node)) || node);
  // Loading a file that does not parse runs nothing, and reports the error.
  if (file.nodes.length === 0 || exported.some(([name, node]) => name === "default" || !isFunction(functionOf(node))))
    return [whole];
  const factories = exported.filter(([, node]) => needsNoArguments(file, functionOf(node)));
  if (factories.length === 0)
    return whole.isOnlyOptions ? [] : [{ ...whole, objection: "the DataSource is not exported" }];
  // A function that is not async cannot be one that waits for a connection.
  const isAsync = ([, node]: [string, SyntaxNode]): number => Number((functionOf(node) as { async?: boolean }).async);
  return factories
    .sort((a, b) => isAsync(a) - isAsync(b))
    .map(([name]) => ({ ...whole, dataSource: `${file.path}#${name}` }));
}

/** The tree has no types, so the `?` of an optional parameter is only in the text. */
function needsNoArguments({ text }: SourceFile, node: SyntaxNode): boolean {
  return (
    isFunction(node) &&
    node.params.every(
      (it) => it.type === "AssignmentPattern" || (it.type === "Identifier" && text[it.start + it.name.length] === "?"),
    )
  );
}

export function describesDataSource(file: SourceFile): boolean {
  if (file.nodes.length === 0) return file.text.includes("new DataSource(");
  return makesInstance(file) || file.nodes.some((node) => isOptions(file, node));
}

function makesInstance(file: SourceFile): boolean {
  return file.nodes.some((node) => isInstance(file, node));
}

export function isInstance(file: SourceFile, node: SyntaxNode): boolean {
  return node.type === "NewExpression" && nameFrom("typeorm", file, node.callee) === "DataSource";
}

function isOptions({ path }: SourceFile, node: SyntaxNode): boolean {
  const type = property(node, "type");
  if (!type) return false;
  const isPostgres = nodesIn(type).some((it) => keyName(it, true) === "postgres");
  const has = (key: string): boolean => property(node, key) !== undefined;
  return isPostgres
    ? has("entities") || has("migrations") || /(ormconfig|data-?source|typeorm)[^\\/]*$/i.test(path)
    : has("entities") && (has("database") || has("url"));
}

/** Whether the value, or what it returns, is a DataSource or its options. No other function is ever called. */
function givesDataSource(file: SourceFile, start: SyntaxNode): boolean {
  const reached = new Set([start]);
  for (const given of reached) {
    const node = bare(given);
    if (isInstance(file, node) || isOptions(file, node)) return true;
    for (const next of originsOf(file, node)) if (next) reached.add(next);
  }
  return false;
}

function originsOf(file: SourceFile, node: SyntaxNode): (SyntaxNode | undefined)[] {
  switch (node.type) {
    case "Identifier":
      return [
        valueOfName(file, node),
        ...file.nodes.map((it) =>
          it.type === "AssignmentExpression" && keyName(it.left) === node.name ? it.right : undefined,
        ),
      ];
    case "AwaitExpression":
      return [node.argument];
    case "ConditionalExpression":
      return [node.consequent, node.alternate];
    case "LogicalExpression":
    case "AssignmentExpression":
      return [node.left, node.right];
    case "ObjectExpression":
      return node.properties.map((it) => (it.type === "SpreadElement" ? it.argument : undefined));
    case "CallExpression": {
      const { callee } = node;
      if (importOf(file, callee)?.specifier.startsWith("@nestjs/")) return [];
      if (callee.type === "MemberExpression" && ["initialize", "then"].includes(lastName(callee) ?? ""))
        return [callee.object, ...node.arguments];
      // A wrapper hands on what it is given.
      return [callee, ...node.arguments.filter((it) => isInstance(file, it) || isOptions(file, it))];
    }
    default:
      return returned(node);
  }
}

/** A program, or a file that starts a server. */
export function isEntryPoint({ text, nodes, statements }: SourceFile): boolean {
  const startsServer = (node: SyntaxNode): boolean =>
    node.type === "CallExpression" &&
    node.callee.type === "MemberExpression" &&
    (lastName(node.callee) === "listen" ||
      ["NestFactory", "CommandFactory"].includes(lastName(node.callee.object) ?? ""));
  const callsMain = (node: SyntaxNode): boolean =>
    node.type === "ExpressionStatement" &&
    nodesIn(node).some(
      (it) => it.type === "CallExpression" && ["main", "bootstrap"].includes(keyName(it.callee) ?? ""),
    );
  return text.startsWith("#!") || nodes.some(startsServer) || statements.some(callsMain);
}
