import type { Change } from "../change";
import { byName, enumOf, nameKey, sameName, showName } from "../names";
import type { Column } from "../schema";
import { SchemaError } from "../schema-error";
import { restoreInDowngrade } from "./extras";
import type { EnumPair, Matching } from "./match";
import type { Draft } from "./phases";
import { orderMemberRenames, orderRenames } from "./rename-order";

/** Values go or change places, which PostgreSQL cannot do to an existing type. */
function needsRebuild({ values, to }: EnumPair): boolean {
  return to.values.filter((value) => values.includes(value)).join("\0") !== values.join("\0");
}

export function holdsRebuiltEnum(matching: Matching, column: Column): boolean {
  const pair = matching.enumOf(column);
  return pair !== undefined && needsRebuild(pair);
}

/** Whether the column's definition, as the database has it, stops being valid along the way. */
export function holdsChangingEnum(matching: Matching, column: Column): boolean {
  const pair = matching.enumOf(column);
  return pair !== undefined && (needsRebuild(pair) || pair.renamed.size > 0 || !sameName(pair.from.name, pair.to.name));
}

/** Comes last, since how a value is added depends on whether the other changes use it. */
export function planEnums(draft: Draft): void {
  const { enums, createdEnums, droppedEnums, scope } = draft.matching;
  const moves = orderRenames(enums.map(({ from, to }) => ({ from: from.name, to: to.name })));
  draft.add(
    "renameEnums",
    moves.map(({ from, to }) => ({ kind: "renameEnum", enum: from, to })),
  );
  const later = draft.from("alterEnums");
  for (const pair of enums) {
    const name = pair.to.name;
    if (new Set(pair.values).size < pair.values.length) {
      throw new SchemaError(
        "rename",
        `a value of ${showName(name)} is renamed to one that exists\nTo merge two values, leave out --rename and fill in the map of op.alterEnum.`,
      );
    }
    draft.add(
      "renameEnums",
      orderMemberRenames(pair.renamed).map((move) => ({ kind: "renameEnumValue", enum: name, ...move })),
    );
    const added = pair.to.values.filter((value) => !pair.values.includes(value));
    const removed = pair.values.filter((value) => !pair.to.values.includes(value));
    if (removed.length > 0 && later.some((change) => writesRowsOf(draft.matching, change, pair))) {
      // The lookup rows have to give up a value before it can go.
      const both = [...pair.values, ...added];
      if (added.length > 0) draft.add("alterEnums", { kind: "alterEnum", enum: name, values: both, was: pair.values });
      draft.add("requireColumns", { kind: "alterEnum", enum: name, values: pair.to.values, was: both });
    } else if (needsRebuild(pair) || (added.length > 0 && later.some((change) => mayUse(change, pair, added)))) {
      draft.add("alterEnums", { kind: "alterEnum", enum: name, values: pair.to.values, was: pair.values });
    } else {
      draft.add("alterEnums", addValues(pair, added));
    }
  }
  // As early as its name is free, so that going back it is dropped after the views that used it are gone.
  const taken = byName([...scope.current.enums, ...scope.current.tables, ...scope.current.views]);
  for (const { name, values } of createdEnums)
    draft.add(taken.has(nameKey(name)) ? "createEnums" : "createSchemas", { kind: "createEnum", enum: name, values });
  const used = new Set(
    scope.current.tables.flatMap(({ columns }) => columns.flatMap(({ type }) => enumOf(type) ?? [])).map(nameKey),
  );
  for (const { name, values } of droppedEnums) {
    draft.add("dropEnums", { kind: "dropEnum", enum: name, was: values });
    if (!used.has(nameKey(name)) && taken.has(nameKey(name))) draft.undeclared.push(`enum:${showName(name)}`);
    const stored = enums.find(({ to }) => sameName(to.name, name))?.from.name ?? name;
    restoreInDowngrade(draft, stored, draft.oracle.extrasOf(stored));
  }
}

function writesRowsOf(matching: Matching, change: Change, type: EnumPair): boolean {
  if (change.kind !== "updateRows" && change.kind !== "deleteRows") return false;
  return matching.tables.some(
    ({ from, to }) =>
      sameName(to.name, change.table) && from.columns.some((column) => matching.enumOf(column) === type),
  );
}

function addValues({ to, values }: EnumPair, added: readonly string[]): Change[] {
  return added.map((value, count) => ({
    kind: "addEnumValue",
    enum: to.name,
    value,
    before: to.values.slice(to.values.indexOf(value)).find((next) => values.includes(next)),
    was: to.values.filter((it) => values.includes(it) || added.slice(0, count).includes(it)),
  }));
}

/** A value added to an existing type cannot be used before the commit. In doubt, the type is rebuilt. */
function mayUse(change: Change, { to }: EnumPair, added: readonly string[]): boolean {
  if (
    change.kind === "alterColumn" &&
    change.patch.type !== undefined &&
    nameKey(enumOf(change.patch.type) ?? { name: "" }) === nameKey(to.name)
  )
    return true;
  let found = false;
  JSON.stringify(change, (key, value: unknown) => {
    if (key === "was") return undefined;
    const isLabel = (label: string): boolean =>
      typeof value === "string" &&
      (["default", "expression", "where", "query", "generated"].includes(key)
        ? value.includes(label.replaceAll("'", "''"))
        : change.kind.endsWith("Rows") && value.includes(label));
    found ||= added.some(isLabel);
    return value;
  });
  return found;
}
