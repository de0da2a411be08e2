import { columnRules, type ColumnChange } from "./changes/column";
import { constraintRules, type ConstraintChange } from "./changes/constraint";
import { databaseRules, type DatabaseChange } from "./changes/database";
import { enumRules, type EnumChange } from "./changes/enum";
import { indexRules, type IndexChange } from "./changes/index-change";
import { objectRules, type ObjectChange } from "./changes/object";
import { partitionRules, type PartitionChange } from "./changes/partition";
import { rowRules, type RowChange } from "./changes/row";
import type { Rule, Rules } from "./changes/rules";
import { tableRules, type TableChange } from "./changes/table";
import { viewRules, type ViewChange } from "./changes/view";
import { briefly, type Hazard } from "./hazard";
import { nameKey, sameName } from "./names";
import { isView } from "./objects/object";
import type { ObjectName } from "./schema";
import { comment, printValue } from "./typescript";

/**
 * One step of a migration, as plain data. The diff produces Changes and `op` builds them. Those from the diff also say
 * what `was` there before, which is what makes them invertible.
 */
export type Change = Step & {
  /** Those that take a look at the whole schema to see, beyond the ones of its kind. */
  readonly hazards?: readonly Hazard[];
  /** In an online revision, the step takes its plain form where it has no other. */
  readonly mayBlock?: boolean;
};

type Step =
  | DatabaseChange
  | EnumChange
  | TableChange
  | ColumnChange
  | ConstraintChange
  | IndexChange
  | ViewChange
  | RowChange
  | ObjectChange
  | PartitionChange;

export type ChangeOf<Kind extends Change["kind"]> = Extract<Change, { kind: Kind }>;

const RULES: Rules<Step> = {
  ...databaseRules,
  ...enumRules,
  ...tableRules,
  ...columnRules,
  ...constraintRules,
  ...indexRules,
  ...viewRules,
  ...rowRules,
  ...objectRules,
  ...partitionRules,
};

function ruleOf(change: Change): Rule<Step> {
  return RULES[change.kind] as Rule<Step>;
}

/** The changes that lead back, through the same states in reverse. */
export function invertChanges(changes: readonly Change[]): Change[] {
  return changes.toReversed().flatMap(({ hazards: _, ...step }) => ruleOf(step).invert(step));
}

/** The existing table that a change works on. */
export function tableOf(change: Change): ObjectName | undefined {
  if (change.kind === "dropIndex") return change.was?.table;
  return "table" in change && change.kind !== "createTable" ? change.table : undefined;
}

/** The hazards of each change. Nothing can go wrong with the rows of a table that the same changes create. */
export function hazardsOf(changes: readonly Change[]): Hazard[][] {
  const created = new Set<string>();
  return changes.map((change, index) => {
    if (change.kind === "createTable") created.add(nameKey(change.table.name));
    if (change.kind === "createView") created.add(nameKey(change.view.name));
    if (change.kind === "createPartition") created.add(nameKey(change.partition));
    if (change.kind === "createObject" && isView(change.object.ref)) created.add(nameKey(change.object.ref));
    const subject =
      change.kind === "attachPartition" ? change.partition : "object" in change ? change.object.on : tableOf(change);
    if (subject && created.has(nameKey(subject))) return [...(change.hazards ?? [])];
    const own = ruleOf(change).hazards?.(change) ?? [];
    const isLost =
      own.some(({ kind }) => kind === "loses-guarantee") &&
      !changes.slice(index + 1).some((later) => bringsBack(later, change));
    return [...(change.hazards ?? []), ...own.filter(({ kind }) => isLost || kind !== "loses-guarantee")];
  });
}

/** Whether all that a change gives up is only out of the way for a while. */
function bringsBack(later: Change, change: Change): boolean {
  if (change.kind === "dropConstraint")
    return (
      later.kind === "addConstraint" && sameName(later.table, change.table) && later.constraint.name === change.name
    );
  if (change.kind !== "alterColumn" || later.kind !== "alterColumn") return false;
  const isSame = sameName(later.table, change.table) && later.column === change.column;
  return isSame && typeof later.patch.default === "string" && change.patch.nullable !== true;
}

/** Each change as a call of `op`, with its hazards as a comment above. The formatter lays them out. */
export function renderChanges(
  changes: readonly Change[],
  hazards = hazardsOf(changes),
): { calls: string[]; commented: string[] } {
  const calls = changes.map((change) => {
    const [method, ...args] = ruleOf(change).call(change);
    if (change.mayBlock) args.push({ ...(args.pop() as object), mayBlock: true });
    while (args.length > 0 && ["undefined", "{}"].includes(printValue(args.at(-1))) && change.kind !== "deleteRows")
      args.pop();
    return `op.${method}(${args.map(printValue).join(", ")})`;
  });
  const commented = calls.flatMap((call, index) => [
    ...(hazards[index]?.[0] ? [comment(briefly(hazards[index]))] : []),
    `await ${call};`,
  ]);
  return { calls, commented };
}

/** What `op` cannot say is written as SQL, which runs as it is. */
export function isWrittenAsSql(change: Change): boolean {
  return ruleOf(change).call(change)[0] === "execute";
}
