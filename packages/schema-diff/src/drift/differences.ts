import { changedProperties, sameGeneration } from "../diff/column-comparison";
import { ancestorsOf } from "../diff/heirs";
import { foreignKeys } from "../diff/join-columns";
import type { ColumnPair, EnumPair, Matching, TablePair } from "../diff/match";
import type { Oracle } from "../diff/oracle";
import { finalName, matchParts } from "../diff/part-matching";
import { Draft } from "../diff/phases";
import { enumUses } from "../diff/scope";
import { asTablePair } from "../diff/views";
import { byName, nameKey, sameName, showName } from "../names";
import type { Column, ObjectName, Part, View } from "../schema";
import { quoteLiteral } from "../sql/literal";
import type { Allowance } from "./allowance";
import { bothSides, brief, defaultOf, ONLY_DECLARED, ONLY_STORED, partOf, typeOf } from "./wording";

/** One way in which the database is not as the entities say, which can be lived with or mended by itself. */
export interface Difference {
  /** Names the object and both sides, so that a further change to either makes another line. */
  readonly line: string;
  allow(allowance: Allowance): void;
}

/** Each line starts with the database's name of the table, view or enum. */
export function findDifferences(matching: Matching, oracle: Oracle): Difference[] {
  const draft = new Draft(matching, oracle);
  const { current, desired } = matching.scope;
  const [used, paired] = [enumUses(current.tables), new Set(matching.enums.map(({ from }) => from))];
  return [
    ...desired.extensions
      .filter((name) => !current.extensions.includes(name))
      .map((name) => difference({ name }, `extension, ${ONLY_DECLARED}`, (it) => it.doWithout(name))),
    ...matching.droppedTables.map((table) => difference(table.name, `table, ${ONLY_STORED}`, (it) => it.ignore(table))),
    // Whatever else its entity comes to say, such a table is missing in the same way.
    ...matching.createdTables.map((table) =>
      difference(table.name, `table, ${ONLY_DECLARED}`, (it) => it.remove(table)),
    ),
    ...matching.tables.flatMap((pair) => ofTable(draft, pair)),
    ...ofViews(draft),
    // Any other enum comes and goes with its columns.
    ...current.enums
      .filter((type) => !paired.has(type) && !type.usedElsewhere && !used.has(nameKey(type.name)))
      .map((type) => difference(type.name, `enum, ${ONLY_STORED}`, (it) => it.ignore(type))),
    ...matching.enums.filter(({ to }) => desired.enums.includes(to)).flatMap(ofEnum),
  ];
}

