import { canFail, losesData } from "../hazard";
import { showName } from "../names";
import type { ObjectName } from "../schema";
import { nameValue } from "../typescript";
import { previous, type Rules } from "./rules";

/** Values by column name. */
export type Row = Readonly<Record<string, unknown>>;

export type RowChange = { readonly table: ObjectName } & (
  | { readonly kind: "insertRows"; readonly rows: readonly Row[]; readonly key: readonly string[] }
  | { readonly kind: "updateRows"; readonly where: Row | string; readonly set: Row; readonly was?: Row }
  | { readonly kind: "requireNone"; readonly where: Row | string; readonly message: string }
  | {
      readonly kind: "deleteRows";
      readonly where: Row | string;
      /** The tables whose foreign keys pass a delete on. */
      readonly reaches?: readonly string[];
      readonly was?: { readonly rows: readonly Row[]; readonly key: readonly string[] };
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

/** One statement where the key allows it, so that rows which refer to each other go together. */
export function deleteRows(table: ObjectName, rows: readonly Row[], key: readonly string[]): RowChange[] {
  const [column] = key;
  if (column !== undefined && key.length === 1 && rows.length > 1) {
    return [{ kind: "deleteRows", table, where: { [column]: rows.map((row) => row[column]) }, was: { rows, key } }];
  }
  return rows
    .toReversed()
    .map((row) => ({ kind: "deleteRows", table, where: pick(row, key), was: { rows: [row], key } }));
}
