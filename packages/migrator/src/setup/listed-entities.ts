import { dirname, join } from "node:path";
import { filesMatching } from "../project/patterns";
import { importOf, lastName } from "./names";
import { connectionName, moduleCalls, type Application } from "./nest";
import type { Value, Values } from "./values";

export interface ListedEntities {
  /** The files of the first connection's entities. */
  readonly wanted: readonly string[];
  /** Those among them that no list names. Leaving one out by mistake would have its table dropped, so they stay. */
  readonly unregistered: readonly string[];
  /** The files whose entities belong to another connection or application. */
  readonly foreign: readonly string[];
  /** The classes and patterns that are not the project's own sources, and so are taken over as they are. */
  readonly external: readonly Value[];
  /** What the lists have that could not be read. */
  readonly unread: readonly Value[];
}

/** Sorts entity files by what `entities` and `forFeature` say about them. */
export async function listedEntities(
  values: Values,
  { paths, connections }: Application,
  entities: readonly string[],
): Promise<ListedEntities> {
  const { sources } = values;
  const lists = [
    ...connections.map(({ name, options }) => ({ name, list: values.member(options, "entities") })),
    ...moduleCalls(sources, paths, "TypeOrmModule", ["forFeature"]).map(({ args: [list, name] }) => ({
      name: connectionName(values, name),
      list,
    })),
  ];
  const itemsOf = (isOwn: boolean): Value[] =>
    lists.flatMap(({ name, list }) => (list && (name === connections[0]?.name) === isOwn ? values.items(list) : []));
  const isEntity = ({ node }: Value): boolean => node.type === "ClassDeclaration" || node.type === "NewExpression";
  const filesOf = (items: Value[]): string[] => items.filter(isEntity).map(({ file }) => file.path);

  const items = itemsOf(true);
  const own = filesOf(items);
  const external: Value[] = [];
  const unread: Value[] = [];
  let isBlind = false;
  for (const item of items.filter((it) => !isEntity(it))) {
    const pattern = pathIn(values, item);
    if (pattern === undefined) {
      (importOf(item.file, item.node) ? external : unread).push(item);
      continue;
    }
    // The sources of the project's own compiled files are among `entities`.
    const files = (await filesMatching(sources.root, [pattern])).filter(
      (it) => !/^(dist|build|out)\//.test(sources.short(it)),
    );
    const inSources = files.flatMap((it) => sources.at(it) ?? []);
    if (inSources.length === 0 && files.length > 0) external.push(item);
    else if (inSources.length < files.length) unread.push(item);
    isBlind ||= files.length === 0;
    own.push(...inSources);
  }
  const isAllRead = items.length > 0 && unread.length === 0 && !isBlind;
  const others = isAllRead ? filesOf(itemsOf(false)) : [];
  const wanted = [...new Set([...entities.filter((it) => paths.includes(it) && !others.includes(it)), ...own])];
  return {
    wanted,
    unregistered: isAllRead ? wanted.filter((it) => !own.includes(it)) : [],
    foreign: entities.filter((it) => !wanted.includes(it)),
    external,
    unread,
  };
}

/** The text of a path that is put together from literals and `__dirname`. */
function pathIn(values: Values, given: Value): string | undefined {
  const value = values.follow(given);
  const { file, node } = value;
  const all = (nodes: readonly Value["node"][], combine: (parts: string[]) => string): string | undefined => {
    const parts = nodes.map((it) => pathIn(values, { file, node: it }));
    return parts.every((it) => it !== undefined) ? combine(parts) : undefined;
  };
  if (node.type === "BinaryExpression" && node.operator === "+")
    return all([node.left, node.right], (it) => it.join(""));
  if (node.type === "TemplateLiteral")
    return all(node.expressions, (parts) =>
      node.quasis.map((it, index) => it.value.cooked + (parts[index] ?? "")).join(""),
    );
  if (node.type === "CallExpression" && ["join", "resolve"].includes(lastName(node.callee) ?? ""))
    return all(node.arguments, (parts) => join(...parts));
  return ["__dirname", "dirname"].includes(lastName(node) ?? "") ? dirname(file.path) : values.text(value);
}
