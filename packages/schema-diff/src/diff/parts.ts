import type { Change } from "../change";
import { nameKey, showName, showType } from "../names";
import type { ForeignKey, ObjectName, Part } from "../schema";
import { withoutModifiers } from "../sql/column-type";
import type { TablePair } from "./match";
import { finalName, HASHED_NAME, matchParts } from "./part-matching";
import type { Draft } from "./phases";
import { orderRenames, type Move } from "./rename-order";

/** Plans the constraints and indexes of all tables together, since a foreign key rests on a key of another. */
export function planParts(draft: Draft): void {
  const { tables, createdTables, droppedTables } = draft.matching;
  const matched = tables.map((pair) => ({ pair, ...matchParts(draft, pair) }));
  const going = new Set(
    matched.flatMap(({ pair, dropped }) => dropped.map(({ name = "" }) => nameKey({ ...pair.from.name, name }))),
  );
  const indexedMoves: PartMove[] = [];

  for (const { pair, kept, dropped, added } of matched) {
    const moves: PartMove[] = [];
    for (const { from, to } of kept) {
      const name = finalName(pair, from, to) ?? "";
      if (from.kind === "foreignKey" && losesFooting(draft, pair, from, going)) {
        drop(draft, pair.from.name, from);
        add(draft, pair.to.name, { ...to, name });
        continue;
      }
      const table = pair.to.name;
      const hasIndex = from.kind !== "check" && from.kind !== "foreignKey";
      (hasIndex ? indexedMoves : moves).push({
        from: { ...table, name: from.name ?? "" },
        to: { ...table, name },
        table,
        part: from,
      });
      if (from.notValid && to.kind !== "index")
        draft.add("addForeignKeys", { kind: "validateConstraint", table, name, was: to });
    }
    draft.add("renameParts", orderRenames(moves).map(renamePart));
    for (const part of dropped) {
      drop(draft, pair.from.name, part);
      const isReplaced =
        added.some(({ name }) => name === part.name) ||
        part.uses?.some((name) => pair.dropped.some((column) => column.name === name));
      if (part.kind === "index" && !isReplaced)
        draft.noteUndeclared("index", showName({ ...pair.from.name, name: part.name ?? "" }));
      else if (!isReplaced && part.kind !== "primaryKey" && !HASHED_NAME.test(part.name ?? ""))
        draft.noteUndeclared("constraint", `${showName(pair.from.name)}.${part.name}`);
    }
    for (const part of added) add(draft, pair.to.name, part, isOnEmptyColumns(pair, part));
  }
  // An index's name is unique in its schema, not only in its table.
  draft.add("renameParts", orderRenames(indexedMoves).map(renamePart));

  const isForeignKey = (part: Part): boolean => part.kind === "foreignKey";
  for (const { name, constraints } of createdTables)
    for (const key of constraints.filter(isForeignKey)) add(draft, name, key);
  for (const { name, constraints } of droppedTables)
    for (const key of constraints.filter(isForeignKey)) drop(draft, name, key);
}

interface PartMove extends Move {
  readonly table: ObjectName;
  readonly part: Part;
}

function renamePart({ from, to, table, part }: PartMove): Change {
  return part.kind === "index"
    ? { kind: "renameIndex", index: from, to: to.name }
    : { kind: "renameConstraint", table, name: from.name, to: to.name };
}

export function dropPart(table: ObjectName, part: Part): Change {
  const name = part.name ?? "";
  return part.kind === "index"
    ? { kind: "dropIndex", index: { ...table, name }, was: { table, index: part } }
    : { kind: "dropConstraint", table, name, was: part };
}

function drop(draft: Draft, table: ObjectName, part: Part): void {
  draft.add(part.kind === "foreignKey" ? "dropForeignKeys" : "dropParts", dropPart(table, part));
}

function add(draft: Draft, table: ObjectName, part: Part, onEmptyColumns = false): void {
  if (part.kind === "index") draft.add("addParts", { kind: "createIndex", table, index: part, onEmptyColumns });
  else
    draft.add(part.kind === "foreignKey" ? "addForeignKeys" : "addParts", {
      kind: "addConstraint",
      table,
      constraint: part,
      onEmptyColumns,
    });
}

/** A new column that starts out null breaks no key. */
function isOnEmptyColumns({ added }: TablePair, part: Part): boolean {
  const empty = added.filter(
    (column) => column.nullable && column.default === undefined && column.generated === undefined,
  );
  return "columns" in part && empty.some(({ name }) => part.columns.includes(name));
}

/** The key it rests on is replaced, or its two ends have different types for a moment. */
function losesFooting({ matching }: Draft, pair: TablePair, key: ForeignKey, going: ReadonlySet<string>): boolean {
  const changesType = (table: TablePair | undefined, names: readonly string[]): boolean =>
    table?.columns.some(
      ({ from, renamed, to, retyped }) =>
        retyped &&
        names.includes(from.name) &&
        withoutModifiers(showType(renamed.type)) !== withoutModifiers(showType(to.type)),
    ) ?? false;
  const { table, columns } = key.references;
  return (
    going.has(nameKey({ ...table, name: key.restsOn ?? "" })) ||
    changesType(pair, key.columns) ||
    changesType(matching.tableOf(table), columns)
  );
}
