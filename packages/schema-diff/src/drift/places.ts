import type { Change } from "../change";
import { showKey } from "../changes/index-change";
import { nameKey } from "../names";
import type { ObjectName, Part } from "../schema";

// A place is a column of a table, as a key. A step and a difference that share one may be in each other's way.

export function placesIn(table: ObjectName, columns: readonly string[]): string[] {
  return columns.map((column) => `${nameKey(table)}\0${column}`);
}

export function placesOfPart(table: ObjectName, part: Part): string[] {
  return [
    ...placesIn(table, "columns" in part ? part.columns.map(showKey) : (part.uses ?? [])),
    ...(part.kind === "foreignKey" ? placesIn(part.references.table, part.references.columns) : []),
  ];
}

export function placesOfChange(change: Change): string[] {
  switch (change.kind) {
    case "addColumn":
      return placesIn(change.table, [change.column.name]);
    case "alterColumn":
    case "dropColumn":
    case "renameColumn":
      return placesIn(change.table, [change.column]);
    case "addConstraint":
      return placesOfPart(change.table, change.constraint);
    case "createIndex":
      return placesOfPart(change.table, change.index);
    default:
      return [];
  }
}
