import { DatabaseError } from "@revgraph/database";
import {
  showName,
  withoutModifiers,
  type Column,
  type ColumnType,
  type ObjectName,
  type Row,
} from "@revgraph/schema-diff";
import { locateTypes } from "../catalog/extension-types";
import { selectJson, textRows, type Queryable } from "../connection/connection";
import { hidesRows } from "../routines/row-security";
import { ident, literal, nameLiteral, qualified, textArray } from "../sql/quote";
import { recordJson } from "./records";
import { encode, kindOf } from "./values";

/** JSON holds these exactly. Every other type is compared, and written into revisions, as the server's text. */
const EXACT_IN_JSON = /^(smallint|integer|boolean|real|double precision|jsonb?|text|varchar|uuid)(\[\])?$/;

function printed(column: string, type: ColumnType): string {
  const isExact = typeof type !== "string" || EXACT_IN_JSON.test(withoutModifiers(type));
  return `${ident(column)}${isExact ? "" : type.endsWith("[]") ? "::text[]" : "::text"} AS ${ident(column)}`;
}

async function selectRows(database: Queryable, select: string): Promise<Row[]> {
  return selectJson<Row[]>(
    database,
    `SELECT coalesce(jsonb_agg(to_jsonb(revgraph_row)), '[]') FROM (${select}) revgraph_row`,
  );
}

export async function storedRows(
  database: Queryable,
  table: ObjectName,
  columns: readonly Column[],
  orderBy: readonly string[],
): Promise<Row[]> {
  if (await selectJson(database, `SELECT to_json(${hidesRows(`${nameLiteral(table)}::regclass`)})`)) {
    throw new DatabaseError(
      "unsupported",
      `row-level security hides rows of ${showName(table)}, so its lookup rows cannot be compared\n` +
        "Use --scratch, or a role with BYPASSRLS, or give this role a policy FOR SELECT USING (true).",
    );
  }
  const order = orderBy.map((name) => `${qualified(table)}.${ident(name)}`).join(", ");
  return selectRows(
    database,
    `SELECT ${columns.map(({ name, type }) => printed(name, type)).join(", ")} FROM ${qualified(table)}${order && ` ORDER BY ${order}`}`,
  );
}

/** The rows as the server would print them once stored. The table, its enums and its extensions need not exist yet. */
export async function rowsAsStored(
  database: Queryable,
  columns: readonly Column[],
  rows: readonly Row[],
): Promise<Row[]> {
  const used = columns.filter(({ name }) => rows.some((row) => row[name] !== undefined));
  if (used.length === 0) return [...rows];
  const locate = await locateTypes(database, used);
  const wanted = used.map(({ type }) => (typeof type === "string" ? locate(type) : type.array ? "text[]" : "text"));
  const json = (row: Row): string =>
    recordJson(used.map(({ name }, index) => [name, encode(kindOf(wanted[index] ?? ""), row[name] ?? null)]));
  const types = await textRows(
    database,
    `SELECT CASE WHEN to_regtype(name) IS NULL THEN 'text' ELSE name END FROM unnest(${textArray(wanted)}) name`,
  );
  const stored = await selectRows(
    database,
    `SELECT ${used.map(({ name, type }) => printed(name, type)).join(", ")} FROM json_to_recordset(${literal(`[${rows.map(json).join(",")}]`)}) ` +
      `AS declared (${used.map(({ name }, index) => `${ident(name)} ${types[index]?.[0]}`).join(", ")})`,
  );
  return rows.map((row, index) =>
    Object.fromEntries(
      used.filter(({ name }) => row[name] !== undefined).map(({ name }) => [name, stored[index]?.[name]]),
    ),
  );
}
