import { byName, enumOf, nameKey, sameName, sameType, showName } from "../names";
import type { Column, Part, Table } from "../schema";
import { spelling } from "../sql/expression";
import { dependenciesFirst } from "./dependency-order";
import type { Scope } from "./scope";

/** A table of the database, its entity, and its columns' new names by old. */
export interface Mapped {
  readonly from: Table;
  readonly to: Table;
  readonly renamed: ReadonlyMap<string, string>;
}

const allTables = ({ current, others }: Scope): Table[] => [...current.tables, ...others.tables];

/** The tables that a table is a partition of or inherits from, at any distance and the nearest first. */
export function ancestorsOf(scope: Scope, table: Table): Table[] {
  if (!table.parents?.[0]) return [];
  const parents = allTables(scope).filter(({ name }) => table.parents?.some((it) => sameName(it, name)));
  return [...new Set([...parents, ...parents.flatMap((parent) => ancestorsOf(scope, parent))])];
}

export function heirsOf(scope: Scope, table: Table): Table[] {
  if (!table.form) return [];
  const heirs = allTables(scope).filter(({ parents }) => parents?.some((it) => sameName(it, table.name)));
  return [...new Set([...heirs, ...heirs.flatMap((heir) => heirsOf(scope, heir))])];
}

/**
 * The entity of a partition or of an inheriting table repeats what the parent's says, and the server passes each change
 * of the parent on. So what comes from a parent is taken out of the comparison. Parents come first in the result.
 */
export function alignHeirs(scope: Scope, mapped: readonly Mapped[], notices: string[]): Mapped[] {
  const aligned = new Map<string, Mapped>();
  const named = mapped.map((it) => ({ name: it.from.name, it }));
  for (const { it } of dependenciesFirst(named, ({ it }) => ancestorsOf(scope, it.from).map(({ name }) => name))) {
    const ancestors = ancestorsOf(scope, it.from).flatMap(({ name }) => aligned.get(nameKey(name)) ?? []);
    aligned.set(nameKey(it.from.name), it.from.parents?.[0] ? align(it, ancestors, notices) : it);
  }
  return [...aligned.values()];
}

function align({ from, to, renamed: own }: Mapped, ancestors: readonly Mapped[], notices: string[]): Mapped {
  const renamed = new Map([...own, ...ancestors.flatMap((it) => [...it.renamed])]);
  const newName = ({ name }: Column): string => renamed.get(name) ?? name;
  const declaredAbove = (name: string): Column | undefined =>
    ancestors.flatMap((it) => it.to.columns).find((it) => it.name === name);
  const isDroppedAbove = (column: Column): boolean =>
    !declaredAbove(newName(column)) && ancestors.some((it) => it.from.columns.some(({ name }) => name === column.name));

  const withInheritedType = (column: Column): Column => {
    const above = declaredAbove(column.name);
    const source = above ?? from.columns.find((it) => it.inherited && newName(it) === column.name);
    if (!source || sameType(source.type, column.type)) return column;
    // TypeORM names an enum after each table that has the column.
    if (enumOf(source.type) && enumOf(column.type)) return { ...column, type: source.type };
    if (!above) return column;
    notices.push(
      `${showName(to.name)}.${column.name} has the type of its parent table's column, whatever its own entity says.`,
    );
    return { ...column, type: source.type };
  };
  const passedDown = new Set(
    ancestors
      .flatMap((it) => [...it.to.constraints, ...it.to.indexes])
      .filter(({ kind }) => from.form === "partition" || kind === "check")
      .map(meaning),
  );
  const isOwn = (part: Part): boolean => !passedDown.has(meaning(part));
  const isCompared = ({ inherited, exotic }: Part): boolean => !inherited || exotic === true || ancestors.length === 0;
  return {
    renamed,
    from: {
      ...from,
      // An entity need not map every column that its table inherits.
      columns: from.columns.filter(
        (it) => !it.inherited || isDroppedAbove(it) || to.columns.some(({ name }) => name === newName(it)),
      ),
      constraints: from.constraints.filter(isCompared),
      indexes: from.indexes.filter(isCompared),
    },
    to: {
      ...to,
      columns: to.columns.map(withInheritedType),
      constraints: to.constraints.filter(isOwn),
      indexes: to.indexes.filter(isOwn),
    },
  };
}

function meaning(part: Part): string {
  return JSON.stringify({ ...part, name: undefined, redundant: undefined }, (key, value: unknown) =>
    (key === "expression" || key === "where") && typeof value === "string" ? spelling(value) : value,
  );
}

/** The scope with the entities as they were aligned. An enum that only an heir named gives way to its parent's. */
export function withAligned(scope: Scope, before: readonly Mapped[], after: readonly Mapped[]): Scope {
  if (!after.some(({ from }) => from.parents?.[0])) return scope;
  const aligned = byName(after.map(({ to }) => to));
  const tables = scope.desired.tables.map((table) => aligned.get(nameKey(table.name)) ?? table);
  const declared = byName(scope.desired.enums);
  for (const { to } of before) {
    to.columns.forEach(({ type }, index) => {
      const values = declared.get(nameKey(enumOf(type) ?? { name: "" }))?.values;
      const name = enumOf(aligned.get(nameKey(to.name))?.columns[index]?.type ?? "");
      if (values && name && !declared.has(nameKey(name))) declared.set(nameKey(name), { name, values });
    });
  }
  const used = new Set(tables.flatMap(({ columns }) => columns.flatMap(({ type }) => enumOf(type) ?? [])).map(nameKey));
  return {
    ...scope,
    desired: { ...scope.desired, tables, enums: [...declared.values()].filter(({ name }) => used.has(nameKey(name))) },
  };
}
