import type { Change } from "../change";
import type { ColumnPatch } from "../changes/column";
import { sameName, showName } from "../names";
import type { Attached, Column } from "../schema";
import { namesIn, renameColumns, spelling } from "../sql/expression";
import { readLiteral } from "../sql/literal";
import { holdsChangingEnum, holdsRebuiltEnum } from "./enums";
import type { ColumnPair, TablePair } from "./match";
import type { Draft, Phase } from "./phases";
import { orderMemberRenames } from "./rename-order";
import { asAttached } from "./scope";

export function planColumns(draft: Draft, pair: TablePair, rows: readonly Change[]): void {
  const table = pair.to.name;
  draft.add(
    "renameColumns",
    orderMemberRenames(pair.renamed).map(({ from, to }) => ({ kind: "renameColumn", table, column: from, to })),
  );
  for (const column of pair.added) planAdd(draft, pair, column, rows);
  planDrops(draft, pair);
  for (const column of pair.columns) planAlter(draft, pair, column, rows);
}

/** The table's columns under their new names, with the types that the database knows today. */
export function columnsToCompareOn(pair: TablePair): { name: string; columns: Column[] } {
  return { name: pair.to.name.name, columns: pair.columns.map(({ from, to }) => ({ ...from, name: to.name })) };
}

/** Whether an expression that the database holds reads a column that goes or changes its type. */
export function readsChangingColumn({ columns, dropped }: TablePair, names: Iterable<string>): boolean {
  const changing = [...dropped, ...columns.filter(({ retyped }) => retyped).map(({ from }) => from)];
  return changing.length > 0 && [...names].some((name) => changing.some((column) => column.name === name));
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
    draft.add("addColumns", { kind: "addColumn", table, column: { ...column, nullable: true } });
    draft.add("requireColumns", {
      kind: "alterColumn",
      table,
      column: column.name,
      patch: { nullable: false },
      was: { nullable: true },
    });
  } else {
    draft.add(column.generated === undefined ? "addColumns" : "generateColumns", { kind: "addColumn", table, column });
  }
}

function planDrops(draft: Draft, pair: TablePair): void {
  if (pair.dropped.length === 0) return;
  const declared = new Set([...pair.to.indexes, ...pair.to.constraints].map(({ name }) => name));
  const exotic = [...pair.from.indexes, ...pair.from.constraints].filter(
    ({ exotic, name }) => exotic && !declared.has(name),
  );
  const attached = new Set([...(pair.from.attached ?? []), ...exotic.map(asAttached)]);
  const takeAttached = (column: Column): Attached[] =>
    [...attached].filter((it) => it.columns.includes(column.name) && attached.delete(it));
  // Generated columns go before the columns that they read.
  for (const column of pair.dropped.toSorted(
    (a, b) => Number(a.generated === undefined) - Number(b.generated === undefined),
  )) {
    const lost = takeAttached(column);
    for (const { kind, name } of lost) {
      const place = `${showName(pair.from.name)}.${column.name}`;
      const isDropped = kind === "index" || kind === "constraint";
      draft.notices.push(
        isDropped
          ? `The ${kind} ${name} goes with the column ${place}.`
          : `${place} cannot be dropped while the ${kind} ${name} uses it. Change that first.`,
      );
    }
    const isInTheWay =
      column.generated !== undefined ||
      lost.length > 0 ||
      [...pair.renamed.values()].includes(column.name) ||
      holdsChangingEnum(draft.matching, column);
    draft.add(isInTheWay ? "dropWhatIsInTheWay" : "dropColumns", {
      kind: "dropColumn",
      table: (isInTheWay ? pair.from : pair.to).name,
      column: column.name,
      was: column,
      attached: lost.filter(({ kind }) => kind === "index" || kind === "constraint"),
    });
  }
}

