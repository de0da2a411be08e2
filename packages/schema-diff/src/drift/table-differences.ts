import { changedProperties, sameGeneration } from "../diff/column-comparison";
import { isUnique } from "../diff/guarantees";
import { ancestorsOf } from "../diff/heirs";
import { foreignKeys } from "../diff/join-columns";
import type { ColumnPair, TablePair } from "../diff/match";
import { finalName, matchParts } from "../diff/part-matching";
import type { Draft } from "../diff/phases";
import type { Column, Part, Table } from "../schema";
import { namesIn } from "../sql/expression";
import type { Difference } from "./difference";
import type { Naming, Side } from "./naming";
import { placesIn, placesOfPart } from "./places";
import {
  bothSides,
  commentOf,
  defaultOf,
  expressionOf,
  lineOf,
  ONLY_DECLARED,
  ONLY_STORED,
  partOf,
  typeOf,
} from "./wording";

export function tableDifferences(draft: Draft, pair: TablePair): Difference[] {
  const { from, to } = pair;
  const comment: Difference = {
    line: about(from, () => `table comment, ${bothSides(commentOf(from), commentOf(to))}`),
    allow: (it) => it.amend(to, () => ({ comment: from.comment })),
  };
  return [
    ...(from.comment === to.comment ? [] : [comment]),
    ...pair.dropped
      .filter(({ inherited }) => inherited !== "only")
      .map((column): Difference => ({
        line: about(from, () => `column ${column.name}, ${ONLY_STORED}`),
        allow: (it) => it.ignore(column),
        places: placesIn(to.name, [...namesIn(column.generated ?? "")]),
      })),
    ...pair.added.map((column): Difference => ({
      line: about(from, () => `column ${column.name} ${typeOf(column)}, ${ONLY_DECLARED}`),
      allow: (it) => it.remove(column),
      places: placesIn(to.name, [column.name]),
    })),
    ...pair.columns.flatMap((column) => columnDifferences(draft, pair, column)),
    ...partDifferences(draft, pair),
  ];
}

function about(stored: Table, what: (naming: Naming) => string): Difference["line"] {
  return (naming) => lineOf(naming.table(stored.name, "from"), what(naming));
}

function columnDifferences(draft: Draft, pair: TablePair, column: ColumnPair): Difference[] {
  const { matching } = draft;
  const { from, to, renamed } = column;
  const { collation, nullable, comment, numbering, generated } = renamed;
  const type = matching.scope.desired.enums.some((it) => it === matching.enumOf(from)?.to) ? renamed.type : from.type;
  // Another type alone would have the default set again.
  const changed = changedProperties(draft, pair, { ...column, to: { ...to, type, collation }, retyped: false });
  const found: Difference[] = [];
  function note(sides: string, stored: Partial<Column>, table = pair.from): void {
    found.push({
      line: about(table, (naming) => `column ${naming.column(pair.from.name, from.name, "from")}, ${sides}`),
      allow: (it) => it.amend(to, () => stored),
      places: "comment" in stored ? [] : placesIn(pair.to.name, [to.name]),
    });
  }
  const both = (show: (it: Column, side: Side) => string): string => bothSides(show(from, "from"), show(to, "to"));
  if (column.retyped) {
    // An inherited column has its parent's type, so the two share a line.
    const origin = ancestorsOf(matching.scope, pair.from).findLast(({ columns }) =>
      columns.some(({ name }) => name === from.name),
    );
    note(bothSides(typeOf(from, to), typeOf(to, from)), { type, collation }, origin);
  }
  if (changed.includes("nullable"))
    note(
      both((it) => (it.nullable ? "nullable" : "not null")),
      { nullable },
    );
  if (changed.includes("default") || changed.includes("numbering"))
    note(`default ${both(defaultOf)}`, { default: renamed.default, defaultAsWritten: undefined, numbering });
  if (changed.includes("comment")) note(`comment ${both(commentOf)}`, { comment });
  if ((from.generated ?? to.generated) !== undefined && !sameGeneration(draft, pair, column)) {
    const show = ({ generated: sql }: Column, side: Side): string =>
      sql === undefined ? "not generated" : `generated as (${expressionOf(sql, side)})`;
    note(both(show), { generated });
  }
  return found;
}

export function partDifferences(draft: Draft, given: TablePair): Difference[] {
  // A part is not different merely because one of its columns is.
  const pair = { ...given, dropped: [], columns: given.columns.map((it) => ({ ...it, retyped: false })) };
  const { kept, dropped, added } = matchParts(draft, pair);
  const stored = (part: Part, naming: Naming): string => partOf(pair.from.name, part, "from", naming);
  const declared = (part: Part, naming: Naming): string => partOf(pair.to.name, part, "to", naming);
  const placesOf = (part: Part): string[] =>
    part.kind === "foreignKey" || isUnique(part) ? placesOfPart(pair.to.name, part) : [];
  const found: Difference[] = [];
  const unpaired = new Set(added);
  for (const from of dropped) {
    const to = [...unpaired].find((it) => isInPlaceOf(pair, from, it));
    if (to) unpaired.delete(to);
    found.push({
      line: about(pair.from, (it) =>
        to ? bothSides(stored(from, it), declared(to, it)) : `${stored(from, it)}, ${ONLY_STORED}`,
      ),
      allow(allowance) {
        allowance.ignore(from);
        if (to) allowance.remove(to);
      },
      places: placesOf(to ?? from),
    });
  }
  // An ignored foreign key is still a relation, whose values follow its parent's, if they are in the database at all.
  const taken = [...given.added.map(({ name }) => name), ...foreignKeys(pair.from).flatMap(({ columns }) => columns)];
  const isRelation = (part: Part): boolean =>
    part.kind === "foreignKey" && !part.columns.some((it) => taken.includes(it));
  for (const to of unpaired)
    found.push({
      line: about(pair.from, (it) => `${declared(to, it)}, ${ONLY_DECLARED}`),
      allow: (it) => (isRelation(to) ? it.ignore(to) : it.remove(to)),
      places: placesOf(to),
    });
  for (const { from, to } of kept.filter(({ from }) => !from.inherited)) {
    if (finalName(pair, from, to) !== from.name)
      found.push({
        line: about(
          pair.from,
          (it) => `${stored(from, it)}, named ${to.generateName ? "otherwise" : to.name} in the entities`,
        ),
        allow: (it) => it.amend(to, () => ({ name: from.name, generateName: undefined })),
      });
    if (from.notValid)
      found.push({
        line: about(pair.from, (it) => `${stored(from, it)}, valid in the entities`),
        allow: (it) => it.ignore(from, to),
      });
  }
  return found;
}

/** Whether mending one without the other would be wrong. Parts that are only alike can both exist. */
function isInPlaceOf({ renamed }: TablePair, from: Part, to: Part): boolean {
  if (from.name === to.name) return true;
  if (from.kind !== "foreignKey" || to.kind !== "foreignKey")
    return from.kind === "primaryKey" && to.kind === from.kind;
  return from.columns.map((name) => renamed.get(name) ?? name).join() === to.columns.join();
}