function difference(name: ObjectName, what: string, allow: Difference["allow"]): Difference {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  // A line has no line end in it, and starts with neither a space nor the mark of a comment.
  return { line: `${showName(name)}: ${what}`.replace(/^[\s#]|[\p{Cc}\u2028\u2029]/gu, escaped), allow };
}

function ofTable(draft: Draft, pair: TablePair): Difference[] {
  const { from, to } = pair;
  const comment = `table comment, ${bothSides(commentOf(from), commentOf(to))}`;
  return [
    ...(from.comment === to.comment
      ? []
      : [difference(from.name, comment, (it) => it.amend(to, () => ({ comment: from.comment })))]),
    ...pair.dropped
      .filter(({ inherited }) => inherited !== "only")
      .map((column) => difference(from.name, `column ${column.name}, ${ONLY_STORED}`, (it) => it.ignore(column))),
    ...pair.added.map((column) =>
      difference(from.name, `column ${column.name} ${typeOf(column)}, ${ONLY_DECLARED}`, (it) => it.remove(column)),
    ),
    ...pair.columns.flatMap((column) => ofColumn(draft, pair, column)),
    ...ofParts(draft, pair),
  ];
}

function commentOf({ comment }: { readonly comment?: string }): string {
  return comment === undefined ? "none" : brief(quoteLiteral(comment));
}

function ofColumn(draft: Draft, pair: TablePair, column: ColumnPair): Difference[] {
  const { from, to, renamed } = column;
  const { collation, nullable, comment, numbering, generated } = renamed;
  const { scope } = draft.matching;
  const type = scope.desired.enums.some((it) => it === draft.matching.enumOf(from)?.to) ? renamed.type : from.type;
  // Another type alone would have the default set again.
  const changed = changedProperties(draft, pair, { ...column, to: { ...to, type, collation }, retyped: false });
  const found: Difference[] = [];
  function note(
    what: string,
    show: (side: Column, isStored: boolean) => string,
    stored: Partial<Column>,
    table = pair.from,
  ): void {
    const line = `column ${from.name}, ${what}${bothSides(show(from, true), show(to, false))}`;
    found.push(difference(table.name, line, (it) => it.amend(to, () => stored)));
  }
  // An inherited column has its parent's type, so the two share a line.
  const origin = ancestorsOf(scope, pair.from).findLast(({ columns }) =>
    columns.some(({ name }) => name === from.name),
  );
  if (column.retyped) note("", typeOf, { type, collation }, origin);
  if (changed.includes("nullable")) note("", (it) => (it.nullable ? "nullable" : "not null"), { nullable });
  if (changed.includes("default") || changed.includes("numbering"))
    note("default ", defaultOf, { default: renamed.default, defaultAsWritten: undefined, numbering });
  if (changed.includes("comment")) note("comment ", commentOf, { comment });
  if ((from.generated ?? to.generated) !== undefined && !sameGeneration(draft, pair, column)) {
    const show = ({ generated: sql }: Column, isStored: boolean): string =>
      sql === undefined ? "not generated" : `generated as (${isStored ? "..." : brief(sql)})`;
    note("", show, { generated });
  }
  return found;
}

function ofParts(draft: Draft, given: TablePair): Difference[] {
  // A part is not different merely because one of its columns is.
  const pair = { ...given, dropped: [], columns: given.columns.map((it) => ({ ...it, retyped: false })) };
  const { kept, dropped, added } = matchParts(draft, pair);
  const found: Difference[] = [];
  const note = (what: string, allow: Difference["allow"]): unknown =>
    found.push(difference(pair.from.name, what, allow));
  const unpaired = new Set(added);
  for (const from of dropped) {
    const to = [...unpaired].find((it) => isInPlaceOf(from, it));
    if (to) {
      unpaired.delete(to);
      note(bothSides(partOf(from, true), partOf(to, false)), (it) => (it.ignore(from), it.remove(to)));
    } else {
      note(`${partOf(from, true)}, ${ONLY_STORED}`, (it) => it.ignore(from));
    }
  }
  // An ignored foreign key is still a relation, whose values follow its parent's, if they are in the database at all.
  const taken = [...given.added.map(({ name }) => name), ...foreignKeys(pair.from).flatMap(({ columns }) => columns)];
  const isRelation = (part: Part): boolean =>
    part.kind === "foreignKey" && !part.columns.some((it) => taken.includes(it));
  for (const to of unpaired)
    note(`${partOf(to, false)}, ${ONLY_DECLARED}`, (it) => (isRelation(to) ? it.ignore(to) : it.remove(to)));
  for (const { from, to } of kept.filter(({ from }) => !from.inherited)) {
    const name = finalName(pair, from, to);
    if (name !== from.name)
      note(`${partOf(from, true)}, named ${name} in the entities`, (it) =>
        it.amend(to, () => ({ name: from.name, generateName: undefined })),
      );
    if (from.notValid) note(`${partOf(from, true)}, valid in the entities`, (it) => it.ignore(from, to));
  }
  return found;
}

/** Whether mending one without the other would be wrong. Parts that are only alike can both exist. */
function isInPlaceOf(from: Part, to: Part): boolean {
  if (from.kind === "foreignKey" && to.kind === "foreignKey" && from.columns.join() === to.columns.join()) return true;
  return from.name === to.name || (from.kind === "primaryKey" && to.kind === "primaryKey");
}

function ofViews(draft: Draft): Difference[] {
  const { current, desired } = draft.matching.scope;
  const [stored, declared] = [byName(current.views), byName(desired.views)];
  const kindOf = ({ materialized }: View): string => (materialized ? "materialized view" : "view");
  return [
    ...current.views
      .filter(({ name }) => !declared.has(nameKey(name)))
      .map((view) => difference(view.name, `${kindOf(view)}, ${ONLY_STORED}`, (it) => it.ignore(view))),
    ...desired.views.flatMap((to) => {
      const from = stored.get(nameKey(to.name));
      if (!from) return difference(to.name, `${kindOf(to)}, ${ONLY_DECLARED}`, (it) => it.remove(to));
      const { query, materialized } = from;
      const isSame = materialized === to.materialized && draft.oracle.sameQuery(query, to.query);
      const line = bothSides(`${kindOf(from)} (...)`, `${kindOf(to)} (${brief(to.timelessQuery ?? to.query)})`);
      return [
        ...(isSame ? [] : [difference(to.name, line, (it) => it.amend(to, () => ({ query, materialized })))]),
        ...ofParts(draft, asTablePair(from, to)),
      ];
    }),
  ];
}

function ofEnum({ from, to, values: stored }: EnumPair): Difference[] {
  const found: Difference[] = [];
  const note = (what: string, change: (values: readonly string[]) => string[]): unknown =>
    found.push(difference(from.name, what, (it) => it.amend(to, ({ values }) => ({ values: change(values) }))));
  if (!sameName(from.name, to.name)) {
    const line = `enum, named ${showName(to.name)} in the entities`;
    found.push(difference(from.name, line, (it) => it.amend(to, () => ({ name: from.name }))));
  }
  const shared = stored.filter((value) => to.values.includes(value));
  // Neither order is named, since a value that is added to both would then make another line.
  if (to.values.filter((value) => stored.includes(value)).some((value, index) => value !== shared[index])) {
    note("enum, its values in another order in the entities", (values) => {
      const next = [...shared];
      return values.map((value) => (shared.includes(value) ? (next.shift() as string) : value));
    });
  }
  for (const [place, value] of stored.entries()) {
    if (to.values.includes(value)) continue;
    note(`enum value ${quoteLiteral(value)}, ${ONLY_STORED}`, (values) =>
      values.toSpliced(values.findLastIndex((it) => stored.slice(0, place).includes(it)) + 1, 0, value),
    );
  }
  for (const value of to.values.filter((it) => !stored.includes(it)))
    note(`enum value ${quoteLiteral(value)}, ${ONLY_DECLARED}`, (values) => values.filter((it) => it !== value));
  return found;
}
