import { showName, type ChangeOf, type ObjectName } from "@revgraph/schema-diff";
import { putBack, setAside } from "../routines/dependents";
import { RETYPE_TOGETHER } from "../routines/retype";
import { FIRST_OID } from "../sql/catalog-snippets";
import { unknownCalls } from "../sql/expressions";
import { ident, literal, nameLiteral, qualified, textArray, typeSql } from "../sql/quote";
import { callRoutine, listed, type Statement } from "../sql/statement";
import { aroundConversion, collationOf, columnComment, columnDefinition, inTimeZone, shownConversion } from "./column";
import { columnOf, mayRewrite, namesReadBy, timeZoneOf, type ColumnStep } from "./column-batch";
import { findingExtensions } from "./extension-path";
import { USE_ROUTINES, type Assumption, type Form } from "./form";
import { bareRetype, ordinaryColumns, plainRetype, type PlainRetype } from "./plain-retype";
import { becomesText } from "./time-zone";

const ASK_THE_DATABASE = "Write the script again with --url and no range, or run this revision without a script.";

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
      ...(clauses.length > 1 ? noReaderOfTables(rewriting) : []),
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
      ...noReaderOfTables(rewriting),
      ...noneGenerated(table, rewriting.slice(rewriting.findIndex(({ kind }) => kind === "alterColumn") + 1)),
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

/** A function that reads the table in the middle of a rewrite would take its old rows for rows of the new shape. */
function noReaderOfTables(steps: readonly ColumnStep[]): Assumption[] {
  const calls = steps.flatMap((step) =>
    unknownCalls(step.kind === "addColumn" ? step.column.default : step.patch.using),
  );
  const functions = [...new Set(calls)];
  if (functions.length === 0) return [];
  const named = `proname IN (${functions.map(literal).join(", ")})`;
  return [
    {
      isBroken: `EXISTS (SELECT FROM pg_proc WHERE ${named} AND oid >= ${FIRST_OID} AND provolatile <> 'i' AND probin IS NULL)`,
      words: `no function of yours that may read tables is called ${functions.join(" or ")}`,
      remedy: USE_ROUTINES,
      tables: [],
      functions,
    },
  ];
}

/** A generated column is set aside with the column that it reads, and is then not there for the later steps. */
function noneGenerated(table: ObjectName, later: readonly ColumnStep[]): Assumption[] {
  const names = later.flatMap((step) => (step.kind === "alterColumn" ? [columnOf(step), ...namesReadBy(step)] : []));
  return columnsAreNot(table, names, "attgenerated <> ''", "generated");
}

function noTimeBecomesText(table: ObjectName, steps: readonly ColumnStep[]): Assumption[] {
  if (timeZoneOf(steps) === undefined) return [];
  const names = steps.filter((step) => becomesText(step) && timeZoneOf([step]) === undefined).map(columnOf);
  const mayHoldTimes = `atttypid NOT IN (SELECT oid FROM pg_type WHERE typcategory IN ('S', 'N', 'B', 'E') OR typname IN ('uuid', 'json', 'jsonb'))`;
  return columnsAreNot(table, names, mayHoldTimes, "of a type that may hold times");
}

function columnsAreNot(table: ObjectName, columns: readonly string[], condition: string, what: string): Assumption[] {
  if (columns.length === 0) return [];
  const named = `attrelid = to_regclass(${nameLiteral(table)}) AND attname IN (${columns.map(literal).join(", ")})`;
  return [
    {
      isBroken: `EXISTS (SELECT FROM pg_attribute WHERE ${named} AND ${condition})`,
      words: `no column of ${showName(table)} called ${columns.join(" or ")} is ${what}`,
      remedy: ASK_THE_DATABASE,
      tables: [table],
      columns,
    },
  ];
}
