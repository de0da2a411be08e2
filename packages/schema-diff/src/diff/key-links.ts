import { nameKey, sameName } from "../names";
import type { Column, ForeignKey, ObjectName, Table } from "../schema";
import { typeFamily } from "../sql/column-type";
import { heirsOf } from "./heirs";
import { foreignKeys, isSameRelation } from "./join-columns";
import type { ColumnPair, Matching, TablePair } from "./match";

export interface Place {
  readonly pair: TablePair;
  readonly column: ColumnPair;
}

/** A column that holds another's values, and how its rows find the row that has them. */
export interface Holder extends Place {
  readonly parent: ObjectName;
  readonly by: Readonly<Record<string, string>>;
}

/** A foreign key of the database, and the one that takes its place and refers to other columns. */
export interface Repointing {
  readonly pair: TablePair;
  readonly from: ForeignKey;
  readonly to: ForeignKey;
  /** The table that `from` refers to, if that is compared. */
  readonly parent?: TablePair;
  /** Both are the same relation, to the same table. */
  readonly isCertain: boolean;
}

/** A stored key under the entities' names. A column that is dropped gets a name that no other has. */
export function afterRenames(matching: Matching, pair: TablePair, key: ForeignKey): ForeignKey {
  const parent = matching.tableOf(key.references.table);
  const rename = (table: TablePair | undefined, names: readonly string[]): string[] =>
    names.map((name) =>
      table?.dropped.some((it) => it.name === name) ? `\0${name}` : (table?.renamed.get(name) ?? name),
    );
  const isDropped = !parent && matching.droppedTables.some(({ name }) => sameName(name, key.references.table));
  const table = isDropped ? { name: `\0${nameKey(key.references.table)}` } : (parent?.to.name ?? key.references.table);
  return {
    ...key,
    columns: rename(pair, key.columns),
    references: { table, columns: rename(parent, key.references.columns) },
  };
}

/** Equal for keys that pair the same columns, in whatever order. */
export function linksOf({ columns, references }: ForeignKey): string {
  return JSON.stringify([
    nameKey(references.table),
    columns.map((name, index) => [name, references.columns[index]]).sort(),
  ]);
}

/** A row refers to its parent whether or not a constraint that is compared says so. */
function relationsOf(table: Table): ForeignKey[] {
  return [...foreignKeys(table), ...(table.looseKeys ?? [])].filter(({ inherited }) => !inherited);
}

const covers = (a: readonly string[], b: readonly string[]): boolean => b.every((name) => a.includes(name));
const sameSet = (a: readonly string[], b: readonly string[]): boolean => covers(a, b) && covers(b, a);

export function repointedKeys(matching: Matching, pair: TablePair): Repointing[] {
  const stored = relationsOf(pair.from).map((key) => ({ key, renamed: afterRenames(matching, pair, key) }));
  const declared = relationsOf(pair.to);
  const gone = stored.filter(({ renamed }) => !declared.some((it) => linksOf(it) === linksOf(renamed)));
  const fresh = declared.filter((it) => !stored.some(({ renamed }) => linksOf(it) === linksOf(renamed)));
  const guessed = new Set<ForeignKey>();

  return fresh.flatMap((to): Repointing | [] => {
    const toParent = gone.filter(({ renamed }) => sameName(renamed.references.table, to.references.table));
    const others = toParent.filter(({ renamed }) => !sameSet(renamed.references.columns, to.references.columns));
    const certain =
      toParent.find(({ renamed }) => sameSet(renamed.columns, to.columns)) ??
      others.find(({ key }) => isSameRelation(key, to)) ??
      others.find(({ renamed }) => covers(renamed.columns, to.columns) || covers(to.columns, renamed.columns));
    const isNew = to.columns.some((name) => pair.added.some((it) => it.name === name));
    const found =
      certain ??
      gone.find(({ renamed }) => sameSet(renamed.columns, to.columns)) ??
      (isNew ? others.find(({ key }) => !guessed.has(key)) : undefined);
    const from = found?.key ?? (isNew ? undefined : formerTarget(matching, pair, to));
    if (!from || (certain && meansTheSame(pair, certain.renamed, to))) return [];
    guessed.add(from);
    // A key that the settings leave out stays, and no column is translated from under one.
    const isCertain = certain !== undefined && !pair.from.looseKeys?.includes(from);
    return { pair, from, to, parent: matching.tableOf(from.references.table), isCertain };
  });
}

