import type { Shape } from "@revgraph/database";
import { objectName, type ObjectName } from "@revgraph/schema-diff";
import { selectJson, shownAs, type Queryable } from "../connection/connection";
import { baseType, FIRST_OID } from "../sql/catalog-snippets";
import { textArray } from "../sql/quote";
import { isNode, itemsOf, readNodeTree, type TreeValue } from "./node-tree";

/** A column's domains may require a value, or give one. */
const DOMAINS = `WITH RECURSIVE layers AS (SELECT t.oid, t.typbasetype, t.typnotnull, t.typdefaultbin
  UNION ALL SELECT d.oid, d.typbasetype, d.typnotnull, NULL FROM layers JOIN pg_type d ON d.oid = layers.typbasetype) SELECT oid FROM layers`;

const COLUMNS = `SELECT json_build_object('name', attname,
    'isNullable', NOT (attnotnull OR t.typtype = 'd' AND EXISTS (${DOMAINS} WHERE typnotnull)),
    'checks', ARRAY(SELECT conbin::text FROM pg_constraint WHERE contype = 'c' AND conrelid = attrelid AND attnum = ANY (conkey)
      UNION ALL SELECT conbin::text FROM pg_constraint WHERE t.typtype = 'd' AND contype = 'c' AND contypid IN (${DOMAINS})),
    'number', attnum,
    'isFilledIn', atthasdef OR attidentity <> '' OR t.typdefaultbin IS NOT NULL,
    'isComputed', attgenerated <> '' OR attidentity = 'a',
    'values', CASE WHEN t.oid >= ${FIRST_OID} THEN
      (SELECT json_agg(enumlabel) FROM pg_enum WHERE enumtypid = ${baseType("coalesce(nullif(t.typelem, 0), t.oid)")}) END)
  FROM pg_attribute JOIN pg_type t ON t.oid = atttypid WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum`;

type Column = Shape["columns"][number];

interface StoredColumn extends Column {
  readonly number: number;
  /** The trees of the checks that read it, its domains' among them. */
  readonly checks: readonly string[];
}

const [IS_NULL, IS_NOT_NULL] = ["0", "1"];

/** The tables and views that have one of the names, in any schema. */
export async function shapesOf(
  database: Queryable,
  names: readonly ObjectName[],
  defaultSchema: string | undefined,
): Promise<Shape[]> {
  if (names.length === 0) return [];
  const rows = await selectJson<{ schema: string; name: string; columns: StoredColumn[] }[]>(
    shownAs(database, "look at the tables that the deployed code maps"),
    `SELECT coalesce(json_agg(json_build_object('schema', nspname, 'name', relname, 'columns', ARRAY(${COLUMNS}))), '[]')
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND relname = ANY (${textArray(names.map(({ name }) => name))}::name[])`,
  );
  return rows.map(({ schema, name, columns }) => ({
    name: objectName(schema, name, defaultSchema),
    columns: columns.map(withChecks),
  }));
}

/** A check holds for new rows even while it is NOT VALID. */
function withChecks({ number, checks, ...column }: StoredColumn): Column {
  const isColumn = (value: TreeValue): boolean =>
    isNode(value) && (value.type === "COERCETODOMAINVALUE" || value.fields.varattno === String(number));
  const refusesNull = (check: TreeValue, isNegated = false): boolean => {
    if (!isNode(check)) return false;
    const { boolop, args, nulltesttype, arg } = check.fields;
    if (boolop === undefined) return nulltesttype === (isNegated ? IS_NULL : IS_NOT_NULL) && isColumn(arg);
    const refusals = itemsOf(args).map((it) => refusesNull(it, isNegated !== (boolop === "not")));
    return boolop === (isNegated ? "or" : "and") ? refusals.includes(true) : !refusals.includes(false);
  };
  return { ...column, isNullable: column.isNullable && !checks.some((check) => refusesNull(readNodeTree(check))) };
}
