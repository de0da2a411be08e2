import { sameName } from "../names";
import type { Column } from "../schema";
import { sameGeneration } from "./column-comparison";
import {
  holdersOf,
  movesPrimaryKey,
  primaryKeyOf,
  recomputedKeys,
  repointedKeys,
  type Holder,
  type Place,
  type Repointing,
} from "./key-links";
import { requireNewPaths, requireTranslation } from "./key-steps";
import type { LookupRows } from "./lookups";
import type { ColumnPair, TablePair } from "./match";
import type { Draft } from "./phases";
import { isReplaced, planReplacement } from "./replace-key";
import { isTranslatable, overwrittenBy, planRepointing } from "./repoint-key";

/** Steps that give some columns new values. Columns are told by how the entities have them. */
interface Rewrite {
  readonly places: readonly Place[];
  readonly writes: readonly Column[];
  /** The parent's columns that it reads, for their old values and for their new ones. */
  readonly readsOld: readonly Column[];
  readonly readsNew: readonly Column[];
  readonly repointing?: Repointing;
  plan(): void;
}

/**
 * Keeps each row with its parent when a key comes to mean something else. It rewrites the steps that the columns have
 * been given, so it comes after those.
 * @returns the columns, as the database has them, whose values are replaced
 */
export function planKeys(draft: Draft, lookups: readonly LookupRows[]): Set<Column> {
  const { matching } = draft;
  const lookupOf = ({ to }: TablePair): LookupRows | undefined =>
    lookups.find(({ table }) => sameName(table.name, to.name));
  const isRecomputed = (pair: TablePair, column: ColumnPair): boolean =>
    column.to.generated !== undefined && !sameGeneration(draft, pair, column);
  const waiting: Rewrite[] = [];

  for (const pair of matching.tables) {
    for (const it of recomputedKeys(matching, pair, isRecomputed)) requireTranslation(draft, it);
    for (const repointing of repointedKeys(matching, pair)) {
      const places = overwrittenBy(repointing).map((column) => ({ pair, column }));
      const holders = places.flatMap((place) => holdersOf(matching, place));
      const lookup = lookupOf(pair);
      // Lookup rows say themselves what they refer to, and a translation would run on top of that.
      if (lookup && holders.length === 0 && declaresEveryValue(lookup, repointing.to.columns)) continue;
      if (lookup || holders.some((it) => lookupOf(it.pair)) || !isTranslatable(draft, repointing, holders))
        requireTranslation(draft, repointing);
      else waiting.push(repointed(draft, repointing, places, holders));
    }
    for (const place of pair.columns.map((column) => ({ pair, column })).filter((it) => isReplaced(matching, it))) {
      const holders = holdersOf(matching, place);
      const places = [place, ...holders];
      if (places.some((it) => lookupOf(it.pair))) continue;
      waiting.push({
        places,
        writes: places.map(({ column }) => column.to),
        readsOld: [],
        readsNew: [],
        plan: () => planReplacement(draft, place, holders),
      });
    }
  }
  const rewritten = new Set(
    planInOrder(draft, waiting).flatMap(({ places }) => places.map(({ column }) => column.from)),
  );
  for (const pair of matching.tables.filter(({ to }) => to.pathColumn !== undefined)) {
    const isRewritten = [...rewritten].some(
      (it) => pair.from.columns.includes(it) && primaryKeyOf(pair.from).includes(it.name),
    );
    if (isRewritten || movesPrimaryKey(pair)) requireNewPaths(draft, pair);
  }
  return rewritten;
}

function declaresEveryValue({ declared, keepUndeclared }: LookupRows, columns: readonly string[]): boolean {
  return !keepUndeclared && declared.every((row) => columns.every((name) => Object.hasOwn(row, name)));
}

function repointed(draft: Draft, repointing: Repointing, own: readonly Place[], holders: readonly Holder[]): Rewrite {
  const { pair, from, to, parent } = repointing;
  const places = [...own, ...holders];
  return {
    places,
    writes: [...places.map(({ column }) => column.to), ...pair.added.filter(({ name }) => to.columns.includes(name))],
    readsOld: parent?.columns.filter((it) => from.references.columns.includes(it.from.name)).map((it) => it.to) ?? [],
    readsNew: parent?.to.columns.filter(({ name }) => to.references.columns.includes(name)) ?? [],
    repointing,
    plan: () => planRepointing(draft, repointing, holders),
  };
}

/** Each comes before whatever replaces the values that it reads as old, and after whatever makes those that it takes. */
function planInOrder(draft: Draft, rewrites: readonly Rewrite[]): Rewrite[] {
  const overlap = (a: readonly Column[], b: readonly Column[]): boolean => a.some((column) => b.includes(column));
  const waiting = new Set(rewrites);
  const isFree = (it: Rewrite): boolean =>
    [...waiting].every(
      (other) => other === it || !(overlap(it.readsNew, other.writes) || overlap(it.writes, other.readsOld)),
    );
  const planned: Rewrite[] = [];
  while (waiting.size > 0) {
    const free = [...waiting].find(isFree);
    const next = (free ?? [...waiting].find(({ repointing }) => repointing)) as Rewrite;
    waiting.delete(next);
    if (free) planned.push(free);
    else requireTranslation(draft, next.repointing as Repointing);
  }
  for (const rewrite of planned) rewrite.plan();
  return planned;
}
