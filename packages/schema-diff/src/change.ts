import { columnRules, type ColumnChange } from "./changes/column";
import { constraintRules, type ConstraintChange } from "./changes/constraint";
import { databaseRules, type DatabaseChange } from "./changes/database";
import { enumRules, type EnumChange } from "./changes/enum";
import { indexRules, type IndexChange } from "./changes/index-change";
import { rowRules, type RowChange } from "./changes/row";
import type { Hazard, Rule, Rules } from "./changes/rules";
import { tableRules, type TableChange } from "./changes/table";
import { viewRules, type ViewChange } from "./changes/view";
import { nameKey, sameName } from "./names";
import type { Constraint, ObjectName } from "./schema";
import { comment, printValue } from "./typescript";

/**
 * One step of a migration, as plain data. The diff produces Changes and `op` builds them. Those from the diff also say
 * what `was` there before, which is what makes them invertible.
 */
export type Change =
  DatabaseChange | EnumChange | TableChange | ColumnChange | ConstraintChange | IndexChange | ViewChange | RowChange;

export type ChangeOf<Kind extends Change["kind"]> = Extract<Change, { kind: Kind }>;

const RULES: Rules<Change> = {
  ...databaseRules,
  ...enumRules,
  ...tableRules,
  ...columnRules,
  ...constraintRules,
  ...indexRules,
  ...viewRules,
  ...rowRules,
};

function ruleOf(change: Change): Rule<Change> {
  return RULES[change.kind] as Rule<Change>;
}

/** The changes that lead back, through the same states in reverse. */
export function invertChanges(changes: readonly Change[]): Change[] {
  const inverted: Change[] = [];
  for (const change of changes.toReversed().flatMap((it) => ruleOf(it).invert(it))) {
    const last = inverted.at(-1);
    // Each alterEnum rewrites tables, so several values go in one.
    if (change.kind === "alterEnum" && last?.kind === "alterEnum" && sameName(change.enum, last.enum)) {
      inverted[inverted.length - 1] = { ...change, was: last.was };
    } else {
      inverted.push(change);
    }
  }
  return inverted;
}

/** The hazards of each change. Nothing can go wrong with the rows of a table that the same changes create. */
export function hazardsOf(changes: readonly Change[]): Hazard[][] {
  const created = new Set<string>();
  // A key that comes back with another name or action asks nothing new of the rows.
  const held = new Set<string>();
  const demand = (table: ObjectName, it: Constraint): string =>
    JSON.stringify([table, it.kind, "columns" in it ? it.columns : it.expression, "references" in it && it.references]);
  return changes.map((change) => {
    if (change.kind === "createTable") created.add(nameKey(change.table.name));
    if (change.kind === "createView") created.add(nameKey(change.view.name));
    const isOnNewTable = "table" in change && change.kind !== "createTable" && created.has(nameKey(change.table));
    if (change.kind === "dropConstraint" && change.was && !change.was.notValid)
      held.add(demand(change.table, change.was));
    const isHeld = change.kind === "addConstraint" && held.has(demand(change.table, change.constraint));
    return isOnNewTable
      ? []
      : (ruleOf(change).hazards?.(change) ?? []).filter(({ kind }) => !isHeld || kind !== "can-fail");
  });
}

/** Each change as a call of `op`, with its hazards as comments above. The formatter lays them out. */
export function renderChanges(changes: readonly Change[]): { calls: string[]; commented: string[] } {
  const hazards = hazardsOf(changes);
  const calls = changes.map((change) => {
    const [method, ...args] = ruleOf(change).call(change);
    while (args.length > 0 && ["undefined", "{}"].includes(printValue(args.at(-1))) && change.kind !== "deleteRows")
      args.pop();
    return `op.${method}(${args.map(printValue).join(", ")})`;
  });
  const commented = calls.flatMap((call, index) => [
    ...(hazards[index] ?? []).flatMap(({ message }) => comment(message)),
    `await ${call};`,
  ]);
  return { calls, commented };
}
