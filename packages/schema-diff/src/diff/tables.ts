import { createTable } from "../changes/table";
import { nameKey, showName } from "../names";
import type { Table } from "../schema";
import { dependenciesFirst } from "./dependency-order";
import { holdsChangingEnum } from "./enums";
import { beyondDefinition, noteTakenAlong, reattach, restoreInDowngrade, showAttached } from "./extras";
import { foreignKeys } from "./join-columns";
import type { Draft } from "./phases";
import { orderRenames } from "./rename-order";
import { asAttached } from "./scope";

export function planTables(draft: Draft): void {
  const { tables, createdTables, droppedTables, scope } = draft.matching;
  draft.add(
    "renameTables",
    orderRenames(tables.map(({ from, to }) => ({ from: from.name, to: to.name }))).map(({ from, to }) => ({
      kind: "renameTable",
      table: from,
      to,
    })),
  );
  for (const table of createdTables) draft.add("createTables", createTable(table));
  for (const { from, to } of tables) {
    if (from.comment === to.comment) continue;
    draft.add("alterColumns", {
      kind: "setTableComment",
      table: to.name,
      comment: to.comment ?? null,
      was: from.comment ?? null,
    });
  }
  if (droppedTables.length === 0) return;

  const wanted = new Set([
    ...scope.desired.tables.flatMap(namesTaken),
    ...scope.desired.enums.map(({ name }) => nameKey(name)),
  ]);
  // Children first, which spares dropping their foreign keys.
  const parentsFirst = dependenciesFirst(droppedTables.toReversed(), (table) =>
    foreignKeys(table).map(({ references }) => references.table),
  );
  for (const table of parentsFirst.toReversed()) {
    const isInTheWay =
      namesTaken(table).some((name) => wanted.has(name)) ||
      table.columns.some((column) => holdsChangingEnum(draft.matching, column));
    const attached = [...(table.attached ?? []), ...table.indexes.filter(({ exotic }) => exotic).map(asAttached)];
    const whole = { ...table, columns: [...table.columns, ...(table.ignoredColumns ?? [])] };
    draft.add(isInTheWay ? "dropWhatIsInTheWay" : "dropTables", { kind: "dropTable", table: table.name, was: table }, [
      ...createTable(whole),
      ...reattach(draft, table.attached ?? []),
    ]);
    restoreInDowngrade(
      draft,
      table.name,
      beyondDefinition(draft.oracle.extrasOf(table.name), [
        ...table.indexes,
        ...attached.filter(({ kind }) => kind === "index"),
      ]),
    );
    draft.undeclared.push(`table:${showName(table.name)}`);
    noteTakenAlong(draft, attached.map(showAttached), `the table ${showName(table.name)}`);
    for (const other of scope.others.tables) {
      if (
        !other.constraints.some(
          (it) => it.kind === "foreignKey" && nameKey(it.references.table) === nameKey(table.name),
        )
      )
        continue;
      draft.notices.push(
        `${showName(table.name)} cannot be dropped while ${showName(other.name)}, which is not compared, has a foreign key to it.`,
      );
    }
  }
}

/** Tables, indexes and types share one set of names in a schema. */
function namesTaken({ name, constraints, indexes }: Table): string[] {
  return [name, ...[...constraints, ...indexes].map((part) => ({ ...name, name: part.name ?? "" }))].map(nameKey);
}
