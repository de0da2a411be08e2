import { nameKey, storedName } from "../names";
import type { ForeignKey, Part } from "../schema";
import { exclusionParts, renameColumns } from "../sql/expression";
import { columnsToCompareOn, readsChangingColumn } from "./column-comparison";
import { isUnique } from "./guarantees";
import { ancestorsOf } from "./heirs";
import type { TablePair } from "./match";
import type { Draft } from "./phases";
import { successorOf } from "./successors";

export interface PartMatching {
  readonly kept: { readonly from: Part; readonly to: Part }[];
  readonly dropped: Part[];
  readonly added: Part[];
}

export const HASHED_NAME = /^(PK|UQ|REL|FK|IDX|CHK|XCL)_[0-9a-f]{26,27}$/;

/** Pairs the constraints and indexes of a table by what they are. A name only settles which of several equal ones. */
export function matchParts(draft: Draft, pair: TablePair): PartMatching {
  const stored = new Set<Part>([...pair.from.constraints, ...pair.from.indexes]);
  const declared = new Set<Part>([...pair.to.constraints, ...pair.to.indexes]);
  const names = new Set([...declared].map(({ name }) => name));
  const kept: PartMatching["kept"] = [];
  const byName = (from: Part, to: Part): boolean => from.name === to.name;
  // An index that was tuned by hand under TypeORM's name is still the entity's.
  const isTypeorms = ({ name = "" }: Part): boolean => HASHED_NAME.test(name);
  const byMeaning = (from: Part, to: Part): boolean =>
    !to.redundant && (!from.exotic || from.kind !== "index" || isTypeorms(from) || from.inherited === true);
  for (const isCandidate of [byName, byMeaning]) {
    for (const to of declared) {
      const from = [...stored].find(
        (part) => part.kind === to.kind && isCandidate(part, to) && isSame(draft, pair, part, to),
      );
      if (!from) continue;
      kept.push({ from, to });
      stored.delete(from);
      declared.delete(to);
    }
  }
  const added = [...declared].filter(({ redundant }) => !redundant);
  // What an entity cannot express stays, unless it is in the way or was an entity's.
  const goes = (part: Part): boolean =>
    !part.exotic ||
    names.has(part.name) ||
    isTypeorms(part) ||
    part.kind === "primaryKey" ||
    (part.kind === "foreignKey" && successorOf(pair, part, added) !== undefined);
  return { kept, dropped: [...stored].filter((part) => !part.inherited && goes(part)), added };
}

/** A name that the entity gives is followed, and so is a generated one. One picked by hand stays, unless it is needed. */
export function finalName({ from: table, to: declared }: TablePair, from: Part, to: Part): string | undefined {
  if (!to.generateName || from.name === to.name) return to.name;
  const columns =
    "columns" in from ? (from.columns as readonly unknown[]).filter((key) => typeof key === "string") : [];
  const generated = storedName(
    to.generateName(table.name.name, columns, from.kind === "foreignKey" ? from.references : undefined),
  );
  const isNeeded = [...declared.constraints, ...declared.indexes].some(({ name }) => name === from.name);
  return from.name === generated || HASHED_NAME.test(from.name ?? "") || isNeeded ? to.name : from.name;
}

function isSame(draft: Draft, pair: TablePair, from: Part, to: Part): boolean {
  const sameExpression = (stored?: string, declared?: string): boolean => {
    if (stored === undefined || declared === undefined) return stored === declared;
    // Over a new type the same text can mean something else, or nothing.
    if (readsChangingColumn(pair, from.uses ?? [])) return false;
    // The stored expression follows a renamed enum value, whatever the entity says.
    if (
      pair.from.columns.some(
        (column) => from.uses?.includes(column.name) && draft.matching.enumOf(column)?.renamed.size,
      )
    )
      return false;
    return draft.oracle.sameScalar(renameColumns(stored, pair.renamed), declared, columnsToCompareOn(pair));
  };
  // The server would drop it along with a column that it merely includes.
  if ("include" in from && pair.dropped.some(({ name }) => from.include?.includes(name))) return false;
  if ("columns" in from && "columns" in to) {
    // The server has each unique key of a partitioned table take in the partition key, which an entity may leave out.
    const forced =
      isUnique(from) && pair.from.form
        ? [pair.from, ...ancestorsOf(draft.matching.scope, pair.from)].flatMap((it) => it.partitionKey ?? [])
        : [];
    const isLeftOut = (key: unknown): boolean =>
      forced.some((name) => name === key && !to.columns.includes(pair.renamed.get(name) ?? name));
    if (
      !sameColumns(
        pair,
        (from.columns as readonly unknown[]).filter((key) => !isLeftOut(key)),
        to.columns,
      )
    )
      return false;
  }
  if (from.kind !== "check" && from.kind !== "index" && from.deferrable !== (to as typeof from).deferrable)
    return false;
  if (from.kind === "check" && to.kind === "check") return sameExpression(from.expression, to.expression);
  if (from.kind === "foreignKey" && to.kind === "foreignKey") return sameReference(draft, from, to);
  if (from.kind === "index" && to.kind === "index") {
    return (
      !from.notValid && !from.unique === !to.unique && from.using === to.using && sameExpression(from.where, to.where)
    );
  }
  if (from.kind === "exclusion" && to.kind === "exclusion") {
    const [stored, declared] = [exclusionParts(from.expression), exclusionParts(to.expression)];
    if (stored.frame !== declared.frame || stored.expressions.length !== declared.expressions.length) return false;
    return stored.expressions.map((sql, index) => sameExpression(sql, declared.expressions[index])).every(Boolean);
  }
  return true;
}

function sameColumns(pair: TablePair | undefined, stored: readonly unknown[], declared: readonly unknown[]): boolean {
  const newName = (name: unknown): unknown =>
    pair?.dropped.some((column) => column.name === name) ? undefined : (pair?.renamed.get(name as string) ?? name);
  return stored.length === declared.length && stored.every((name, index) => newName(name) === declared[index]);
}

function sameReference({ matching }: Draft, from: ForeignKey, to: ForeignKey): boolean {
  const target = matching.tableOf(from.references.table);
  const isDropped =
    !target && matching.droppedTables.some(({ name }) => nameKey(name) === nameKey(from.references.table));
  return (
    !isDropped &&
    nameKey(target?.to.name ?? from.references.table) === nameKey(to.references.table) &&
    sameColumns(target, from.references.columns, to.references.columns) &&
    from.onDelete === to.onDelete &&
    from.onUpdate === to.onUpdate
  );
}
