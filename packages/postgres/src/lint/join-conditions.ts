import { isNode, itemsOf, type TreeNode, type TreeValue } from "./node-tree";

export type Side = "lefttree" | "righttree";

/** What a join calls the rows of each side, from PostgreSQL 15 on and before it. */
const NUMBERS: Record<Side, readonly TreeValue[]> = { lefttree: ["-2", "65001"], righttree: ["-1", "65000"] };
const [INNER, LEFT, SEMI, ANTI] = ["0", "1", "4", "5"];
/** The joins that have no use for a side's rows without a partner. */
const NARROWING: Record<Side, readonly TreeValue[]> = { lefttree: [INNER, SEMI], righttree: [INNER, LEFT, SEMI, ANTI] };

/**
 * A join's conditions, as the scan on one side would have them if it were run for each row of the other. A planner that
 * knows a table to be empty sees no gain in that, but would on a filled one.
 * @param other stands for any column of the other side
 */
export function conditionsFor({ fields }: TreeNode, side: Side, other: TreeNode): TreeValue[] {
  const scan = fields[side];
  if (!isNode(scan) || !NARROWING[side].includes(fields.jointype)) return [];
  const translate = (value: TreeValue): TreeValue => {
    if (!isNode(value)) return typeof value === "object" ? value.map(translate) : value;
    if (value.type !== "VAR") {
      const entries = Object.entries(value.fields).map(([name, field]) => [name, translate(field)] as const);
      return { type: value.type, fields: Object.fromEntries(entries) };
    }
    if (!NUMBERS[side].includes(value.fields.varno)) return other;
    const entry = itemsOf(scan.fields.targetlist)[Number(value.fields.varattno) - 1];
    return isNode(entry) ? entry.fields.expr : undefined;
  };
  return itemsOf(fields.joinqual).map(translate);
}
