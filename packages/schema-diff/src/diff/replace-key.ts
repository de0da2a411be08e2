import type { Change } from "../change";
import type { ColumnPatch } from "../changes/column";
import { losesData } from "../hazard";
import { quoteName, showName, storedName } from "../names";
import type { Column } from "../schema";
import { foreignKeys } from "./join-columns";
import { holdersOf, type Holder, type Place } from "./key-links";
import { takeAlteration, translating } from "./key-steps";
import type { Matching } from "./match";
import type { Draft } from "./phases";

const INTEGERS: readonly unknown[] = ["smallint", "integer", "bigint"];

/** No cast leads from a number to a uuid or back, and the new type makes its own values. */
export function isReplaced(matching: Matching, place: Place): boolean {
  const { from, to } = place.column;
  const toUuid = INTEGERS.includes(from.type) && to.type === "uuid" && to.default !== undefined;
  const toNumber = from.type === "uuid" && INTEGERS.includes(to.type) && to.numbering !== undefined;
  if ((!toUuid && !toNumber) || from.inherited) return false;
  const has = ({ columns }: { columns: readonly string[] }): boolean => columns.includes(from.name);
  const isKey = place.pair.from.constraints.some((it) => (it.kind === "primaryKey" || it.kind === "unique") && has(it));
  return !foreignKeys(place.pair.from).some(has) && (isKey || holdersOf(matching, place).length > 0);
}

/** The new values are made in a spare column, from which the rows that refer to them get theirs. Going back does the same. */
export function planReplacement(draft: Draft, place: Place, holders: readonly Holder[]): void {
  const { pair, column } = place;
  const [table, { name }] = [pair.to.name, column.to];
  let spare = storedName(`new_${name}`);
  while ([...pair.from.columns, ...pair.to.columns].some((it) => it.name === spare)) spare = storedName(`_${spare}`);
  const moves = holders.map((holder) => {
    const translation = { parent: holder.parent, by: holder.by, take: spare };
    return translating(draft, holder, translation, translation);
  });
  const change = takeAlteration(draft, place);
  const loss = losesData(
    table,
    `every value of ${showName(table)}.${name} gives way to a new one, and only relations follow`,
  );
  const steps = (
    { type, default: sql }: Column,
    patch: ColumnPatch,
    was: ColumnPatch,
    way: "up" | "down",
  ): Change[] => {
    const made = type === "uuid" ? { default: sql ?? "gen_random_uuid()" } : { numbering: "serial" as const };
    return [
      { kind: "addColumn", table, column: { name: spare, type, nullable: false, ...made } },
      ...moves.map((move) => ({ ...move[way], isMet: true })),
      { ...change, patch: { ...patch, using: quoteName(spare) }, was, hazards: [loss] },
      { kind: "dropColumn", table, column: spare, isSpent: true },
    ];
  };
  const { patch, was = {} } = change;
  draft.add("translateKeys", steps(column.to, patch, was, "up"), steps(column.from, was, patch, "down"));
}
