import type { Change, ChangeOf } from "../change";
import { pick } from "../changes/row";
import type { Translation } from "../changes/column";
import { sameName } from "../names";
import type { Column } from "../schema";
import { addThenRequire } from "./columns";
import type { Holder, Repointing } from "./key-links";
import { requireNewLinks, translating } from "./key-steps";
import type { ColumnPair, TablePair } from "./match";
import type { Draft } from "./phases";

type Links = Translation["by"];

/** For each of the key's own columns, the parent's, before and after and under the new names. */
function linksOf({ pair, from, to, parent }: Repointing): [before: Links, after: Links] {
  const newName = (table: TablePair | undefined, name = ""): string => table?.renamed.get(name) ?? name;
  return [
    Object.fromEntries(
      from.columns.map((name, index) => [newName(pair, name), newName(parent, from.references.columns[index])]),
    ),
    Object.fromEntries(to.columns.map((name, index) => [name, to.references.columns[index] ?? ""])),
  ];
}

/** The columns that stay in the key, and come to hold something else. */
export function overwrittenBy(repointing: Repointing): ColumnPair[] {
  const [before, after] = linksOf(repointing);
  return repointing.pair.columns.filter(
    ({ from, to: { name } }) =>
      repointing.from.columns.includes(from.name) && Object.hasOwn(after, name) && after[name] !== before[name],
  );
}

/** Whether one translation for each column will do, and the columns that it reads are still there. */
export function isTranslatable(draft: Draft, repointing: Repointing, holders: readonly Holder[]): boolean {
  const { pair, from, to, parent, isCertain } = repointing;
  const early = draft.from("dropWhatIsInTheWay", "dropWhatIsInTheWay");
  const isGoneEarly = (table: TablePair | undefined, names: readonly string[]): boolean =>
    early.some(
      (it) => it.kind === "dropColumn" && table && sameName(it.table, table.from.name) && names.includes(it.column),
    );
  const isComposite = from.columns.length > 1 || to.columns.length > 1;
  return (
    isCertain &&
    overwrittenBy(repointing).length <= 1 &&
    !(isComposite && holders.length > 0) &&
    !isGoneEarly(pair, from.columns) &&
    !isGoneEarly(parent, from.references.columns)
  );
}

export function planRepointing(draft: Draft, repointing: Repointing, holders: readonly Holder[]): void {
  const { pair, from, to } = repointing;
  const table = pair.to.name;
  const [before, after] = linksOf(repointing);
  const via = (by: Links, take = ""): Translation => ({ parent: to.references.table, by, take });
  const fill = ({ name, type }: Column, translate: Translation): Change => ({
    kind: "alterColumn",
    table,
    column: name,
    type,
    patch: { translate },
  });
  fillParentFirst(draft, repointing);

  // A column is empty when it is added, and when the downgrade brings it back. Another key may fill a part of it too.
  const added = pair.added.filter(({ name, generated }) => Object.hasOwn(after, name) && generated === undefined);
  const dropped = pair.dropped.filter(({ name }) => from.columns.includes(name));
  for (const column of added) requireLater(draft, pair, column);
  const overwritten = overwrittenBy(repointing);
  const carriesLinks = added.length + overwritten.length === to.columns.length;
  for (const column of dropped) requireLaterInDowngrade(draft, pair, column, carriesLinks);
  if (dropped.length > 0) requireNewLinks(draft, repointing);
  const up = added.map((column) => fill(column, via(before, after[column.name])));
  const down = dropped.map((column) => fill(column, via(after, before[column.name])));

  for (const column of overwritten) {
    const [old = "", next = ""] = [before[column.to.name], after[column.to.name]];
    const moves = [
      translating(draft, { pair, column }, via(before, next), via(after, old)),
      ...holders.map((it) =>
        translating(draft, it, via({ [it.column.to.name]: old }, next), via({ [it.column.to.name]: next }, old)),
      ),
    ];
    up.push(...moves.map((move) => move.up));
    down.push(...moves.map((move) => move.down));
  }
  draft.add("translateKeys", up, down);
}

/** A lookup table gets the values that its children are to take before they take them. */
function fillParentFirst(draft: Draft, { to: { references } }: Repointing): void {
  const fills = (it: Change): it is ChangeOf<"updateRows"> =>
    it.kind === "updateRows" &&
    sameName(it.table, references.table) &&
    references.columns.some((name) => Object.hasOwn(it.set, name));
  const rest: Change[] = [];
  for (let update; (update = draft.take("rows", fills));) {
    const { set, was = {} } = update;
    const only = (isKey: boolean): ChangeOf<"updateRows"> => {
      const names = Object.keys(set).filter((name) => references.columns.includes(name) === isKey);
      return { ...(update as ChangeOf<"updateRows">), set: pick(set, names), was: pick(was, names) };
    };
    draft.add("rowsForKeys", only(true));
    if (Object.keys(only(false).set).length > 0) rest.push(only(false));
  }
  draft.add("rows", rest);
}

function requireLater(draft: Draft, { to: { name: table } }: TablePair, column: Column): void {
  const isIt = (it: Change): it is ChangeOf<"addColumn"> =>
    it.kind === "addColumn" &&
    sameName(it.table, table) &&
    it.column === column &&
    !column.nullable &&
    column.default === undefined;
  if (draft.take("addColumns", isIt)) addThenRequire(draft, table, column);
}

function requireLaterInDowngrade(draft: Draft, { from, to }: TablePair, column: Column, isSpent: boolean): void {
  const isIt = (it: Change): it is ChangeOf<"dropColumn"> =>
    it.kind === "dropColumn" && sameName(it.table, to.name) && it.was === column;
  const drop = draft.take("dropColumns", isIt);
  if (!drop) return;
  draft.add("dropColumns", { ...drop, was: { ...column, nullable: true }, isSpent });
  if (!column.nullable)
    draft.afterDowngrade.unshift({
      kind: "alterColumn",
      table: from.name,
      column: column.name,
      patch: { nullable: false },
    });
}
