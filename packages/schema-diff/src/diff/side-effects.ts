import type { Change } from "../change";
import { canFail, rebuildsView, type Hazard } from "../hazard";
import { enumOf, nameKey, sameName, showName } from "../names";
import type { Column, ObjectName, Table, View } from "../schema";
import { heirsOf } from "./heirs";
import type { Matching } from "./match";

/** Gives each change the hazards that come of what surrounds its subject: materialized views over it, and partition keys. */
export function withSideEffects(matching: Matching, changes: readonly Change[]): Change[] {
  const { current, others } = matching.scope;
  const tables = [...current.tables, ...others.tables];
  // The views that the changes drop or make themselves are accounted for.
  const handled = new Set(changes.flatMap((it) => (it.kind === "dropView" ? nameKey(it.view) : [])));
  const views = [...current.views, ...others.views];
  const isAtRisk =
    views.some(({ materialized }) => materialized) || tables.some(({ partitionKey }) => partitionKey?.[0]);
  if (!isAtRisk) return [...changes];

  return changes.map((change) => {
    const columns = convertedBy(matching, tables, change);
    const reached = new Set<View>();
    const reach = (relation: ObjectName, column?: string): void => {
      for (const view of views) {
        const reads = view.reads?.some((it) => sameName(it.relation, relation) && (column ?? it.column) === it.column);
        if (!reads || reached.has(view) || (handled.has(nameKey(view.name)) && change.kind !== "createView")) continue;
        reached.add(view);
        reach(view.name);
      }
    };
    for (const [table, { name }] of columns) reach(table.name, name);
    if (change.kind === "createView" && change.temporarily) reach(change.view.name);
    const hazards: Hazard[] = [
      ...[...reached].flatMap(({ name, materialized }) =>
        materialized && !handled.has(nameKey(name)) ? rebuildsView(name) : [],
      ),
      ...partitionKeys(columns).map(([table, key]) =>
        canFail(
          table.name,
          `${key} is a partition key, whose type the server cannot change`,
          "Move the rows to a new partitioned table instead.",
        ),
      ),
    ];
    return hazards.length > 0 ? { ...change, hazards: [...(change.hazards ?? []), ...hazards] } : change;
  });
}

/** The terminal shows only the upgrade's hazards, and adding a value has none. */
export function enumNotices(matching: Matching, downgrade: readonly Change[]): string[] {
  const tables = [...matching.scope.current.tables, ...matching.scope.others.tables];
  return downgrade.flatMap((change) =>
    change.kind === "alterEnum"
      ? partitionKeys(convertedBy(matching, tables, change)).map(
          ([, key]) =>
            `The downgrade cannot take values out of ${showName(change.enum)}, since ${key} is a partition key. To leave them in, delete that step.`,
        )
      : [],
  );
}

function partitionKeys(columns: readonly [Table, Column][]): [Table, string][] {
  return columns.flatMap(([table, { name }]) =>
    table.partitionKey?.includes(name) ? [[table, `${showName(table.name)}.${name}`] as [Table, string]] : [],
  );
}

/** The columns of the database that get a new type, or are made anew. */
function convertedBy(matching: Matching, tables: readonly Table[], change: Change): [Table, Column][] {
  if (change.kind === "alterEnum") {
    const name = matching.enums.find(({ to }) => sameName(to.name, change.enum))?.from.name ?? change.enum;
    const holds = ({ type }: Column): boolean => sameName(enumOf(type) ?? { name: "" }, name);
    return tables.flatMap((table) => table.columns.filter(holds).map((column): [Table, Column] => [table, column]));
  }
  if (change.kind !== "alterColumn") return [];
  const { type, collation, translate, generated } = change.patch;
  if ((type ?? translate ?? generated ?? undefined) === undefined && collation === undefined) return [];
  const pair = matching.tables.find(({ to }) => sameName(to.name, change.table));
  const column = pair?.columns.find(({ to }) => to.name === change.column)?.from;
  return pair && column ? [pair.from, ...heirsOf(matching.scope, pair.from)].map((table) => [table, column]) : [];
}
