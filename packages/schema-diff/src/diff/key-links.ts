import { nameKey, sameName } from "../names";
import type { ForeignKey } from "../schema";
import { foreignKeys, isSameRelation } from "./join-columns";
import type { ColumnPair, Matching, TablePair } from "./match";

export interface Place {
  readonly pair: TablePair;
  readonly column: ColumnPair;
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

export function repointedKeys(matching: Matching, pair: TablePair): Repointing[] {
  const stored = foreignKeys(pair.from)
    .filter(({ inherited }) => !inherited)
    .map((key) => ({ key, renamed: afterRenames(matching, pair, key) }));
  const declared = foreignKeys(pair.to);
  const gone = stored.filter(({ renamed }) => !declared.some((it) => linksOf(it) === linksOf(renamed)));
  const fresh = declared.filter((it) => !stored.some(({ renamed }) => linksOf(it) === linksOf(renamed)));
  const sameSet = (a: readonly string[], b: readonly string[]): boolean =>
    a.length === b.length && a.every((it) => b.includes(it));

  return fresh.flatMap((to): Repointing | [] => {
    const toParent = gone.filter(({ renamed }) => sameName(renamed.references.table, to.references.table));
    const others = toParent.filter(({ renamed }) => !sameSet(renamed.references.columns, to.references.columns));
    const isSole =
      others.length === 1 && fresh.every((it) => it === to || !sameName(it.references.table, to.references.table));
    const covers = (a: readonly string[], b: readonly string[]): boolean => b.every((name) => a.includes(name));
    const certain =
      toParent.find(({ renamed }) => sameSet(renamed.columns, to.columns)) ??
      others.find(({ key }) => isSameRelation(key, to)) ??
      others.find(({ renamed }) => covers(renamed.columns, to.columns) || covers(to.columns, renamed.columns));
    const isNew = to.columns.some((name) => pair.added.some((it) => it.name === name));
    const found =
      certain ??
      gone.find(({ renamed }) => sameSet(renamed.columns, to.columns)) ??
      (isSole && isNew ? others[0] : undefined);
    if (!found) return [];
    return {
      pair,
      from: found.key,
      to,
      parent: matching.tableOf(found.key.references.table),
      isCertain: found === certain,
    };
  });
}

/** The columns that hold a column's values, through foreign keys that stay, at any distance. */
export function holdersOf(matching: Matching, start: Place): Place[] {
  const found = [start];
  for (const { pair: parent, column: held } of found) {
    for (const pair of matching.tables) {
      for (const key of foreignKeys(pair.from)) {
        if (key.inherited || !sameName(key.references.table, parent.from.name)) continue;
        const column = pair.columns.find(
          ({ from }) => from.name === key.columns[key.references.columns.indexOf(held.from.name)],
        );
        const stays = foreignKeys(pair.to).some((it) => linksOf(it) === linksOf(afterRenames(matching, pair, key)));
        if (column && stays && !found.some((it) => it.column === column)) found.push({ pair, column });
      }
    }
  }
  return found.slice(1);
}
