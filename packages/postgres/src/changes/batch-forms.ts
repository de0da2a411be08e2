import type { ChangeOf, ObjectName } from "@revgraph/schema-diff";
import { putBack, setAside } from "../routines/dependents";
import { RETYPE_TOGETHER } from "../routines/retype";
import { ident, nameLiteral, qualified, textArray, typeSql } from "../sql/quote";
import { callRoutine, listed, type Statement } from "../sql/statement";
import { aroundConversion, collationOf, columnComment, columnDefinition, inTimeZone, shownConversion } from "./column";
import { columnOf, mayRewrite, timeZoneOf, type ColumnStep } from "./column-batch";
import { findingExtensions } from "./extension-path";
import type { Form } from "./form";
import { bareRetype, ordinaryColumns, plainRetype, type PlainRetype } from "./plain-retype";
import { noneGenerated, noTimeBecomesText, noUsersCode } from "./shared-rewrite";

/** The ways to make a batch of column changes with one ALTER TABLE: in plain statements, and else by routines. */
export function batchForms(batch: readonly ColumnStep[]): Form[] {
  const rewriting = batch.filter(mayRewrite);
  const table = batch[0]?.table;
  if (!table) return [];
  const alterations = rewriting.filter((step) => step.kind === "alterColumn");
  const retypes = alterations.flatMap((step) => (isFilledEarlier(batch, step) ? [] : (plainRetype(step) ?? [])));
  const forms: Form[] = [];
  if (retypes.length === alterations.length && (retypes.length > 0 || rewriting.length > 1)) {
    if (retypes.some(({ bare }) => bare))
      forms.push({ ...plainForm(table, batch, retypes.map(bareRetype)), needsEvidence: true });
    forms.push(plainForm(table, batch, retypes));
  }
  if (alterations.length > 0 && rewriting.length > 1) forms.push(routineForm(table, batch));
  return forms;
}

/** A guard looks before the batch, and would miss a default or a sequence that the batch itself gives the column. */
function isFilledEarlier(batch: readonly ColumnStep[], step: ColumnStep): boolean {
  const fills = (it: ColumnStep): boolean =>
    it.kind === "alterColumn" && (it.patch.default ?? it.patch.numbering) != null;
  return batch.slice(0, batch.indexOf(step)).some((it) => columnOf(it) === columnOf(step) && fills(it));
}

function plainForm(table: ObjectName, batch: readonly ColumnStep[], retypes: readonly PlainRetype[]): Form {
  const rewriting = batch.filter(mayRewrite);
  const clauses = [
    ...retypes.map(({ clause }) => clause),
    ...rewriting.filter((step) => step.kind === "addColumn").map(addClause),
  ];
  const sql = `ALTER TABLE ${qualified(table)}${clauses.length > 1 ? "\n  " : " "}${clauses.join(",\n  ")}`;
  const isRetyping = retypes.length > 0;
  return {
    // Additions alone have no routine to fall back on.
    isPlain: isRetyping,
    assumptions: [
      ...(isRetyping ? [ordinaryColumns(table, retypes)] : []),
      ...(clauses.length > 1 ? noUsersCode(rewriting) : []),
    ],
    rowChecks: retypes.flatMap(({ rowCheck }) => rowCheck ?? []),
    locks: table,
    statements: around(batch, [{ sql }, ...retypes.flatMap(({ after }) => after ?? [])]),
  };
}

function routineForm(table: ObjectName, batch: readonly ColumnStep[]): Form {
  const target = nameLiteral(table);
  const rewriting = batch.filter(mayRewrite);
  const alterations = rewriting.filter((step) => step.kind === "alterColumn");
  const additions = rewriting.filter((step) => step.kind === "addColumn").map(addClause);
  const patches = alterations.map(({ patch }) => patch);
  const args = [
    target,
    textArray(alterations.map(columnOf)),
    textArray(patches.map(({ type }) => type && typeSql(type))),
    textArray(patches.map(collationOf)),
    textArray(patches.map(({ using }) => using)),
    textArray(additions),
  ];
  const shown = `ALTER TABLE ${qualified(table)} ${[...alterations.map(shownConversion), ...additions].join(",\n  ")}`;
  const shelves = alterations.map(({ column }, index) => ({
    column,
    place: `${qualified(table)}.${ident(column)}`,
    shelf: `column_${index}`,
  }));
  return {
    isPlain: false,
    assumptions: [
      ...noUsersCode(rewriting),
      ...noneGenerated(table, rewriting),
      ...noTimeBecomesText(table, rewriting),
    ],
    statements: around(batch, [
      ...shelves.map(({ column, place, shelf }) => setAside("column", `${target}::regclass`, place, column, shelf)),
      ...inTimeZone(timeZoneOf(rewriting), [callRoutine(RETYPE_TOGETHER, args, shown)]),
      // What went with an earlier column may be built on what went with a later one.
      ...shelves.toReversed().map(({ place, shelf }) => putBack(place, shelf)),
    ]),
  };
}

function addClause({ column }: ChangeOf<"addColumn">): string {
  return `ADD COLUMN ${columnDefinition(column)}`;
}

/** Puts whatever else the steps do before or after the rewrite, keeping the order for each column. */
function around(batch: readonly ColumnStep[], rewrite: readonly Statement[]): Statement[] {
  const [first, last]: [Statement[], Statement[]] = [[], []];
  const rewritten = new Set<string>();
  for (const step of batch) {
    if (step.kind === "addColumn") {
      const { name, comment } = step.column;
      if (comment !== undefined) last.push({ sql: columnComment(step.table, name, comment) });
    } else {
      const { before, after } = aroundConversion(step);
      const isLate = rewritten.has(columnOf(step));
      (isLate ? last : first).push(...listed(before));
      (isLate || mayRewrite(step) ? last : first).push(...listed(after));
    }
    if (mayRewrite(step)) rewritten.add(columnOf(step));
  }
  return findingExtensions(batch, [...first, ...rewrite, ...last]);
}
