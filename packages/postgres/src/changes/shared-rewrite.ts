// What has to be true of the catalog for one rewrite to leave what a rewrite for each step would.
import { namesIn, type ObjectName } from "@revgraph/schema-diff";
import { FIRST_OID } from "../sql/catalog-snippets";
import { isLiteral, isWellKnownCall } from "../sql/expressions";
import { textArray, typeSql } from "../sql/quote";
import { columnOf, expressionOf, namesReadBy, timeZoneOf, type ColumnStep } from "./column-batch";
import { columnsAreNot, type Assumption } from "./form";
import { becomesText, isCommonType } from "./time-zone";

const ASK_THE_DATABASE = "Write the script again with --url and no range, or run this revision without a script.";

/** No SQL has to name a function that an operator, a cast or a domain calls. */
const IS_CALLED_UNNAMED = `EXISTS (SELECT FROM pg_depend WHERE (refclassid, refobjid) = (p.tableoid, p.oid) AND (classid = ANY ('{pg_operator,pg_cast,pg_type}'::regclass[])
      OR classid = 'pg_constraint'::regclass AND objid IN (SELECT oid FROM pg_constraint WHERE contypid <> 0)))
    AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (p.tableoid, p.oid, 'e'))`;

/**
 * A function that reads the table in the middle of a rewrite would take its old rows for rows of the new shape. A domain's
 * default may also depend on the time zone, or draw from a sequence.
 */
export function noUsersCode(steps: readonly ColumnStep[]): Assumption[] {
  const expressions = steps.flatMap((step) => expressionOf(step) ?? []);
  const types = steps.flatMap((step) => (step.kind === "addColumn" ? step.column.type : step.patch.type) ?? []);
  const open = [
    ...expressions.filter((sql) => !isLiteral(sql) && !isWellKnownCall(sql)),
    ...types.filter((type) => !isCommonType(type)).map(typeSql),
  ];
  if (open.length === 0) return [];
  const names = [...new Set(open.flatMap((sql) => [...namesIn(sql)]))];
  const list = textArray(names);
  return [
    {
      isBroken: `EXISTS (SELECT FROM pg_proc p WHERE oid >= ${FIRST_OID} AND provolatile <> 'i' AND probin IS NULL AND (proname = ANY (${list})
    OR ${IS_CALLED_UNNAMED}))
    OR EXISTS (SELECT FROM pg_type WHERE typname = ANY (${list}) AND typdefaultbin IS NOT NULL)`,
      words:
        "its changes can share a rewrite: none may reach a domain's default, or a function of yours that is not IMMUTABLE",
      remedy: ASK_THE_DATABASE,
      tables: [],
      functions: names,
    },
  ];
}

/** A generated column is set aside with the column that it reads, and is then not there for the other steps. */
export function noneGenerated(table: ObjectName, steps: readonly ColumnStep[]): Assumption[] {
  const names = steps.flatMap((step) => (step.kind === "alterColumn" ? [columnOf(step), ...namesReadBy(step)] : []));
  return columnsAreNot(table, names, "attgenerated <> ''", "generated", ASK_THE_DATABASE);
}

export function noTimeBecomesText(table: ObjectName, steps: readonly ColumnStep[]): Assumption[] {
  if (timeZoneOf(steps) === undefined) return [];
  const names = steps.filter((step) => becomesText(step) && timeZoneOf([step]) === undefined).map(columnOf);
  const mayHoldTimes = `atttypid NOT IN (SELECT oid FROM pg_type WHERE typcategory IN ('S', 'N', 'B', 'E') OR typname IN ('uuid', 'json', 'jsonb'))`;
  return columnsAreNot(table, names, mayHoldTimes, "of a type that may hold times", ASK_THE_DATABASE);
}
