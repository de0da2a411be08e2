import type { Change, Column, ColumnPatch } from "@revgraph/schema-diff";
import { unknownCalls } from "../sql/expressions";
import { WITHOUT_VALUES } from "./enum-values";

/** Whether a step may run code of the user's, which can change the role, a setting or the locks of the session. */
export function mayChangeSession(change: Change): boolean {
  const calls = (...expressions: (string | null | undefined)[]): boolean =>
    expressions.some((sql) => unknownCalls(sql ?? "").length > 0);
  const computes = (column: Column | ColumnPatch): boolean => calls(column.default, column.generated);
  switch (change.kind) {
    case "createTable":
    case "createIndex":
    case "renameEnumValue":
      return false;
    case "addColumn":
      return computes(change.column);
    case "alterColumn":
      return calls(change.patch.using, change.patch.generated);
    case "addConstraint":
      return "expression" in change.constraint && calls(change.constraint.expression);
    case "createView":
      return change.view.materialized;
    default:
      return !WITHOUT_VALUES.includes(change.kind);
  }
}
