import type { Change } from "../change";
import { deleteRows, pick, whereKey, type Row } from "../changes/row";
import { showName } from "../names";
import type { Column, Table } from "../schema";
import { SchemaError } from "../schema-error";
import { typeFamily } from "../sql/column-type";
import { dependenciesFirst } from "./dependency-order";

/** The declared and the stored rows of a lookup table, both as the server prints them. */
export interface LookupRows {
  readonly table: Table;
  readonly key: readonly string[];
  readonly declared: readonly Row[];
  readonly stored: readonly Row[];
  readonly keepUndeclared: boolean;
  /** The tables whose rows are deleted or changed along with one of these. */
  readonly reaches: readonly string[];
  /** A foreign key to the table has an ON UPDATE action. */
  readonly passesUpdatesOn: boolean;
}

type Update = Extract<Change, { kind: "updateRows" }>;

/** Inserts and updates with parents first, then deletes with children first. */
export function diffLookups(lookups: readonly LookupRows[]): Change[] {
  const ordered = dependenciesFirst(
    lookups.map((lookup) => ({ name: lookup.table.name, lookup })),
    ({ lookup }) => lookup.table.constraints.flatMap((it) => (it.kind === "foreignKey" ? [it.references.table] : [])),
  ).map(({ lookup }) => diffRows(lookup));
  return [...ordered.flatMap(({ writes }) => writes), ...ordered.toReversed().flatMap(({ deletes }) => deletes)];
}

function diffRows({ table, key, declared, stored, keepUndeclared, reaches, passesUpdatesOn }: LookupRows): {
  writes: Change[];
  deletes: Change[];
} {
  const print = (row: Row, columns: readonly string[]): string =>
    JSON.stringify(columns.map((column) => row[column] ?? null));
  const remaining = new Map(stored.map((row) => [print(row, key), row]));
  const keyColumns = key.flatMap((name) => table.columns.find((column) => column.name === name) ?? []);
  const seen = new Set<string>();
  const inserted: Row[] = [];
  const updates: Update[] = [];
  for (const row of declared) {
    const id = print(row, key);
    if (seen.has(id))
      throw new SchemaError(
        "data-source",
        `two lookup rows of ${showName(table.name)} have the key ${id}\nGive each row its own.`,
      );
    seen.add(id);
    const old = remaining.get(id);
    remaining.delete(id);
    if (!old) {
      inserted.push(row);
      continue;
    }
    const changed = Object.keys(row).filter(
      (column) => print(row, [column]) !== print(old, [column]) || !Object.hasOwn(old, column),
    );
    const was = Object.fromEntries(changed.map((column) => [column, old[column] ?? null]));
    if (changed.length > 0)
      updates.push({
        kind: "updateRows",
        table: table.name,
        where: whereKey(row, keyColumns),
        set: pick(row, changed),
        was,
      });
  }

  // A row that gives up a unique value has to do so before another takes it; one that points at a new row, after.
  const uniques = [...table.constraints, ...table.indexes].flatMap((it) =>
    it.kind === "unique" || it.kind === "primaryKey" || (it.kind === "index" && it.unique)
      ? [it.columns as string[]]
      : [],
  );
  const isInTheWay = (old: Row): boolean =>
    uniques.some((columns) => declared.some((row) => print(row, columns) === print(old, columns)));
  const pointers = table.constraints.flatMap((it) => (it.kind === "foreignKey" ? it.columns : []));
  const points = ({ set }: Update): boolean => pointers.some((column) => Object.hasOwn(set, column));
  const removed = keepUndeclared ? [] : [...remaining.values()];
  const deletes = (rows: readonly Row[]): Change[] =>
    deleteRows(table.name, rows, keyColumns).map((change) => ({ ...change, reaches }));
  const uniqueColumns = uniques.flat();
  const givesUpFor = ({ was = {} }: Update, { set }: Update): boolean =>
    uniqueColumns.some(
      (column) => set[column] != null && Object.hasOwn(was, column) && print(was, [column]) === print(set, [column]),
    );
  const named = updates.map((update, index) => ({ name: { name: String(index) }, update }));
  const inOrder = dependenciesFirst(named, (taker) =>
    named.filter((giver) => givesUpFor(giver.update, taker.update)).map(({ name }) => name),
  ).map(({ update }) => update);
  // In a ring, one row would take a value that another still has. That one holds a stand-in meanwhile.
  const parked: Update[] = [];
  inOrder.forEach((giver, place) => {
    const takers = inOrder.slice(0, place).filter((taker) => givesUpFor(giver, taker));
    if (takers.length === 0) return;
    const columns = table.columns.filter(
      ({ name }) =>
        uniqueColumns.includes(name) &&
        takers.some(({ set }) => Object.hasOwn(set, name)) &&
        Object.hasOwn(giver.set, name),
    );
    const set = Object.fromEntries(
      columns.map((column) => [
        column.name,
        standIn(column, [...stored, ...declared], parked.length) ??
          (column.nullable && !passesUpdatesOn ? null : undefined),
      ]),
    );
    // A null would be passed on for good. Without a stand-in, the server reports the clash.
    if (Object.values(set).includes(undefined)) return;
    parked.push({ ...giver, set, was: pick(giver.was ?? {}, Object.keys(set)) });
    inOrder[place] = { ...giver, was: { ...giver.was, ...set } };
  });
  return {
    writes: [
      ...deletes(removed.filter(isInTheWay)),
      ...parked,
      ...inOrder.filter((update) => !points(update)),
      ...(inserted.length > 0
        ? [{ kind: "insertRows", table: table.name, rows: inserted, key: keyColumns } as const]
        : []),
      ...inOrder.filter(points),
    ],
    deletes: deletes(removed.filter((row) => !isInTheWay(row))),
  };
}

/** A value that no row has. Undefined for a type that has none to spare. */
function standIn({ name, type }: Column, rows: readonly Row[], taken: number): unknown {
  const family = typeof type === "string" ? typeFamily(type) : "enum";
  const values = rows.map((row) => row[name]);
  if (family === "number")
    return values.reduce<number>((most, value) => Math.max(most, Math.ceil(Number(value))), 0) + 1 + taken;
  if (family !== "text") return undefined;
  return Array.from({ length: rows.length + taken + 1 }, (_, count) => `~${count}`).filter(
    (it) => !values.includes(it),
  )[taken];
}
