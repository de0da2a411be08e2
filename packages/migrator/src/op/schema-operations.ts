import type { Session } from "@revgraph/database";
import { nameKey, showName, type Change, type Constraint, type ObjectName } from "@revgraph/schema-diff";
import * as read from "./arguments";
import { concurrently, known, list, memberName, text, toName } from "./arguments";
import type { DataOperations } from "./data-operations";
import type { ObjectOperations } from "./object-operations";
import type { OrmOperations } from "./orm-operations";
import type { Name, Operations } from "./types";

export type SchemaOperations = Omit<
  Operations,
  keyof DataOperations | keyof ObjectOperations | keyof OrmOperations | "args" | "queryRunner"
>;

/** @param awayViews the views that were dropped temporarily, and are not back yet */
export function schemaOperations(session: Session, awayViews: Map<string, ObjectName>): SchemaOperations {
  const apply = (change: Change): Promise<void> => session.apply(change);
  const add = (table: Name, constraint: Constraint): Promise<void> =>
    apply({ kind: "addConstraint", table: toName(table), constraint });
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
    alterEnum(name, options) {
      const { values, map } = known(options, ["values", "map"]);
      const stray = Object.values(map ?? {}).find((value) => value !== null && !labels(values).includes(value));
      if (stray !== undefined) throw new TypeError(`the map leads to "${stray}", which is not among the values`);
      return apply({ kind: "alterEnum", enum: toName(name), values: labels(values), map });
    },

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
      apply({ kind: "addColumn", table: toName(table), column: read.toColumn(column, options) }),
    dropColumn: (table, column) => apply({ kind: "dropColumn", table: toName(table), column: memberName(column) }),
    renameColumn: (table, column, to) =>
      apply({ kind: "renameColumn", table: toName(table), column: memberName(column), to: memberName(to) }),
    alterColumn: (table, column, changes) =>
      apply({ kind: "alterColumn", table: toName(table), column: memberName(column), patch: read.toPatch(changes) }),

    addPrimaryKey: (table, columns, options) => add(table, read.toKey("primaryKey", columns, options)),
    addUnique: (table, columns, options) => add(table, read.toKey("unique", columns, options)),
    addCheck: (table, expression, options) => add(table, read.toCheck(expression, options)),
    addExclusion: (table, expression, options) => add(table, read.toExclusion(expression, options)),
    addForeignKey: (table, columns, options) => add(table, read.toForeignKey(columns, options)),
    dropConstraint: (table, name) => apply({ kind: "dropConstraint", table: toName(table), name: memberName(name) }),
    renameConstraint: (table, name, to) =>
      apply({ kind: "renameConstraint", table: toName(table), name: memberName(name), to: memberName(to) }),
    validateConstraint: (table, name) =>
      apply({ kind: "validateConstraint", table: toName(table), name: memberName(name) }),

    createIndex: (table, columns, options) =>
      apply({
        kind: "createIndex",
        table: toName(table),
        index: read.toIndex(columns, options),
        concurrently: concurrently(session, options),
      }),
    dropIndex: (name, options) =>
      apply({
        kind: "dropIndex",
        index: toName(name),
        concurrently: concurrently(session, known(options, ["concurrently"])),
      }),
    renameIndex: (name, to) => apply({ kind: "renameIndex", index: toName(name), to: memberName(to) }),

    createView(name, query, options) {
      const { materialized = false } = known(options, ["materialized"]);
      const view = { name: toName(name), query: text(query, "the query"), materialized, indexes: [] };
      return apply({ kind: "createView", view, temporarily: awayViews.delete(nameKey(view.name)) });
    },
    dropView(name, options) {
      const view = toName(name);
      const { materialized, temporarily } = known(options, ["materialized", "temporarily"]);
      if (temporarily && !session.isTransactional) {
        throw new TypeError(
          `what depends on ${showName(view)} can be set aside only within a transaction. Move the steps that need transaction = false to a revision of their own`,
        );
      }
      if (temporarily) awayViews.set(nameKey(view), view);
      return apply({ kind: "dropView", view, materialized, temporarily });
    },
    refreshView: (name, options) =>
      apply({ kind: "refreshView", view: toName(name), ...known(options, ["concurrently", "ifPossible"]) }),
  };
}
