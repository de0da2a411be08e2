import { hash } from "node:crypto";
import type { ObjectName } from "@revgraph/schema-diff";
import { FOLLOW_RENAME } from "../routines/follow-rename";
import { dollarQuoted, ident, literal, nameLiteral, qualified } from "../sql/quote";
import { callRoutine, type Statement, type Writers } from "../sql/statement";
import { columnComment, columnDefinition } from "./column";
import { constraintDefinition } from "./constraint";

export const tableWriters: Writers<"createTable" | "dropTable" | "renameTable" | "setTableComment"> = {
  createTable({ table: { name, columns, constraints, comment, ifMissing, partitionBy } }) {
    const lines = [...columns.map(columnDefinition), ...constraints.map(constraintDefinition)];
    return [
      `CREATE TABLE ${ifMissing ? "IF NOT EXISTS " : ""}${qualified(name)} (\n  ${lines.join(",\n  ")}\n)${partitionBy ? ` PARTITION BY ${partitionBy}` : ""}`,
      comment !== undefined && tableComment(name, comment),
      ...columns.map((column) => column.comment !== undefined && columnComment(name, column.name, column.comment)),
    ];
  },
  dropTable: ({ table }) => [`DROP TABLE ${qualified(table)}`],
  renameTable({ table, to }) {
    const follow = (name: ObjectName, was: string): Statement =>
      callRoutine(
        FOLLOW_RENAME,
        [nameLiteral(name), literal(was), "NULL", "NULL"],
        `rename the sequences of ${qualified(name)} to match`,
      );
    return [...move("TABLE", table, to), table.name !== to.name && follow(to, table.name)];
  },
  setTableComment: ({ table, comment }) => [tableComment(table, comment)],
};

function tableComment(table: ObjectName, comment: string | null): string {
  return `COMMENT ON TABLE ${qualified(table)} IS ${literal(comment)}`;
}

/** Gives an object another name, another schema, or both. */
export function move(noun: "TABLE" | "TYPE", from: ObjectName, to: ObjectName): string[] {
  const rename = (name: ObjectName, newName: string): string =>
    `ALTER ${noun} ${qualified(name)} RENAME TO ${ident(newName)}`;
  const setSchema = (name: ObjectName): string => {
    const alter = `ALTER ${noun} ${qualified(name)} SET SCHEMA `;
    if (to.schema !== undefined) return alter + ident(to.schema);
    return `DO ${dollarQuoted(`BEGIN EXECUTE ${literal(alter)} || quote_ident(current_schema()); END`)}`;
  };
  if (from.schema === to.schema) return [rename(from, to.name)];
  if (from.name === to.name) return [setSchema(from)];
  // Either name may be taken in the other schema.
  const spare = `revgraph_move_${hash("sha1", qualified(from)).slice(0, 12)}`;
  return [rename(from, spare), setSchema({ ...from, name: spare }), rename({ ...to, name: spare }, to.name)];
}
