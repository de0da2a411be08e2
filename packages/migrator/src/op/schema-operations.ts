import type { Blame, Session } from "@revgraph/database";
import { nameKey, showName, type Change, type Constraint, type ObjectName } from "@revgraph/schema-diff";
import * as read from "./arguments";
import { concurrently, known, list, memberName, text, toName } from "./arguments";
import type { DataOperations } from "./data-operations";
import type { ObjectOperations } from "./object-operations";
import type { OrmOperations } from "./orm-operations";
import type { Name, Operations } from "./types";

export type SchemaOperations = Omit<
  Operations,
  keyof DataOperations | keyof ObjectOperations | keyof OrmOperations | "args" | "tenant" | "queryRunner"
>;

type MayBlock = <Options extends object | undefined>(
  options: Options,
  build: (rest: Options) => Change,
) => Promise<void>;

/** @param awayViews the views that were dropped temporarily, and are not back yet */
export function schemaOperations(
  session: Session,
  awayViews: Map<string, ObjectName>,
  blame: () => Blame | undefined,
): SchemaOperations {
  const apply = (change: Change): Promise<void> => session.apply(change, blame());
  const mayBlock: MayBlock = (options, build) => apply(read.permitting(options, build));
  const add = <Options extends object | undefined>(
    table: Name,
    options: Options,
    build: (rest: Options) => Constraint,
  ): Promise<void> =>
    mayBlock(options, (rest) => ({ kind: "addConstraint", table: toName(table), constraint: build(rest) }));
  const labels = (values: readonly string[] | undefined): string[] => list(values, "the values").map(String);

  return {
    restore: (sql) => apply({ kind: "restore", sql: text(sql, "the SQL") }),
    createSchema: (name) => apply({ kind: "createSchema", name: memberName(name) }),
    dropSchema: (name) => apply({ kind: "dropSchema", name: memberName(name) }),
    createExtension: (name) => apply({ kind: "createExtension", name: memberName(name) }),
    dropExtension: (name) => apply({ kind: "dropExtension", name: memberName(name) }),

    createEnum: (name, values) => apply({ kind: "createEnum", enum: toName(name), values: labels(values) }),
    dropEnum: (name) => apply({ kind: "dropEnum", enum: toName(name) }),
    renameEnum: (name, to) => apply({ kind: "renameEnum", enum: toName(name), to: toName(to) }),
    renameEnumValue: (name, from, to) => apply({ kind: "renameEnumValue", enum: toName(name), from, to }),
    addEnumValue: (name, value, options) =>
      apply({ kind: "addEnumValue", enum: toName(name), value, ...known(options, ["before", "after"]) }),
    alterEnum: (name, options) =>
      mayBlock(options, (rest) => {
        const { values, map } = known(rest, ["values", "map"]);
        const stray = Object.values(map ?? {}).find((value) => value !== null && !labels(values).includes(value));
        if (stray !== undefined) throw new TypeError(`the map leads to "${stray}", which is not among the values`);
        return { kind: "alterEnum", enum: toName(name), values: labels(values), map };
      }),

    async createTable<Column extends string>(...[name, options]: Parameters<Operations["createTable"]>) {
      const table = read.toTable(name, options);
      await Promise.all([
        apply({ kind: "createTable", table }),
        ...table.indexes.map((index) => apply({ kind: "createIndex", table: table.name, index })),
      ]);
      return Object.freeze({ ...table.name, columns: Object.keys(options.columns) as Column[] });
    },
    dropTable: (table) => apply({ kind: "dropTable", table: toName(table) }),
    renameTable: (table, to) => apply({ kind: "renameTable", table: toName(table), to: toName(to) }),
    setTableComment: (table, comment) => apply({ kind: "setTableComment", table: toName(table), comment }),

    addColumn: (table, column, options) =>
      mayBlock(options, (rest) => ({ kind: "addColumn", table: toName(table), column: read.toColumn(column, rest) })),
    dropColumn: (table, column) => apply({ kind: "dropColumn", table: toName(table), column: memberName(column) }),
    renameColumn: (table, column, to) =>
      apply({ kind: "renameColumn", table: toName(table), column: memberName(column), to: memberName(to) }),
    alterColumn: (table, column, changes) =>
      mayBlock(changes, (rest) => ({
        kind: "alterColumn",
        table: toName(table),
        column: memberName(column),
        patch: read.toPatch(rest),
      })),

    addPrimaryKey: (table, columns, options) => add(table, options, (rest) => read.toKey("primaryKey", columns, rest)),
    addUnique: (table, columns, options) => add(table, options, (rest) => read.toKey("unique", columns, rest)),
    addCheck: (table, expression, options) => add(table, options, (rest) => read.toCheck(expression, rest)),
    addExclusion: (table, expression, options) => add(table, options, (rest) => read.toExclusion(expression, rest)),
    addForeignKey: (table, columns, options) => add(table, options, (rest) => read.toForeignKey(columns, rest)),
    dropConstraint: (table, name) => apply({ kind: "dropConstraint", table: toName(table), name: memberName(name) }),
    renameConstraint: (table, name, to) =>
      apply({ kind: "renameConstraint", table: toName(table), name: memberName(name), to: memberName(to) }),
    validateConstraint: (table, name, options) =>
      mayBlock(options, (rest) => ({
        ...known(rest, ["mayBlock"]),
        kind: "validateConstraint",
        table: toName(table),
        name: memberName(name),
      })),

    createIndex: (table, columns, options) =>
      mayBlock(options, (rest) => ({
        kind: "createIndex",
        table: toName(table),
        index: read.toIndex(columns, rest),
        concurrently: concurrently(session, rest),
      })),
    dropIndex: (name, options) =>
      apply({
        kind: "dropIndex",
        index: toName(name),
        concurrently: concurrently(session, known(options, ["concurrently"])),
      }),
    renameIndex: (name, to) => apply({ kind: "renameIndex", index: toName(name), to: memberName(to) }),

    createView: (name, query, options) =>
      mayBlock(options, (rest) => {
        const { materialized = false } = known(rest, ["materialized"]);
        const view = { name: toName(name), query: text(query, "the query"), materialized, indexes: [] };
        return { kind: "createView", view, temporarily: awayViews.delete(nameKey(view.name)) };
      }),
    dropView(name, options) {
      const view = toName(name);
      const { materialized, temporarily } = known(options, ["materialized", "temporarily"]);
      if (temporarily) read.requireRoomToSetAside(session, showName(view));
      if (temporarily) awayViews.set(nameKey(view), view);
      return apply({ kind: "dropView", view, materialized, temporarily });
    },
    refreshView: (name, options) =>
      mayBlock(options, (rest) => ({
        kind: "refreshView",
        view: toName(name),
        ...known(rest, ["concurrently", "ifPossible"]),
      })),
  };
}
