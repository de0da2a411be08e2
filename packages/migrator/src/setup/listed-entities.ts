import { importOf } from "./names";
import { connectionName, moduleCalls, type Application } from "./nest";
import type { Value, Values } from "./values";

export interface ListedEntities {
  /** The files of the first connection's entities. */
  readonly wanted: readonly string[];
  /** Those among them that no list names. Leaving one out by mistake would have its table dropped, so they stay. */
  readonly unregistered: readonly string[];
  /** The files whose entities belong to another connection or application. */
  readonly foreign: readonly string[];
  readonly fromPackages: readonly Value[];
}

/** Sorts entity files by what `entities` and `forFeature` say about them. */
export function listedEntities(
  values: Values,
  { paths, connections }: Application,
  entities: readonly string[],
): ListedEntities {
  const lists = [
    ...connections.map(({ name, options }) => ({ name, list: values.member(options, "entities") })),
    ...moduleCalls(values.sources, paths, "TypeOrmModule", ["forFeature"]).map(({ args: [list, name] }) => ({
      name: connectionName(values, name),
      list,
    })),
  ];
  const itemsOf = (isOwn: boolean): Value[] =>
    lists.flatMap(({ name, list }) => (list && (name === connections[0]?.name) === isOwn ? values.items(list) : []));
  const isEntity = ({ node }: Value): boolean => node.type === "ClassDeclaration" || node.type === "NewExpression";
  const filesOf = (items: Value[]): string[] => items.filter(isEntity).map(({ file }) => file.path);

  const items = itemsOf(true);
  const fromPackages = items.filter(({ file, node }) => importOf(file, node));
  const [own, others] = [filesOf(items), filesOf(itemsOf(false))];
  const wanted = [...new Set([...entities.filter((it) => paths.includes(it) && !others.includes(it)), ...own])];
  const isAllRead = connections.length > 0 && items.every((it) => isEntity(it) || fromPackages.includes(it));
  return {
    wanted,
    unregistered: isAllRead ? wanted.filter((it) => !own.includes(it)) : [],
    foreign: entities.filter((it) => !wanted.includes(it)),
    fromPackages,
  };
}
