import { canFail, losesData } from "../hazard";
import { showName } from "../names";
import type { Column, ObjectName } from "../schema";
import { isJsonType } from "../sql/column-type";
import { arrayLiteral } from "../sql/literal";
import { nameValue } from "../typescript";
import { previous, type Rules } from "./rules";

/** Values by column name. */
export type Row = Readonly<Record<string, unknown>>;

type Key = readonly Pick<Column, "name" | "type">[];

export type RowChange = { readonly table: ObjectName } & (
  | { readonly kind: "insertRows"; readonly rows: readonly Row[]; readonly key: Key }
  | { readonly kind: "updateRows"; readonly where: Row | string; readonly set: Row; readonly was?: Row }
  | { readonly kind: "requireNone"; readonly where: Row | string; readonly message: string }
  | {
      readonly kind: "deleteRows";
      readonly where: Row | string;
      /** The tables whose foreign keys pass a delete on. */
      readonly reaches?: readonly string[];
      readonly was?: { readonly rows: readonly Row[]; readonly key: Key };
    }
);

export const rowRules: Rules<RowChange> = {
  insertRows: {
    call: ({ table, rows }) => ["bulkInsert", nameValue(table), rows],
    invert: ({ table, rows, key }) => deleteRows(table, rows, key),
  },
  updateRows: {
    call: ({ table, set, where }) => ["update", nameValue(table), { set, where }],
    invert: (change) => [{ ...change, set: previous(change), was: change.set }],
  },
  requireNone: {
    call: ({ table, where, message }) => ["requireNone", nameValue(table), { where, message }],
    invert: (change) => [change],
    hazards: ({ table, message }) => [canFail(table, message.replace(/\.$/, ""))],
  },
  deleteRows: {
    call: ({ table, where }) => ["delete", nameValue(table), { where }],
    invert: (change) => [{ kind: "insertRows", table: change.table, ...previous(change) }],
    hazards({ table, where, reaches = [] }) {
      const others = reaches.length > 0 ? `, and by ON DELETE what refers to them in ${reaches.join(", ")}` : "";
      const conditions =
        typeof where === "string"
          ? [where]
          : Object.entries(where).map(([column, value]) => `${column} is ${[value].flat().map(String).join(" or ")}`);
      return [
        losesData(
          table,
          `the rows of ${showName(table)}${conditions.length > 0 ? ` where ${conditions.join(" and ")}` : ""}${others}`,
        ),
      ];
    },
  },
};

export function pick(row: Row, columns: readonly string[]): Row {
  return Object.fromEntries(columns.map((column) => [column, row[column]]));
}

/** A condition for one row. There an array means any of its values, and a string is a column's text, so arrays and JSON go as text. */
export function whereKey(row: Row, key: Key): Row {
  const spelt = key.map(({ name, type }) => {
    const value = row[name];
    return [name, isJsonType(type) ? JSON.stringify(value) : Array.isArray(value) ? arrayLiteral(value) : value];
  });
  return Object.fromEntries(spelt);
}

/** One statement where the key allows it, so that rows which refer to each other go together. */
export function deleteRows(table: ObjectName, rows: readonly Row[], key: Key): RowChange[] {
  const [column, second] = key;
  if (column && !second && rows.length > 1) {
    const where = { [column.name]: rows.map((row) => whereKey(row, key)[column.name]) };
    return [{ kind: "deleteRows", table, where, was: { rows, key } }];
  }
  return rows
    .toReversed()
    .map((row) => ({ kind: "deleteRows", table, where: whereKey(row, key), was: { rows: [row], key } }));
}
