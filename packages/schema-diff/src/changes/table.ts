import { losesData } from "../hazard";
import { showName } from "../names";
import type { Constraint, ObjectName, Table } from "../schema";
import { expanded, nameValue } from "../typescript";
import { columnOptions } from "./column";
import { inlineConstraint, type ConstraintChange } from "./constraint";
import type { IndexChange } from "./index-change";
import { previous, type Rules } from "./rules";

export type TableChange =
  | { readonly kind: "createTable"; readonly table: Table }
  | { readonly kind: "dropTable"; readonly table: ObjectName; readonly was?: Table }
  | { readonly kind: "renameTable"; readonly table: ObjectName; readonly to: ObjectName }
  | {
      readonly kind: "setTableComment";
      readonly table: ObjectName;
      readonly comment: string | null;
      readonly was?: string | null;
    };

/** What it takes to make a table again, with all its parts. */
type TableCreation = TableChange | ConstraintChange | IndexChange;

export const tableRules: Rules<TableChange, TableCreation> = {
  createTable: {
    call({ table }) {
      const inline = (kind: Constraint["kind"]): unknown[] | undefined => {
        const constraints = table.constraints.filter((it) => it.kind === kind).map(inlineConstraint);
        return constraints.length > 0 ? constraints : undefined;
      };
      const definition = {
        columns: expanded(Object.fromEntries(table.columns.map((column) => [column.name, columnOptions(column)]))),
        primaryKey: inline("primaryKey")?.[0],
        uniques: inline("unique"),
        checks: inline("check"),
        exclusions: inline("exclusion"),
        partitionBy: table.partitionBy,
        comment: table.comment,
        ifMissing: table.ifMissing,
      };
      return ["createTable", nameValue(table.name), expanded(definition)];
    },
    invert: ({ table }) => [{ kind: "dropTable", table: table.name, was: table }],
  },
  dropTable: {
    call: ({ table }) => ["dropTable", nameValue(table)],
    invert: (change) => createTable(previous(change)),
    hazards: ({ table }) => [losesData(table, `every row of ${showName(table)}`)],
  },
  renameTable: {
    call: ({ table, to }) => ["renameTable", nameValue(table), nameValue(to)],
    invert: ({ table, to }) => [{ kind: "renameTable", table: to, to: table }],
  },
  setTableComment: {
    call: ({ table, comment }) => ["setTableComment", nameValue(table), comment],
    invert: (change) => [{ ...change, comment: previous(change), was: change.comment }],
  },
};

/** A table with its indexes. Foreign keys come separately, once all tables are there, since they may form a cycle. */
export function createTable(table: Table): TableCreation[] {
  const constraints = table.constraints.filter(({ kind, redundant }) => kind !== "foreignKey" && !redundant);
  const isInline = ({ exotic, notValid }: Constraint): boolean => !exotic && !notValid;
  return [
    { kind: "createTable", table: { ...table, constraints: constraints.filter(isInline), indexes: [] } },
    ...constraints
      .filter((it) => !isInline(it))
      .map((constraint): TableCreation => ({ kind: "addConstraint", table: table.name, constraint })),
    ...table.indexes.map((index): TableCreation => ({ kind: "createIndex", table: table.name, index })),
  ];
}
