import { namesIn, storedName, type Change, type ChangeOf, sameName } from "@revgraph/schema-diff";
import { unknownCalls } from "../sql/expressions";
import { converts } from "./column";
import { ignoresTimeZone } from "./time-zone";

export type ColumnStep = ChangeOf<"addColumn" | "alterColumn">;

const SEQUENCE_FUNCTIONS = ["nextval", "currval", "lastval", "setval"];

/** Whether a change can share an ALTER TABLE with others. The exceptions read values that those may change. */
export function isBatchable(change: Change): change is ColumnStep {
  if (change.kind !== "alterColumn") return change.kind === "addColumn";
  return change.patch.generated === undefined && change.patch.translate === undefined;
}

/** Such a step becomes a clause of the batch's one ALTER TABLE. */
export function mayRewrite(step: ColumnStep): boolean {
  return step.kind === "addColumn" || converts(step.patch);
}

export function columnOf(step: ColumnStep): string {
  return storedName(step.kind === "addColumn" ? step.column.name : step.column);
}

export function timeZoneOf(steps: readonly ColumnStep[]): string | undefined {
  return steps.flatMap((step) => (step.kind === "alterColumn" ? (step.patch.timeZone ?? []) : []))[0];
}

/** Every column that the step's values may be computed from, and more. */
export function namesReadBy(step: ColumnStep): string[] {
  return [...namesIn((step.kind === "addColumn" ? step.column.generated : step.patch.using) ?? "")].map(storedName);
}

/** Whether one rewrite for the batch and the change leaves what a rewrite for each would. An empty batch is begun. */
export function joins(batch: readonly ColumnStep[], change: Change): change is ColumnStep {
  if (!isBatchable(change)) return false;
  if (!batch[0]) return mayRewrite(change);
  if (!sameName(batch[0].table, change.table)) return false;
  if (!mayRewrite(change)) return true;
  // An earlier step may make or widen the sequence after the rewrite, or draw from it in turns with this one.
  if (usesSequence(change)) return false;
  const rewriting = batch.filter(mayRewrite);
  return rewriting.every((earlier) => isIndependent(earlier, change)) && agreeOnTimeZone([...rewriting, change]);
}

/** What is computed for each row, unless it has to be immutable. */
export function expressionOf(step: ColumnStep): string | undefined {
  return step.kind === "addColumn" ? step.column.default : step.patch.using;
}

function usesSequence(step: ColumnStep): boolean {
  return unknownCalls(expressionOf(step)).some((name) => SEQUENCE_FUNCTIONS.includes(name));
}

function isIndependent(earlier: ColumnStep, later: ColumnStep): boolean {
  const readsWholeRow = (step: ColumnStep): boolean => namesReadBy(step).includes(storedName(step.table.name));
  if (columnOf(earlier) === columnOf(later) || readsWholeRow(earlier) || readsWholeRow(later)) return false;
  if (later.kind === "addColumn") return true;
  // USING sees the row as it was before the statement, and a generated column sees it as it is afterwards.
  if (namesReadBy(later).includes(columnOf(earlier))) return false;
  return earlier.kind !== "addColumn" || !namesReadBy(earlier).includes(columnOf(later));
}

/** A statement has one time zone. */
function agreeOnTimeZone(steps: readonly ColumnStep[]): boolean {
  const zone = timeZoneOf(steps);
  return steps.every((step) => {
    const own = timeZoneOf([step]);
    return own === zone || (own === undefined && ignoresTimeZone(step));
  });
}
