import type { Change } from "../change";
import { nameKey, showName } from "../names";
import type { Column, ForeignKey, ObjectName, Part } from "../schema";
import { compareAlike } from "../sql/column-type";
import { restoreInDowngrade } from "./extras";
import { isUnique } from "./guarantees";
import { foreignKeys } from "./join-columns";
import type { TablePair } from "./match";
import { finalName, HASHED_NAME, matchParts } from "./part-matching";
import type { Draft } from "./phases";
import { orderRenames, type Move } from "./rename-order";
import { addPart, dropPart, replaceParts } from "./replace-parts";
import { withFeatures } from "./successors";

/**
 * Plans the constraints and indexes of all tables together, since a foreign key rests on a key of another.
 * @param rewritten the columns whose values are replaced
 */
export function planParts(draft: Draft, rewritten: ReadonlySet<Column>): void {
  const { tables, createdTables, droppedTables, scope } = draft.matching;
  const matched = tables.map((pair) => ({ pair, ...matchParts(draft, pair) }));
  const going = new Set(
    matched.flatMap(({ pair, dropped }) => dropped.map(({ name = "" }) => nameKey({ ...pair.from.name, name }))),
  );
  const indexedMoves: PartMove[] = [];

  for (const { pair, kept, dropped, added } of matched) {
    const moves: PartMove[] = [];
    const remade = new Map<Part, Part>();
    for (const { from, to } of kept.filter(({ from }) => !from.inherited)) {
      const name = finalName(pair, from, to) ?? "";
      if (from.kind === "foreignKey" && losesFooting(draft, pair, from, going, rewritten)) {
        remade.set(from, { ...to, name });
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
      if (from.notValid && to.kind !== "index") {
        draft.add("addForeignKeys", {
          kind: "validateConstraint",
          table,
          name,
          was: withFeatures(pair, from, to).part as typeof to,
        });
        restoreInDowngrade(draft, pair.from.name, draft.oracle.extrasOf(pair.from.name, "part", from.name));
      }
    }
    draft.add("renameParts", orderRenames(moves).map(renamePart));
    const { drops, adds } = replaceParts(
      draft,
      pair,
      [...remade.keys(), ...dropped],
      [...remade.values(), ...added],
      remade,
    );
    for (const { part, up, down } of drops)
      draft.add(part.kind === "foreignKey" ? "dropForeignKeys" : "dropParts", up, down);
    for (const { part, up, down } of adds)
      draft.add(part.kind === "foreignKey" ? "addForeignKeys" : "addParts", up, down);
    for (const { part, isSucceeded } of drops) {
      const isReplaced =
        (isSucceeded && (part.kind === "foreignKey" || added.some(({ name }) => name === part.name))) ||
        part.uses?.some((name) => pair.dropped.some((column) => column.name === name));
      if (part.kind === "index" && !isReplaced)
        draft.undeclared.push(`index:${showName({ ...pair.from.name, name: part.name ?? "" })}`);
      else if (!isReplaced && part.kind !== "primaryKey" && !HASHED_NAME.test(part.name ?? ""))
        draft.undeclared.push(`constraint:${showName(pair.from.name)}.${part.name}`);
    }
    for (const part of added.filter(isUnique)) {
      const missing = pair.from.partitionKey?.find((name) => !part.columns.includes(pair.renamed.get(name) ?? name));
      if (missing !== undefined)
        draft.notices.push(
          `${showName(pair.to.name)} is partitioned by ${missing}, so the server refuses ${part.name} unless it has that column too.`,
        );
    }
  }
  // An index's name is unique in its schema, not only in its table.
  draft.add("renameParts", orderRenames(indexedMoves).map(renamePart));

  for (const table of createdTables)
    draft.add(
      "addForeignKeys",
      foreignKeys(table).map((key) => addPart(table.name, key)),
    );
  for (const table of droppedTables)
    draft.add(
      "dropForeignKeys",
      foreignKeys(table).map((key) => dropPart(table.name, key)),
    );
  for (const table of scope.others.tables) {
    for (const key of foreignKeys(table).filter(
      (it) => !it.inherited && losesFooting(draft, undefined, it, going, rewritten),
    )) {
      draft.notices.push(
        `The foreign key ${key.name} of ${showName(table.name)}, which is not compared, rests on a key of ${showName(key.references.table)} that is replaced. ` +
          "Drop it before that, have op.alterColumn translate its column if the values change, and add it again afterwards.",
      );
    }
  }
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

/**
 * The key it rests on is replaced, its values are, or its two ends cannot be compared for a moment.
 * @param pair absent for a table that is not compared, whose end keeps its type
 */
function losesFooting(
  { matching }: Draft,
  pair: TablePair | undefined,
  key: ForeignKey,
  going: ReadonlySet<string>,
  rewritten: ReadonlySet<Column>,
): boolean {
  const changes = (table: TablePair | undefined, names: readonly string[]): boolean =>
    table?.columns.some(
      ({ from, renamed, to, retyped }) =>
        names.includes(from.name) &&
        (rewritten.has(from) || (pair !== undefined && retyped && !compareAlike(renamed.type, to.type))),
    ) ?? false;
  const { table, columns } = key.references;
  return (
    going.has(nameKey({ ...table, name: key.restsOn ?? "" })) ||
    changes(pair, key.columns) ||
    changes(matching.tableOf(table), columns)
  );
}
