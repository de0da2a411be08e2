import { nameKey, storedName } from "../names";
import type { ForeignKey, Table } from "../schema";

export function foreignKeys({ constraints }: Table): ForeignKey[] {
  return constraints.filter((it) => it.kind === "foreignKey");
}

/** Whether the entity's relation would have the stored key's columns, if it still referred to the same ones. */
export function isSameRelation(stored: ForeignKey, { columnNamesFor }: ForeignKey): boolean {
  return stored.references.columns.every((referenced, index) =>
    columnNamesFor?.(referenced).some((name) => storedName(name) === stored.columns[index]),
  );
}

/**
 * TypeORM names a join column after the column that it refers to, so `crateNum` becomes `crateId` by itself. That is no
 * guess: the naming strategy gives both names for one relation.
 */
export function joinColumnRenames(
  from: Table,
  to: Table,
  declared: ReadonlyMap<string, string>,
  tableRenames: ReadonlyMap<string, string>,
): [string, string][] {
  const lacks = ({ columns }: Table, [name, other]: readonly string[]): boolean =>
    other === undefined && !columns.some((column) => column.name === name);
  const parentOf = ({ references }: ForeignKey): string => nameKey(references.table);
  const taken = new Set([...declared].flat());
  return foreignKeys(to).flatMap((key) => {
    if (!lacks(from, key.columns)) return [];
    const stored = foreignKeys(from).find(
      (it) =>
        lacks(to, it.columns) &&
        (tableRenames.get(parentOf(it)) ?? parentOf(it)) === parentOf(key) &&
        isSameRelation(it, key),
    );
    const names = [stored?.columns[0], key.columns[0]];
    if (names.some((name) => name === undefined || taken.has(name))) return [];
    for (const name of names) taken.add(name as string);
    return [names as [string, string]];
  });
}
