import type { ColumnPatch } from "../changes/column";
import { showName } from "../names";
import type { Column } from "../schema";
import { namesIn, renameColumns, spelling } from "../sql/expression";
import { readLiteral } from "../sql/literal";
import { equalTypes, type ColumnPair, type TablePair } from "./match";
import type { Draft } from "./phases";

/** The table's columns under their new names, with the types that the database knows today. */
export function columnsToCompareOn(pair: TablePair): { name: string; columns: Column[] } {
  return { name: pair.to.name.name, columns: pair.columns.map(({ from, to }) => ({ ...from, name: to.name })) };
}

/** Whether an expression that the database holds reads a column that goes or changes its type. */
export function readsChangingColumn({ columns, dropped }: TablePair, names: Iterable<string>): boolean {
  const changing = [...dropped, ...columns.filter(({ retyped }) => retyped).map(({ from }) => from)];
  return changing.length > 0 && [...names].some((name) => changing.some((column) => column.name === name));
}

type Property = keyof Column & keyof ColumnPatch;

/** What a step has to set, apart from a generated expression. */
export function changedProperties(draft: Draft, pair: TablePair, column: ColumnPair): Property[] {
  const { from, to, renamed, retyped } = column;
  const keys: Property[] = [];
  const numbered = sameNumbering(column);
  if (retyped) keys.push("type");
  if (renamed.collation !== to.collation) keys.push("collation");
  if (!numbered) keys.push("numbering");
  const isRequiredByDomain = from.domain?.isRequired === true && !leavesDomain(column) && !to.nullable;
  if (renamed.nullable !== to.nullable && !isRequiredByDomain) keys.push("nullable");
  if (renamed.comment !== to.comment) keys.push("comment");
  const hasDefault = ((renamed.numbering ? undefined : renamed.default) ?? to.default) !== undefined;
  const sequenceStays = numbered && (renamed.numbering ?? to.numbering) !== undefined;
  if (!sequenceStays && hasDefault && (retyped || !sameDefault(draft, pair, column))) keys.push("default");
  return keys;
}

export function leavesDomain({ from, renamed, to }: ColumnPair): boolean {
  return from.domain !== undefined && !equalTypes(renamed, to);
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

export function sameDefault(draft: Draft, pair: TablePair, { from, to, renamed }: ColumnPair): boolean {
  if (renamed.default === undefined && from.domain?.default !== undefined && to.default !== undefined)
    return draft.oracle.sameScalar(from.domain.default, to.default, { name: "", columns: [] }, from.type);
  if (renamed.default === undefined || to.default === undefined || renamed.numbering) return false;
  if (draft.oracle.callsRedefined(renamed.default)) return false;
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

export function sameGeneration({ oracle }: Draft, pair: TablePair, { from, to }: ColumnPair): boolean {
  if (from.generated === undefined || to.generated === undefined) return false;
  return oracle.sameScalar(
    renameColumns(from.generated, pair.renamed),
    to.generated,
    columnsToCompareOn(pair),
    from.type,
  );
}
