import { isRefusal } from "@revgraph/database";
import { splitStatements, withoutModifiers, type Expression } from "@revgraph/schema-diff";
import type { Link } from "../session/link";
import { ident, typeSql } from "../sql/quote";
import { locateTypes } from "./extension-types";
import { normalizeQueries } from "./normalize-query";
import { ownCalls } from "./own-calls";

type Scalar = Extract<Expression, { kind: "scalar" }>;

const BATCH = 500;
/** Without a length, these two would mean a length of one. */
const UNBOUNDED: Readonly<Record<string, string>> = {
  char: "bpchar",
  "char[]": "bpchar[]",
  bit: "varbit",
  "bit[]": "varbit[]",
};

/** Each expression in the server's own normal form, or null where the server refuses it. It only reads. */
export async function normalize(database: Link, expressions: readonly Expression[]): Promise<(string | null)[]> {
  const forms = new Map<Expression, string | null>();
  const single = expressions.filter(({ sql }) => splitStatements(sql).length === 1);
  const scalars = single.filter((it) => it.kind === "scalar");
  const locate = await locateTypes(
    database,
    scalars.flatMap(({ sql, as, columns }) => [{ type: as, default: sql }, ...columns]),
  );
  for (let start = 0; start < scalars.length; start += BATCH)
    await explainAll(database, scalars.slice(start, start + BATCH), locate, forms);
  const calls = await ownCalls(
    database,
    scalars.map(({ sql }) => sql),
  );
  scalars.forEach((it, index) => forms.has(it) && forms.set(it, [forms.get(it), ...(calls[index] ?? [])].join(" ")));
  const queries = single.filter((it) => it.kind === "query");
  const normal = await normalizeQueries(
    database,
    queries.map(({ sql }) => sql),
  );
  queries.forEach((query, index) => forms.set(query, normal[index] ?? null));
  return expressions.map((expression) => forms.get(expression) ?? null);
}

/** One round trip, unless one is refused: then the batch is halved until that one stands alone. */
async function explainAll(
  database: Link,
  batch: readonly Scalar[],
  locate: (sql: string) => string,
  forms: Map<Expression, string | null>,
): Promise<void> {
  try {
    const results = await database.send({ sql: batch.map((it) => explain(it, locate)).join(";\n") });
    results.forEach(({ rows }, index) => {
      const [{ Plan }] = JSON.parse(rows[0][0]) as [{ Plan: { Output: string[] } }];
      forms.set(batch[index] as Scalar, Plan.Output.join(", "));
    });
  } catch (error) {
    if (!isRefusal(error)) throw error;
    if (batch.length === 1) return;
    await explainAll(database, batch.slice(0, batch.length / 2), locate, forms);
    await explainAll(database, batch.slice(batch.length / 2), locate, forms);
  }
}

/**
 * The columns come from a function, so the table need not exist under these names, and no right to it is needed. Only
 * within a row does the server print an outermost cast that is implicit.
 */
function explain({ sql, columns, as, table = "t" }: Scalar, locate: (sql: string) => string): string {
  const type = as === undefined ? undefined : typeof as === "string" ? withoutModifiers(as) : typeSql(as);
  const value = type === undefined ? `(${sql}\n)` : `CAST((${locate(sql)}\n) AS ${UNBOUNDED[type] ?? locate(type)})`;
  const definitions = columns.map(
    ({ name, type, collation }) =>
      `${ident(name)} ${locate(typeSql(type))}${collation ? ` COLLATE ${ident(collation)}` : ""}`,
  );
  const from = columns.length === 0 ? "" : ` FROM json_to_record('{}') AS ${ident(table)} (${definitions.join(", ")})`;
  return `EXPLAIN (VERBOSE, COSTS OFF, FORMAT JSON) SELECT ROW(${value})${from}`;
}
