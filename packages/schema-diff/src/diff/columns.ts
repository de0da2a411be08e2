import type { Change } from "../change";
import type { ColumnPatch } from "../changes/column";
import { losesGuarantee } from "../hazard";
import { sameName, showName } from "../names";
import type { Column, ObjectName } from "../schema";
import { dependsOnTimeZone } from "../sql/column-type";
import { namesIn } from "../sql/expression";
import { changedProperties, leavesDomain, readsChangingColumn, sameGeneration } from "./column-comparison";
import { planDrops } from "./dropped-columns";
import { holdsChangingEnum, holdsRebuiltEnum } from "./enums";
import { restoreInDowngrade } from "./extras";
import { isUnique } from "./guarantees";
import { addedAbove, asParentsLeaveIt, isRenamedAbove, keepHeirsDefaults } from "./inherited-columns";
import type { ColumnPair, TablePair } from "./match";
import type { Draft, Phase } from "./phases";
import { orderMemberRenames } from "./rename-order";

export function planColumns(draft: Draft, pair: TablePair, rows: readonly Change[]): void {
  const table = pair.to.name;
  const renamed = new Map([...pair.renamed].filter(([name]) => !isRenamedAbove(draft, pair, name)));
  draft.add(
    "renameColumns",
    orderMemberRenames(renamed).map(({ from, to }) => ({ kind: "renameColumn", table, column: from, to })),
  );
  for (const column of pair.added) {
    const given = addedAbove(draft, pair, column);
    if (given) planAlter(draft, pair, given, rows);
    else planAdd(draft, pair, column, rows);
  }
  planDrops(draft, pair);
  for (const column of pair.columns) planAlter(draft, pair, asParentsLeaveIt(draft, pair, column), rows);
}

function isFilledByLookup({ to }: TablePair, column: string, rows: readonly Change[]): boolean {
  return rows.some(
    (change) => change.kind === "updateRows" && sameName(change.table, to.name) && Object.hasOwn(change.set, column),
  );
}

function planAdd(draft: Draft, pair: TablePair, column: Column, rows: readonly Change[]): void {
  const table = pair.to.name;
  if (
    !column.nullable &&
    column.default === undefined &&
    !column.numbering &&
    isFilledByLookup(pair, column.name, rows)
  ) {
    addThenRequire(draft, table, column);
  } else {
    draft.add(column.generated === undefined ? "addColumns" : "generateColumns", { kind: "addColumn", table, column });
  }
}

/** For a required column that a step in between fills. */
export function addThenRequire(draft: Draft, table: ObjectName, column: Column): void {
  draft.add("addColumns", { kind: "addColumn", table, column: { ...column, nullable: true } });
  draft.add("requireColumns", {
    kind: "alterColumn",
    table,
    column: column.name,
    patch: { nullable: false },
    was: { nullable: true },
  });
}

