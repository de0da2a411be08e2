import { byName, nameKey, sameName, showName } from "../names";
import type { ObjectName, Table, View } from "../schema";
import { namesIn, selectsAll } from "../sql/expression";
import { readsChangingColumn } from "./columns";
import { dependenciesFirst } from "./dependency-order";
import { holdsChangingEnum } from "./enums";
import type { TablePair } from "./match";
import { finalName, matchParts } from "./part-matching";
import { dropPart } from "./parts";
import type { Draft } from "./phases";

/**
 * A view that changes, or whose tables change under it, is dropped first and made again last from the entity's own text,
 * so that it ends up as in a fresh schema.
 */
export function planViews(draft: Draft): void {
  const { current, desired, others } = draft.matching.scope;
  const [stored, declared] = [byName(current.views), byName(desired.views)];
  const going = new Set<string>();
  const droppedKeys = draft
    .from()
    .flatMap((it) => (it.kind === "dropConstraint" && it.was?.kind === "primaryKey" ? [it.table] : []));
  const inOrder = dependenciesFirst(
    [...current.views, ...others.views],
    (view) => view.reads?.map(({ relation }) => relation) ?? [],
  );
  for (const view of inOrder) {
    const key = nameKey(view.name);
    const wanted = declared.get(key);
    const followsAnother = view.reads?.some(({ relation }) => going.has(nameKey(relation)));
    if (followsAnother || (stored.has(key) && (!wanted || mustRebuild(draft, view, wanted, droppedKeys))))
      going.add(key);
  }

  const isRebuilt = (view: View): boolean => stored.has(nameKey(view.name)) && declared.has(nameKey(view.name));
  const indexes = new Map(
    current.views
      .filter(isRebuilt)
      .map((view) => [nameKey(view.name), planIndexes(draft, view, declared.get(nameKey(view.name)) as View)]),
  );
  for (const view of inOrder.toReversed()) {
    if (!going.has(nameKey(view.name)) || !stored.has(nameKey(view.name))) continue;
    if (!isRebuilt(view)) {
      draft.noteUndeclared("view", showName(view.name));
      draft.add(
        "dropViews",
        view.indexes.map((index) => dropPart(view.name, index)),
      );
    }
    draft.add("dropViews", {
      kind: "dropView",
      view: view.name,
      materialized: view.materialized,
      temporarily: isRebuilt(view),
      was: view,
    });
  }

  // Views keep the order they were dropped in where they can: what was set aside with one may need those before it.
  const position = new Map(inOrder.map(({ name }, index) => [nameKey(name), index]));
  const sorted = desired.views.toSorted(
    (a, b) => (position.get(nameKey(a.name)) ?? Infinity) - (position.get(nameKey(b.name)) ?? Infinity) || 0,
  );
  for (const view of dependenciesFirst(sorted, (it) => viewsMentioned(it, sorted))) {
    const key = nameKey(view.name);
    if (going.has(key) || !stored.has(key))
      draft.add("createViews", { kind: "createView", view, temporarily: isRebuilt(view) });
    draft.add(
      "createViews",
      (indexes.get(key) ?? view.indexes).map((index) => ({ kind: "createIndex", table: view.name, index })),
    );
  }
}

function mustRebuild(draft: Draft, view: View, wanted: View, droppedKeys: readonly ObjectName[]): boolean {
  if (view.materialized !== wanted.materialized) return true;
  const isDisturbed = view.reads?.some(({ relation, column }) => {
    const pair = draft.matching.tableOf(relation);
    if (!pair) return draft.matching.droppedTables.some(({ name }) => sameName(name, relation));
    // GROUP BY can lean on a primary key.
    if (!sameName(pair.from.name, pair.to.name) || droppedKeys.some((name) => sameName(name, relation))) return true;
    if (pair.added.length > 0 && selectsAll(wanted.query)) return true;
    const read = pair.from.columns.find(({ name }) => name === column);
    return (
      read &&
      (pair.renamed.has(read.name) || readsChangingColumn(pair, [read.name]) || holdsChangingEnum(draft.matching, read))
    );
  });
  if (isDisturbed) return true;
  if (draft.oracle.sameQuery(view.query, wanted.query)) return false;
  if (draft.oracle.refusedQuery(view.query)) {
    draft.notices.push(
      `The view ${showName(view.name)} could not be compared, so it counts as changed. This user needs the right to select from its tables.`,
    );
  }
  return true;
}

/** Drops and renames the indexes of a view that stays, and gives those that it still needs. */
function planIndexes(draft: Draft, from: View, to: View): View["indexes"] {
  const asTable = ({ name, indexes }: View): Table => ({ name, indexes, columns: from.columns ?? [], constraints: [] });
  const columns = (from.columns ?? []).map((column) => ({ from: column, to: column, renamed: column, retyped: false }));
  const pair: TablePair = { from: asTable(from), to: asTable(to), columns, added: [], dropped: [], renamed: new Map() };
  const { kept, dropped, added } = matchParts(draft, pair);
  for (const index of dropped) {
    draft.add("dropViews", dropPart(from.name, index));
    if (!added.some(({ name }) => name === index.name))
      draft.noteUndeclared("index", showName({ ...from.name, name: index.name ?? "" }));
  }
  for (const index of kept) {
    const name = finalName(pair, index.from, index.to) ?? "";
    if (name !== index.from.name)
      draft.add("dropViews", { kind: "renameIndex", index: { ...from.name, name: index.from.name ?? "" }, to: name });
  }
  return added.filter((part) => part.kind === "index");
}

function viewsMentioned(view: View, all: readonly View[]): ObjectName[] {
  const names = namesIn(view.query);
  return all.filter((other) => other !== view && names.has(other.name.name)).map(({ name }) => name);
}
