import type { Row } from "@revgraph/schema-diff";
import { InsertWriter } from "../rows/insert";
import { rowsJson, rowType, valueLiteral } from "../rows/values";
import { fragment, ident, identList, literal, qualified, words } from "../sql/quote";
import type { Writers } from "../sql/statement";

export const rowWriters: Writers<"insertRows" | "updateRows" | "deleteRows"> = {
  insertRows({ table, rows }) {
    const writer = new InsertWriter(table, {});
    return [...writer.write(rows), ...writer.finish()];
  },
  updateRows({ table, set, where }) {
    const entries = Object.entries(set).filter(([, value]) => value !== undefined);
    const values = entries.filter(([, value]) => typeof value !== "function");
    const names = identList(values.map(([name]) => name));
    const assignments = [
      ...entries.flatMap(([name, value]) =>
        typeof value === "function" ? `${ident(name)} = ${fragment(String(value()))}` : [],
      ),
      ...(values.length > 0
        ? [
            `(${names}) = (SELECT ${names} FROM json_populate_record(${rowType(table)}, ${literal(rowsJson(Object.fromEntries(values)))}))`,
          ]
        : []),
    ];
    return [words(`UPDATE ${qualified(table)} SET ${assignments.join(", ")}`, whereClause(where))];
  },
  deleteRows: ({ table, where }) => [words(`DELETE FROM ${qualified(table)}`, whereClause(where))],
};

function whereClause(where: Row | string): string | false {
  const sql = conditionSql(where);
  return sql !== "" && `WHERE ${sql}`;
}

/** SQL as it is, or one test for each column: equal to a value, among those of an array, or null. */
export function conditionSql(where: Row | string): string {
  if (typeof where === "string") return fragment(where);
  const test = ([name, value]: [string, unknown]): string => {
    if (!Array.isArray(value))
      return value === null ? `${ident(name)} IS NULL` : `${ident(name)} = ${valueLiteral(value)}`;
    const present = value.filter((item) => item !== null);
    const among = present.length > 0 ? `${ident(name)} IN (${present.map(valueLiteral).join(", ")})` : "false";
    return present.length < value.length ? `(${among} OR ${ident(name)} IS NULL)` : among;
  };
  return Object.entries(where).map(test).join(" AND ");
}