function planAlter(draft: Draft, pair: TablePair, column: ColumnPair, rows: readonly Change[]): void {
  const { from, to, renamed, retyped } = column;
  const keys = changedProperties(draft, pair, column);
  const flattens = leavesDomain(column);
  const oldDefault = renamed.numbering ? undefined : renamed.default;
  if (keys.length === 0 && from.generated === undefined && to.generated === undefined) return;

  const valuesOf = (side: Column): ColumnPatch => Object.fromEntries(keys.map((key) => [key, side[key] ?? null]));
  let [patch, was] = [valuesOf(to), valuesOf({ ...renamed, default: oldDefault })];
  if (retyped && from.domain)
    [patch, was] = [flattens ? patch : { ...patch, type: from.domain.type }, { ...was, type: from.domain.type }];
  if (retyped && to.generated === undefined && dependsOnTimeZone(from.type, to.type))
    [patch, was] = [
      { ...patch, timeZone: "UTC" },
      { ...was, timeZone: "UTC" },
    ];
  // The sequence was there before, so going back only takes the default away again.
  if (from.hasIdleSequence && to.numbering === "serial" && keys.includes("numbering"))
    was = { ...omit(was, "numbering"), default: oldDefault ?? null };
  if (patch.numbering === null)
    restoreInDowngrade(draft, pair.from.name, draft.oracle.extrasOf(pair.from.name, "sequence", from.name));
  const derived = from.generated !== undefined && to.generated !== undefined;
  const alter = (phase: Phase, patch: ColumnPatch, was: ColumnPatch): void => {
    const [table, { name, type }] = phase === "releaseColumns" ? [pair.from.name, from] : [pair.to.name, to];
    const domain = `the rules of the domain ${from.domain?.type} on ${showName(table)}.${name}`;
    const lost = [
      ...(flattens ? [domain] : []),
      ...(losesCaselessKey(pair, column) ? [`${showName(table)}.${name} is no longer unique whatever its case`] : []),
    ];
    const hazards = patch.type === undefined ? undefined : lost.map((what) => losesGuarantee(table, what));
    if (Object.keys(patch).length > 0)
      draft.add(phase, { kind: "alterColumn", table, column: name, patch, was, type, derived, hazards });
  };

  const inputsChange =
    from.generated !== undefined &&
    (readsChangingColumn(pair, namesIn(from.generated)) || readsRebuiltEnum(draft, pair, from.generated));
  const regenerate = to.generated !== undefined && (inputsChange || retyped || !sameGeneration(draft, pair, column));
  const release =
    from.generated !== undefined &&
    (to.generated === undefined || inputsChange || (regenerate && holdsChangingEnum(draft.matching, from)));
  if (release)
    alter(
      "releaseColumns",
      { generated: null },
      { generated: from.generated, ...(regenerate && retyped && { type: from.domain?.type ?? from.type }) },
    );
  if (regenerate) {
    // Going back, a released column gets its old type with its old expression, so its values need not convert.
    const { type: _type, ...untyped } = was;
    alter(
      "generateColumns",
      { ...patch, generated: to.generated },
      release ? { ...untyped, generated: null } : { ...was, generated: renamed.generated ?? null },
    );
    return;
  }

  if (patch.nullable === false && !to.numbering && isFilledByLookup(pair, to.name, rows)) {
    alter("requireColumns", { nullable: false }, { nullable: true });
    [patch, was] = [omit(patch, "nullable"), omit(was, "nullable")];
  }
  if (holdsRebuiltEnum(draft.matching, from) && retyped) {
    // It has to be out of the enum before values are taken away. Its new default may have to wait for new ones.
    const waits = typeof patch.default === "string" && typeof to.type === "object";
    alter("leaveEnums", waits ? { ...patch, default: null } : patch, was);
    if (waits) alter("alterColumns", { default: patch.default }, { default: null });
  } else if (holdsRebuiltEnum(draft.matching, from) && typeof was.default === "string") {
    alter("leaveEnums", { default: null }, { default: was.default });
    alter(
      "alterColumns",
      patch.default === null ? omit(patch, "default") : patch,
      patch.default === null ? omit(was, "default") : { ...was, default: null },
    );
  } else {
    alter("alterColumns", patch, was);
  }
  if (patch.default !== undefined) keepHeirsDefaults(draft, pair, column);
}

function losesCaselessKey({ from: table }: TablePair, { from, to }: ColumnPair): boolean {
  if (from.type !== "citext" || to.type === "citext") return false;
  return [...table.constraints, ...table.indexes].some((it) => isUnique(it) && it.columns.includes(from.name));
}

function omit(patch: ColumnPatch, key: keyof ColumnPatch): ColumnPatch {
  return Object.fromEntries(Object.entries(patch).filter(([name]) => name !== key));
}

function readsRebuiltEnum({ matching }: Draft, pair: TablePair, expression: string): boolean {
  const names = namesIn(expression);
  return pair.from.columns.some((column) => names.has(column.name) && holdsChangingEnum(matching, column));
}