function planAlter(draft: Draft, pair: TablePair, column: ColumnPair, rows: readonly Change[]): void {
  const { from, to, renamed, retyped } = column;
  const keys: (keyof Column & keyof ColumnPatch)[] = [];
  const numbered = sameNumbering(column);
  if (retyped) keys.push("type");
  if (renamed.collation !== to.collation) keys.push("collation");
  if (!numbered) keys.push("numbering");
  if (renamed.nullable !== to.nullable) keys.push("nullable");
  if (renamed.comment !== to.comment) keys.push("comment");
  const [oldDefault, newDefault] = [renamed.numbering ? undefined : renamed.default, to.default];
  const sequenceStays = numbered && (renamed.numbering ?? to.numbering) !== undefined;
  if (!sequenceStays && (oldDefault ?? newDefault) !== undefined && (retyped || !sameDefault(draft, pair, column)))
    keys.push("default");
  if (keys.length === 0 && from.generated === undefined && to.generated === undefined) return;

  const valuesOf = (side: Column): ColumnPatch => Object.fromEntries(keys.map((key) => [key, side[key] ?? null]));
  let [patch, was] = [valuesOf(to), valuesOf({ ...renamed, default: oldDefault })];
  const derived = from.generated !== undefined && to.generated !== undefined;
  const alter = (phase: Phase, patch: ColumnPatch, was: ColumnPatch): void => {
    const [table, { name, type }] = phase === "releaseColumns" ? [pair.from.name, from] : [pair.to.name, to];
    if (Object.keys(patch).length > 0)
      draft.add(phase, { kind: "alterColumn", table, column: name, patch, was, type, derived });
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
      { generated: from.generated, ...(regenerate && retyped && { type: from.type }) },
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
}

function omit(patch: ColumnPatch, key: keyof ColumnPatch): ColumnPatch {
  return Object.fromEntries(Object.entries(patch).filter(([name]) => name !== key));
}

function readsRebuiltEnum({ matching }: Draft, pair: TablePair, expression: string): boolean {
  const names = namesIn(expression);
  return pair.from.columns.some((column) => names.has(column.name) && holdsChangingEnum(matching, column));
}

/** A column that draws on a sequence counts as serial, whether or not it owns it and whichever way the entity says so. */
function sameNumbering({ from, to }: ColumnPair): boolean {
  const draws = ({ numbering, default: sql }: Column): boolean =>
    numbering === "serial" || namesIn(sql ?? "").has("nextval");
  if (from.numbering === to.numbering) return true;
  if (to.numbering === "serial") return draws(from);
  return (
    from.numbering === "serial" &&
    draws(to) &&
    [...namesIn(from.default?.replaceAll("'", "") ?? "")].every(
      (name) => name === "regclass" || to.default?.includes(name),
    )
  );
}

function sameDefault(draft: Draft, pair: TablePair, { from, to, renamed }: ColumnPair): boolean {
  if (renamed.default === undefined || to.default === undefined || renamed.numbering) return false;
  const isTemporal = typeof to.type === "string" && /^(time|date$)/.test(to.type);
  if (
    isTemporal &&
    /^(now|today|tomorrow|yesterday)(\(\))?$/i.test(readLiteral(to.default)?.text ?? "") &&
    readLiteral(renamed.default)
  ) {
    draft.notices.push(
      `The default of ${showName(pair.to.name)}.${to.name} is the text ${to.default}, which the server fixed at ${renamed.default}. For the time of each insert, write default: () => "now()".`,
    );
    return true;
  }
  if (to.defaultAsWritten !== undefined && spelling(to.defaultAsWritten) === spelling(renamed.default)) return true;
  return draft.oracle.sameScalar(renamed.default, to.default, { name: "", columns: [] }, from.type);
}

function sameGeneration({ oracle }: Draft, pair: TablePair, { from, to }: ColumnPair): boolean {
  if (from.generated === undefined || to.generated === undefined) return false;
  return oracle.sameScalar(
    renameColumns(from.generated, pair.renamed),
    to.generated,
    columnsToCompareOn(pair),
    from.type,
  );
}
