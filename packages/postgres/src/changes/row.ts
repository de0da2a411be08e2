import { storedName, type ObjectName, type Row } from "@revgraph/schema-diff";
import { toJson } from "../connection/exact-values";
import { liftForce, requireUnfiltered, RESTORE_FORCE, seeingEveryRow } from "../routines/row-security";
import { InsertWriter } from "../rows/insert";
import { nullRow, Records } from "../rows/records";
import { jsonValue, valueLiteral } from "../rows/values";
import { fragment, ident, identList, literal, nameLiteral, qualified, words } from "../sql/quote";
import { callRoutine, type Routine, type Writers } from "../sql/statement";

const REQUIRE_NONE: Routine = {
  name: "require_none",
  parameters: ["target regclass", "query text", "problem text"],
  body: `DECLARE
  is_found boolean;
BEGIN
  ${liftForce("SELECT target")};
  ${requireUnfiltered("query")};
  EXECUTE query INTO is_found;
  IF is_found THEN RAISE data_exception USING MESSAGE = problem; END IF;
  ${RESTORE_FORCE};
END`,
};

export const rowWriters: Writers<"insertRows" | "updateRows" | "deleteRows" | "requireNone"> = {
  insertRows({ table, rows }) {
    const writer = new InsertWriter(table, {});
    return [...writer.write(rows), ...writer.finish()];
  },
  updateRows({ table, set, where }) {
    const entries = Object.entries(set).filter(([, value]) => value !== undefined);
    const computed = entries.flatMap(([name, value]) =>
      typeof value === "function" ? `${ident(name)} = ${fragment(String(value()))}` : [],
    );
    const names = givenColumns(set);
    const condition = whereClause(where);
    const update = (select: string): string => {
      const assignments = names.length > 0 ? [...computed, `(${identList(names)}) = (${select})`] : computed;
      return words(`UPDATE ${qualified(table)} SET ${assignments.join(", ")}`, condition);
    };
    const json = toJson(Object.fromEntries(names.map((name) => [storedName(name), jsonValue(set[name])])));
    const statement = {
      sql: update(givenValues(table, set)),
      knownAs: update(`SELECT ${identList(names)} FROM json_populate_record(${nullRow(table)}, ${literal(json)})`),
    };
    return seeingEveryRow(qualified(table), "rw", statement, computed.length > 0 || holdsSql(where));
  },
  deleteRows({ table, where }) {
    const sql = words(`DELETE FROM ${qualified(table)}`, whereClause(where));
    return seeingEveryRow(qualified(table), "rd", { sql }, holdsSql(where));
  },
  requireNone({ table, where, message }) {
    const query = words(`SELECT true FROM ${qualified(table)}`, whereClause(where), "LIMIT 1");
    return [callRoutine(REQUIRE_NONE, [nameLiteral(table), literal(query), literal(message)], query)];
  },
};

/** The columns that an update sets to a value, and not by SQL. */
function givenColumns(set: Row): string[] {
  return Object.keys(set).filter((name) => set[name] !== undefined && typeof set[name] !== "function");
}

/** Selects those values, each read by its column's type. */
export function givenValues(table: ObjectName, set: Row): string {
  return new Records(table, givenColumns(set)).add(set).select;
}

export function holdsSql(where: Row | string): boolean {
  return (
    typeof where === "string" ||
    Object.values(where)
      .flat()
      .some((value) => typeof value === "function")
  );
}

export function whereClause(where: Row | string): string | false {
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
