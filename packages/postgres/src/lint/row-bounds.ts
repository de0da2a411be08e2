import { FIRST_OID } from "../sql/catalog-snippets";
import type { Comparisons } from "./comparisons";
import { integerIn, lengthOf } from "./constants";
import { conditionsFor, type Side } from "./join-conditions";
import type { SeenIndex } from "./look";
import { isNode, itemsOf, nodesBelow, type TreeNode, type TreeValue } from "./node-tree";
import { BY_PLACE, type Plan } from "./plan";
import { rowsFound, sum } from "./search";

export interface Assumptions {
  readonly comparisons: Comparisons;
  /** Only rows that are named by a unique key count as limited, and not those of a range, a LIMIT or a place. */
  readonly needsNames: boolean;
  isLarge(table: string): boolean;
  indexesOf(table: string): readonly SeenIndex[];
}

/** Where parameters get their values. Those of one source change together. */
interface Source {
  readonly rows: number;
  /** Of the array that a subquery makes. */
  readonly length?: number;
}

const [EXISTS, ARRAY] = ["0", "6"];
const UNGROUPED = "0";
const SET_BY_PLAN = "1";
const FOR_KEY_SHARE = "3";
const UNNEST = "2331";
const CHILDREN = ["lefttree", "righttree", "subplan", "plans", "appendplans", "mergeplans"];
const JOINS = ["NESTLOOP", "HASHJOIN", "MERGEJOIN"];
/** These hand each row on as it comes. */
const PASSING = ["LIMIT", "RESULT", "LOCKROWS", "APPEND", "MERGEAPPEND", "SUBQUERYSCAN"];

/** The most rows that each node of a plan would meet in filled tables, over all the times that it runs. */
export class RowBounds {
  private readonly bounds = new Map<TreeNode, number>();
  private readonly sources = new Map<TreeValue, Source>();

  constructor(
    private readonly plan: Plan,
    private readonly assumptions: Assumptions,
  ) {
    this.of(plan.root, checksForeignKey(plan.root) ? 1 : Infinity);
    for (const node of plan.subplans) this.of(node);
  }

  /** @param wanted the node above stops after so many rows */
  of(node: TreeValue, wanted = Infinity): number {
    if (!isNode(node)) return 0;
    const known = this.bounds.get(node);
    if (known !== undefined) return known;
    const { initPlan, ...fields } = node.fields;
    for (const subquery of itemsOf(initPlan).filter(isNode)) this.runOnce(subquery);
    // With a filter, any number of rows may be read before one passes.
    const rows = this.rowsOf(node, fields.qual ? Infinity : wanted);
    this.bounds.set(node, rows);
    const expressions = Object.entries(fields).flatMap(([name, value]) => (CHILDREN.includes(name) ? [] : [value]));
    for (const subquery of nodesBelow(expressions).filter(({ type }) => type === "SUBPLAN")) {
      this.feed(itemsOf(subquery.fields.parParam), { rows });
      this.ofSubquery(subquery);
    }
    return rows;
  }

  private rowsOf(node: TreeNode, wanted: number): number {
    const { type, fields } = node;
    const scan = this.plan.scans.find((it) => it.node === node);
    if (scan) return this.ofScan(node, scan.table, wanted);
    if (JOINS.includes(type)) return this.ofJoin(node);
    if (type === "VALUESSCAN") return itemsOf(fields.values_lists).length * this.variety([fields.values_lists]);
    if (type === "CTESCAN") return this.of(this.plan.subplans[Number(fields.ctePlanId) - 1]);
    if (type === "FUNCTIONSCAN") return rowsOfFunctions(node, fields.functions);

    const limit = type === "LIMIT" ? this.limitOf(node) : Infinity;
    const skipped = fields.limitOffset ? (integerIn(fields.limitOffset) ?? Infinity) : 0;
    const asked = PASSING.includes(type) ? Math.min(wanted, limit) + skipped : Infinity;
    const children = CHILDREN.flatMap((name) => [fields[name]].flat()).filter(isNode);
    if (children.length === 0) return type === "RESULT" ? this.variety([fields.targetlist]) : Infinity;
    const rows = sum(children.map((child) => this.of(child, asked)));
    if (type === "PROJECTSET") return rows * rowsOfFunctions(node, fields.targetlist);
    const isOneRow = type === "AGG" && fields.aggstrategy === UNGROUPED;
    return Math.min(rows, (isOneRow ? 1 : limit) * this.variety([node]));
  }

