import { readLiteral, showName, type ChangeOf, type ObjectName } from "@revgraph/schema-diff";
import { columnComment } from "../changes/column";
import { findingExtensions } from "../changes/extension-path";
import { statementsFor } from "../changes/statements";
import { fragment, ident, literal, nameLiteral, qualified, typeSql, words } from "../sql/quote";
import { perform } from "../sql/statement";
import {
  addBare,
  dropHelperColumn,
  dropProof,
  dropTrigger,
  fillingStages,
  requireTrigger,
  SETTINGS_JSON,
  type HelperColumn,
} from "./helper-column";
import { locksOn } from "./locks";
import { chooseName, helperName, regclass, takenNames } from "./names";
import { isPresent } from "./not-null";
import { readsRows, Rehearsal } from "./rehearsal";
import { statementsIn, type Ask, type Form } from "./stage";

type AddColumn = ChangeOf<"addColumn">;

interface Facts {
  readonly table: ObjectName;
  readonly owner: string;
  /** The name of a serial column's sequence. */
  readonly sequence: string;
  readonly settings: HelperColumn["settings"];
  /** The server rewrites the table for the type alone, as for a domain with a check. */
  readonly isTypeChecked: boolean;
}

const typeOf = ({ column: { type, collation } }: AddColumn): string =>
  words(typeSql(type), collation !== undefined && `COLLATE ${ident(collation)}`);

/** Null if the server adds the column without touching a row. */
export async function lookAtNewColumn(change: AddColumn, ask: Ask): Promise<Facts | null> {
  const rehearsal = await Rehearsal.of(change.table, ask);
  if (!rehearsal) return null;
  const { table, copy } = rehearsal;
  // NOT NULL without a default reads only the first row, and fails.
  const column = { ...change.column, nullable: !change.column.numbering };
  const bare = findingExtensions(
    [change],
    statementsIn([
      addBare(copy, copy.name, typeOf(change)),
      perform(`set_config('revgraph.settings', ${SETTINGS_JSON}::text, true)`),
    ]),
  );
  const found = await rehearsal.run<(Omit<Facts, "table" | "sequence"> & { taken: string[] }) | null>(
    ...rehearsal.watching("whole", statementsFor({ ...change, table: copy, column })),
    ...rehearsal.watching("bare", bare),
    `SELECT json_build_object('owner', relowner::regrole::text, 'settings', current_setting('revgraph.settings')::json, 'taken', ${takenNames("seq")},
      'isTypeChecked', ${readsRows("bare")} AND current_setting('track_counts')::boolean) FROM pg_class WHERE oid = ${regclass(table)} AND ${readsRows("whole")}`,
  );
  if (!found) return null;
  const { taken, ...facts } = found;
  return { ...facts, table, sequence: chooseName(table, [column.name], "seq", new Set(taken)) };
}

/** A column whose default is volatile, or that counts. It gets its name when every row has a value. */
export const newColumnForm: Form<AddColumn, Facts> = {
  async look(change, ask) {
    const facts = await lookAtNewColumn(change, ask);
    return (change.column.default ?? change.column.numbering) === undefined ? null : facts;
  },
  assume({ column: { default: sql, numbering } }) {
    const isConstant =
      sql === undefined || readLiteral(sql) !== undefined || /^(-?[\d.]+|true|false|now\(\))$/i.test(sql);
    return isConstant && !numbering ? null : undefined;
  },
  course(change, { table, owner, sequence, settings }) {
    const { name, nullable, numbering, comment, default: sql = "" } = change.column;
    const column = helperName(table, "new", name);
    const counter = { schema: table.schema, name: column };
    const shown = `${showName(change.table)}.${name}`;
    const helper: HelperColumn = {
      table,
      column,
      shown,
      settings,
      type: typeOf(change),
      value: numbering ? `nextval(${nameLiteral(counter)})` : fragment(sql),
      isGivenOnce: true,
      proof: nullable
        ? undefined
        : { condition: isPresent(column), ifViolated: `the default of ${shown} gives null values` },
      setUp: numbering && [`CREATE SEQUENCE ${qualified(counter)} AS ${typeOf(change)}`],
    };
    const alter = `ALTER TABLE ${qualified(table)} ALTER COLUMN ${ident(name)}`;
    const filling =
      numbering === undefined
        ? findingExtensions([change], [{ sql: `${alter} SET DEFAULT ${sql}` }])
        : numbering === "serial"
          ? [
              `ALTER SEQUENCE ${qualified(counter)} OWNER TO ${owner}`,
              `ALTER SEQUENCE ${qualified(counter)} OWNED BY ${qualified(table)}.${ident(name)}`,
              `${alter} SET DEFAULT ${helper.value}`,
              `ALTER SEQUENCE ${qualified(counter)} RENAME TO ${ident(sequence)}`,
            ]
          : [
              `${alter} ADD GENERATED ${numbering.toUpperCase()} AS IDENTITY`,
              `SELECT setval(pg_get_serial_sequence(${nameLiteral(table)}, ${literal(name)}), last_value, is_called) FROM ${qualified(counter)}`,
              `DROP SEQUENCE ${qualified(counter)}`,
            ];
    const statements = [
      requireTrigger(helper),
      ...dropTrigger(helper),
      `ALTER TABLE ${qualified(table)} RENAME COLUMN ${ident(column)} TO ${ident(name)}`,
      `${alter} DROP DEFAULT`,
      !nullable && `${alter} SET NOT NULL`,
      dropProof(helper),
      ...filling,
      comment !== undefined && columnComment(table, name, comment),
    ];
    return {
      stages: [
        ...fillingStages(helper),
        { id: "name", kind: "brief", locks: locksOn(table), statements, isDecisive: true },
      ],
      aliases: [[column, name]],
      undo: { table, statements: [...dropHelperColumn(helper), `DROP SEQUENCE IF EXISTS ${qualified(counter)}`] },
    };
  },
};
