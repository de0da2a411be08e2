import { losesGuarantee, type Hazard } from "../hazard";
import { byName, nameKey, sameName, showName } from "../names";
import type { ObjectName, Table, View } from "../schema";
import { namesIn, selectsAll, spelling } from "../sql/expression";
import { readsChangingColumn } from "./column-comparison";
import { dependenciesFirst } from "./dependency-order";
import { holdsChangingEnum } from "./enums";
import { beyondDefinition, noteTakenAlong, reattach, restoreInDowngrade, showAttached } from "./extras";
import type { TablePair } from "./match";
import { finalName, matchParts } from "./part-matching";
import type { Draft } from "./phases";
import { dropPart, replaceParts, type PartStep } from "./replace-parts";
import { asAttached } from "./scope";

/**
 * A view that changes, or whose tables change under it, is dropped first and made again last from the entity's own text,
 * so that it ends up as in a fresh schema.
 * @param disturbed the views under which a declared object changes
 */
export function planViews(draft: Draft, disturbed: ReadonlySet<string>): void {
  const { current, desired, others } = draft.matching.scope;
  const [stored, declared] = [byName(current.views), byName(desired.views)];
  const going = new Set(disturbed);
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
      const attached = view.attached ?? [];
      draft.undeclared.push(`view:${showName(view.name)}`);
      noteTakenAlong(draft, attached.map(showAttached), `the view ${showName(view.name)}`);
      draft.add("dropViews", [], reattach(draft, attached));
      restoreInDowngrade(
        draft,
        view.name,
        beyondDefinition(draft.oracle.extrasOf(view.name), [...view.indexes, ...attached]),
      );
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
      hazards: lostCheck(view, declared.get(nameKey(view.name))),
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
    for (const { up, down } of indexes.get(key) ?? []) draft.add("createViews", up, down);
    if (!indexes.has(key))
      draft.add(
        "createViews",
        view.indexes.map((index) => ({ kind: "createIndex", table: view.name, index })),
      );
  }
}

function lostCheck({ name, checksRows }: View, wanted: View | undefined): Hazard[] {
  if (!checksRows || !wanted || spelling(wanted.query).endsWith(" check option")) return [];
  return [
    losesGuarantee(
      name,
      `the check option of ${showName(name)}, which stays if the entity's query ends in WITH CHECK OPTION`,
    ),
  ];
}

function mustRebuild(draft: Draft, view: View, wanted: View, droppedKeys: readonly ObjectName[]): boolean {
  if (view.materialized !== wanted.materialized) return true;
  const isDisturbed = view.reads?.some(({ relation, column }) => {
    const pair = draft.matching.tableOf(relation);
    if (!pair) return draft.matching.droppedTables.some(({ name }) => sameName(name, relation));
    // GROUP BY can lean on a primary key.
    if (!sameName(pair.from.name, pair.to.name) || droppedKeys.some((name) => sameName(name, relation))) return true;
    if (pair.added.length > 0 && selectsAll(wanted.query) && readsEveryColumn(view, pair.from)) return true;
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

/** A star that stands for a table's columns makes the view read each, which tells it from a star for another table's. */
function readsEveryColumn({ reads = [] }: View, { name, columns }: Table): boolean {
  return columns.every((it) => reads.some(({ relation, column }) => column === it.name && sameName(relation, name)));
}

/** Two views as tables whose columns agree, so that their indexes can be compared. */
export function asTablePair(from: View, to: View): TablePair {
  const asTable = ({ name, indexes }: View): Table => ({ name, indexes, columns: from.columns ?? [], constraints: [] });
  const columns = (from.columns ?? []).map((column) => ({ from: column, to: column, renamed: column, retyped: false }));
  return { from: asTable(from), to: asTable(to), columns, added: [], dropped: [], renamed: new Map() };
}

/** Drops and renames the indexes of a view that stays, and gives those that it still needs. */
function planIndexes(draft: Draft, from: View, to: View): PartStep[] {
  const pair = asTablePair(from, to);
  const { kept, dropped, added } = matchParts(draft, pair);
  const { drops, adds } = replaceParts(draft, pair, dropped, added);
  for (const { part, up, down } of drops) {
    draft.add("dropViews", up, down);
    if (!added.some(({ name }) => name === part.name))
      draft.undeclared.push(`index:${showName({ ...from.name, name: part.name ?? "" })}`);
  }
  // A plain view has no indexes, so the server cannot bring back those that are not compared.
  if (from.materialized && !to.materialized) {
    const left = [
      ...from.indexes.filter((index) => !dropped.includes(index)).map(asAttached),
      ...(from.attached ?? []).filter(({ kind }) => kind === "index"),
    ];
    noteTakenAlong(draft, left.map(showAttached), `the rows of ${showName(from.name)}`);
    draft.add("dropViews", [], reattach(draft, left));
    restoreInDowngrade(
      draft,
      from.name,
      beyondDefinition(
        left.flatMap(({ name }) => draft.oracle.extrasOf(from.name, "part", name)),
        left,
      ),
    );
  }
  for (const index of kept) {
    const name = finalName(pair, index.from, index.to) ?? "";
    if (name !== index.from.name)
      draft.add("dropViews", { kind: "renameIndex", index: { ...from.name, name: index.from.name ?? "" }, to: name });
  }
  return adds;
}

function viewsMentioned(view: View, all: readonly View[]): ObjectName[] {
  const names = namesIn(view.query);
  return all.filter((other) => other !== view && names.has(other.name.name)).map(({ name }) => name);
}