  private ofScan(node: TreeNode, table: string, wanted: number, joined: readonly TreeValue[] = []): number {
    const { comparisons, needsNames } = this.assumptions;
    const runs = this.variety([node]);
    if (!this.assumptions.isLarge(table)) return runs;
    if (BY_PLACE.includes(node.type)) return needsNames ? Infinity : runs;
    const found = rowsFound(node, joined, {
      indexes: this.assumptions.indexesOf(table),
      comparisons,
      countsRanges: !needsNames,
      variety: (expressions) => this.variety(expressions),
      lengthOf: (array) => this.sourceOf(array)?.length ?? lengthOf(array),
    });
    return Math.min(found, wanted * runs);
  }

  private ofJoin(join: TreeNode): number {
    const { fields } = join;
    const outer = this.of(fields.lefttree);
    const parameters = itemsOf(fields.nestParams).flatMap((it) => (isNode(it) ? [it.fields.paramno] : []));
    this.feed(parameters, { rows: outer });
    const inner = this.of(fields.righttree);
    if (parameters.length > 0) return Math.max(outer, inner);
    const [left, right] = [this.lookedUp(join, "lefttree", inner), this.lookedUp(join, "righttree", outer)];
    return left < outer || right < inner ? Math.max(left, right) : outer * inner;
  }

  /** The rows of one side of a join, where a key finds them by those of the other. */
  private lookedUp(join: TreeNode, side: Side, otherRows: number): number {
    const rows = this.of(join.fields[side]);
    const scan = this.plan.scans.find(({ node }) => node === join.fields[side]);
    if (!scan) return rows;
    const other = { type: "PARAM", fields: { paramkind: SET_BY_PLAN, paramid: side } };
    this.feed([side], { rows: otherRows });
    const fewer = Math.min(rows, this.ofScan(scan.node, scan.table, Infinity, conditionsFor(join, side, other)));
    this.bounds.set(scan.node, fewer);
    return fewer;
  }

  private limitOf({ fields: { limitCount } }: TreeNode): number {
    return this.assumptions.needsNames ? Infinity : Math.max(integerIn(limitCount) ?? Infinity, 1);
  }

  private runOnce(subquery: TreeNode): void {
    const { subLinkType, setParam } = subquery.fields;
    const rows = this.ofSubquery(subquery);
    const length = subLinkType === ARRAY ? rows : undefined;
    this.feed(itemsOf(setParam), { rows: this.variety([this.planOf(subquery)]), length });
  }

  private ofSubquery(subquery: TreeNode): number {
    const { subLinkType, useHashTable } = subquery.fields;
    return this.of(this.planOf(subquery), subLinkType === EXISTS && useHashTable === "false" ? 1 : Infinity);
  }

  private planOf(subquery: TreeNode): TreeValue {
    return this.plan.subplans[Number(subquery.fields.plan_id) - 1];
  }

  private feed(parameters: readonly TreeValue[], source: Source): void {
    for (const parameter of parameters) this.sources.set(parameter, source);
  }

  private sourceOf(value: TreeValue): Source | undefined {
    return isNode(value) && value.fields.paramkind === SET_BY_PLAN ? this.sources.get(value.fields.paramid) : undefined;
  }

  /** How many combinations of values come from outside into some expressions, or into a part of the plan. */
  private variety(values: readonly TreeValue[]): number {
    const sources = values.flatMap((value) =>
      isNode(value) && value.fields.extParam
        ? itemsOf(value.fields.extParam).map((parameter) => this.sources.get(parameter))
        : nodesBelow(value).map((node) => this.sourceOf(node)),
    );
    return [...new Set(sources)].reduce((product, source) => product * (source?.rows ?? 1), 1);
  }
}

/** The server asks whether any row refers to one that is deleted, and stops at the first, though the plan has no LIMIT. */
function checksForeignKey(root: TreeValue): boolean {
  const marks = isNode(root) && root.type === "LOCKROWS" ? nodesBelow(root.fields.rowMarks) : [];
  return marks.length === 1 && marks[0]?.fields.markType === FOR_KEY_SHARE;
}

/** The planner's estimate is taken only for the server's own functions of constants, where no table can change it. */
function rowsOfFunctions(node: TreeNode, expressions: TreeValue): number {
  const calls = nodesBelow(expressions).filter(({ fields }) => fields.funcretset === "true");
  const isSettled = ({ fields: { funcid, args } }: TreeNode): boolean =>
    Number(funcid) < FIRST_OID &&
    itemsOf(args).every((it) =>
      funcid === UNNEST ? lengthOf(it) < Infinity : isNode(it) && it.fields.constisnull === "false",
    );
  return calls.every(isSettled) ? Number(node.fields.plan_rows) : Infinity;
}