/** One key only takes in more columns than the other, and the table has those before and after. */
function meansTheSame({ columns }: TablePair, a: ForeignKey, b: ForeignKey): boolean {
  const target = (key: ForeignKey, name: string): string | undefined =>
    key.references.columns[key.columns.indexOf(name)];
  return [...a.columns, ...b.columns].every(
    (name) =>
      columns.some(({ to }) => to.name === name) &&
      (target(a, name) ?? target(b, name)) === (target(b, name) ?? target(a, name)),
  );
}

export function primaryKeyOf({ constraints }: Table): readonly string[] {
  return constraints.flatMap((it) => (it.kind === "primaryKey" ? it.columns : []));
}

export function movesPrimaryKey({ from, to, renamed }: TablePair): boolean {
  const old = primaryKeyOf(from).map((name) => renamed.get(name) ?? name);
  return old.length > 0 && !sameSet(old, primaryKeyOf(to));
}

/** The database has no record of a relation without a constraint. If the parent's primary key moves, columns that fit the old one may hold that. */
function formerTarget({ tables }: Matching, pair: TablePair, key: ForeignKey): ForeignKey | undefined {
  const parent = tables.find(({ to }) => sameName(to.name, key.references.table));
  if (!parent || !movesPrimaryKey(parent) || !sameSet(primaryKeyOf(parent.to), key.references.columns))
    return undefined;
  const old = primaryKeyOf(parent.from);
  const own = pair.columns.filter(({ to }) => key.columns.includes(to.name)).map(({ from }) => from);
  const families = (columns: readonly Column[]): string => String(columns.map(({ type }) => typeFamily(type)).sort());
  if (families(own) !== families(parent.from.columns.filter(({ name }) => old.includes(name)))) return undefined;
  return {
    kind: "foreignKey",
    columns: own.map(({ name }) => name),
    references: { table: parent.from.name, columns: old },
  };
}

/** The keys that stay, and refer to a column whose values give way to generated ones. */
export function recomputedKeys(
  matching: Matching,
  pair: TablePair,
  isRecomputed: (pair: TablePair, column: ColumnPair) => boolean,
): Repointing[] {
  return foreignKeys(pair.from).flatMap((from) => {
    const parent = matching.tableOf(from.references.table);
    if (!parent?.columns.some((it) => from.references.columns.includes(it.from.name) && isRecomputed(parent, it)))
      return [];
    const to = relationsOf(pair.to).find((it) => linksOf(it) === linksOf(afterRenames(matching, pair, from)));
    return to ? { pair, from, to, parent, isCertain: false } : [];
  });
}

/** The columns that hold a column's values, through relations that stay, at any distance. */
export function holdersOf(matching: Matching, start: Place): Holder[] {
  const own = Object.fromEntries(start.pair.to.columns.map(({ name }) => [name, name]));
  const found: Holder[] = [{ ...start, parent: start.pair.to.name, by: own }];
  for (const held of found) {
    const below = heirsOf(matching.scope, held.pair.from).map(({ name }) => matching.tableOf(name)?.to.name ?? name);
    for (const pair of matching.tables) {
      for (const key of relationsOf(pair.to)) {
        const { table, columns } = key.references;
        if (![held.pair.to.name, ...below].some((name) => sameName(name, table))) continue;
        const column = pair.columns.find(
          ({ from, to }) => to.name === key.columns[columns.indexOf(held.column.to.name)] && !from.inherited,
        );
        if (!column || found.some((it) => it.column === column) || !stays(matching, pair, key)) continue;
        const by = key.columns.flatMap((name, index) =>
          Object.hasOwn(held.by, columns[index] ?? "") ? [[name, held.by[columns[index] ?? ""]]] : [],
        );
        found.push({
          pair,
          column,
          parent: held.column === start.column ? table : held.parent,
          by: Object.fromEntries(by),
        });
      }
    }
  }
  return found.slice(1);
}

/** Unless a stored key on its columns says otherwise, a relation meant the same before. */
function stays(matching: Matching, pair: TablePair, key: ForeignKey): boolean {
  const stored = relationsOf(pair.from)
    .map((it) => afterRenames(matching, pair, it))
    .filter(({ columns }) => sameSet(columns, key.columns));
  return stored.length === 0 || stored.some((it) => linksOf(it) === linksOf(key));
}
