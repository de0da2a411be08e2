import type { EntityMetadata } from "typeorm";
import { nameKey, sameType, showName } from "../names";
import type { Column, Part, Table } from "../schema";

interface Mapping {
  readonly entity: EntityMetadata;
  readonly table: Table;
}

/**
 * One table for each name, with the columns, constraints and indexes of every entity that maps to it. Where they
 * disagree the first has its way, and a declared entity comes before a junction table that TypeORM derives.
 */
export function mergeTables(mappings: readonly Mapping[], notices: string[]): Table[] {
  const groups = new Map<string, Mapping[]>();
  for (const mapping of mappings.toSorted((a, b) => Number(a.entity.isJunction) - Number(b.entity.isJunction))) {
    const key = nameKey(mapping.table.name);
    groups.set(key, [...(groups.get(key) ?? []), mapping]);
  }
  return [...groups.values()].map((group) => merge(group, notices));
}

function merge(group: readonly Mapping[], notices: string[]): Table {
  const { name } = (group[0] as Mapping).table;
  const columns = new Map<string, Column>();
  const parts = new Map<string | undefined, Part>();
  for (const { entity, table } of group) {
    const disagree = (what: string): void => {
      if (!entity.isJunction)
        notices.push(
          `Two declarations of ${showName(name)} disagree on ${what}. The first is used, not that of ${entity.name}.`,
        );
    };
    for (const column of table.columns) {
      const first = columns.get(column.name);
      if (!first) columns.set(column.name, column);
      else if (!sameColumn(first, column)) disagree(`the column ${column.name}`);
    }
    for (const part of [...table.constraints, ...table.indexes]) {
      // A table has one primary key, whatever its name. No other part has an empty key.
      const key = part.kind === "primaryKey" ? "" : part.name;
      const first = parts.get(key);
      if (!first) parts.set(key, part);
      else if (describe(first) !== describe(part))
        disagree(part.kind === "primaryKey" ? "the primary key" : `${part.name}`);
    }
  }
  const all = [...parts.values()];
  return {
    name,
    columns: [...columns.values()],
    constraints: all.filter((part) => part.kind !== "index"),
    indexes: all.filter((part) => part.kind === "index"),
    looseKeys: group.flatMap(({ table }) => table.looseKeys ?? []),
    pathColumn: group.find(({ table }) => table.pathColumn)?.table.pathColumn,
    comment: group.find(({ table }) => table.comment)?.table.comment,
  };
}

function sameColumn(a: Column, b: Column): boolean {
  return sameType(a.type, b.type) && JSON.stringify({ ...a, type: 0 }) === JSON.stringify({ ...b, type: 0 });
}

function describe(part: Part): string {
  return JSON.stringify({ ...part, redundant: undefined });
}
