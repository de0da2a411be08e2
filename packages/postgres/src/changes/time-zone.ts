import { canonicalType, withoutModifiers, type ChangeOf, type ColumnType } from "@revgraph/schema-diff";
import { isConstant } from "../sql/expressions";

const TIMELESS = ["smallint", "integer", "bigint", "numeric", "real", "double precision", "boolean", "uuid"];
const TEXTUAL = ["text", "varchar", "char", "json", "jsonb"];
const OTHER_COMMON = ["date", "timestamp", "timestamptz", "bytea"];

const baseOf = (type?: ColumnType): string => (typeof type === "string" ? withoutModifiers(canonicalType(type)) : "");

/** Whether the type is sure to be no domain, and to hold none. */
export function isCommonType(type: ColumnType): boolean {
  return typeof type !== "string" || [TIMELESS, TEXTUAL, OTHER_COMMON].some((list) => list.includes(baseOf(type)));
}

/** Whether the step gives the same values in every time zone, provided that no time `becomesText`. */
export function ignoresTimeZone(step: ChangeOf<"addColumn" | "alterColumn">): boolean {
  const base = baseOf(step.kind === "addColumn" ? step.column.type : step.patch.type);
  const holdsNoTime = TIMELESS.includes(base) || TEXTUAL.includes(base);
  if (step.kind === "alterColumn") return holdsNoTime && step.patch.using === undefined;
  const { default: sql } = step.column;
  return sql === undefined || base === "uuid" || (holdsNoTime && isConstant(sql));
}

export function becomesText(step: ChangeOf<"addColumn" | "alterColumn">): boolean {
  return step.kind === "alterColumn" && TEXTUAL.includes(baseOf(step.patch.type));
}
