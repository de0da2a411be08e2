import { readLiteral, type Change, type Column, type ColumnPatch } from "@revgraph/schema-diff";
import { converts } from "../changes/column";
import { addEnumValueByRebuilding } from "../changes/enum";
import { plainRetype } from "../changes/plain-retype";
import type { RecordedStep } from "../run/recording-session";
import { isConstant, isWellKnownCall } from "../sql/expressions";

/** The changes that hold no value and no expression. */
export const WITHOUT_VALUES: readonly Change["kind"][] = [
  "createSchema",
  "createExtension",
  "createEnum",
  "addEnumValue",
  "setTableComment",
  "dropSchema",
  "dropExtension",
  "dropEnum",
  "dropTable",
  "dropColumn",
  "dropConstraint",
  "dropIndex",
  "dropView",
  "renameEnum",
  "renameTable",
  "renameColumn",
  "renameConstraint",
  "renameIndex",
];

/**
 * A script cannot try the cheap way first, so a new enum value that may be used is added the safe way.
 * @param following the steps of the later revisions in the same transaction
 */
export function withUsableEnumValues(steps: readonly RecordedStep[], following: () => RecordedStep[]): RecordedStep[] {
  return steps.map((step, position) => {
    const { change } = step;
    if (change.kind !== "addEnumValue") return step;
    const isUsed = [...steps.slice(position + 1), ...following()].some((later) => mayUse(later.change, change.value));
    return isUsed ? { change, statements: addEnumValueByRebuilding(change) } : step;
  });
}

function mayUse(change: Change, value: string): boolean {
  const mayHold = ({ default: sql, generated }: Column | ColumnPatch): boolean =>
    generated != null || (sql != null && !isOtherValue(sql, value));
  switch (change.kind) {
    case "addColumn":
      return mayHold(change.column);
    case "alterColumn": {
      const { patch } = change;
      const mayGiveEnum = converts(patch) && ((patch.using ?? patch.translate) !== undefined || !plainRetype(change));
      return mayGiveEnum || mayHold(patch);
    }
    case "createTable":
      return change.table.columns.some(mayHold) || change.table.constraints.some((it) => "expression" in it);
    case "addConstraint":
      return "expression" in change.constraint;
    case "createIndex":
      return change.index.where !== undefined || change.index.columns.some((it) => typeof it !== "string");
    default:
      return !WITHOUT_VALUES.includes(change.kind);
  }
}

function isOtherValue(sql: string, value: string): boolean {
  const text = readLiteral(sql)?.text;
  // An array or a row spells its values in its own way.
  if (text !== undefined) return text !== value && !/^\s*[{([]./s.test(text.replace(/^(\{\}|\[\])$/, ""));
  return isWellKnownCall(sql) || (isConstant(sql) && !sql.includes("'") && !sql.includes("$"));
}
