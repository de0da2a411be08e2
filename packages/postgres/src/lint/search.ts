import type { Comparison, Comparisons } from "./comparisons";
import { integerIn } from "./constants";
import type { SeenIndex } from "./look";
import { isNode, itemsOf, nodesBelow, type TreeNode, type TreeValue } from "./node-tree";

/** What is known of a table, and of the values that a plan looks for in it. */
export interface Searching {
  readonly indexes: readonly SeenIndex[];
  readonly comparisons: Comparisons;
  /** A range of integers in a key limits the rows too. */
  readonly countsRanges: boolean;
  /** How many combinations of values the expressions take while the plan runs. */
  variety(expressions: readonly TreeValue[]): number;
  lengthOf(array: TreeValue): number;
}

interface Test {
  readonly column: number;
  readonly comparison: Comparison;
  readonly value: TreeValue;
  /** The column equals any element of the value. */
  readonly isList: boolean;
}

const MIRRORED = { below: "above", equal: "equal", above: "below" } as const;

/**
 * The most rows that a scan finds in a filled table. Only a unique key sets a limit, since any number of rows may
 * share another value. On an empty table the planner takes any index that fits, so the other keys are tried too.
 * @param joined conditions that a join above puts on the rows
 */
export function rowsFound(scan: TreeNode, joined: readonly TreeValue[], searching: Searching): number {
  const { indexqualorig, bitmapqualorig, qual, lefttree } = scan.fields;
  // If no index was of use, as for a volatile function or another collation, none would be on a filled table.
  if (joined.length === 0 && scan.type !== "INDEXSCAN" && scan.type !== "BITMAPHEAPSCAN") return Infinity;
  const conditions = [indexqualorig, bitmapqualorig, qual, joined].flatMap(itemsOf);
  return Math.min(byOwnIndex(lefttree ?? scan, searching), byAnyKey(conditions, searching));
}

/** Only this shows that a partial index, or one of expressions, applies. Its conditions number the index's columns. */
function byOwnIndex(node: TreeValue, searching: Searching): number {
  if (!isNode(node)) return Infinity;
  const { bitmapplans, indexid, indexqual } = node.fields;
  const parts = itemsOf(bitmapplans).map((part) => byOwnIndex(part, searching));
  if (parts.length > 0) return node.type === "BITMAPOR" ? sum(parts) : Math.min(...parts);
  const places = searching.indexes.find(({ id }) => id === indexid)?.key?.map((_, index) => index + 1);
  return places ? byKey(places, testsIn(itemsOf(indexqual), searching), searching) : Infinity;
}

function byAnyKey(conditions: readonly TreeValue[], searching: Searching, outer: readonly Test[] = []): number {
  const tests = [...outer, ...testsIn(conditions, searching)];
  const byKeys = searching.indexes.map(({ key, isPartial }) =>
    key && !isPartial ? byKey(key, tests, searching) : Infinity,
  );
  const byAlternatives = conditions.filter(isNode).map(({ fields: { boolop, args } }) => {
    if (boolop === "and") return byAnyKey(itemsOf(args), searching, tests);
    return boolop === "or" ? sum(itemsOf(args).map((arm) => byAnyKey([arm], searching, tests))) : Infinity;
  });
  return Math.min(...byKeys, ...byAlternatives);
}

function byKey(key: readonly number[], tests: readonly Test[], searching: Searching): number {
  const values: TreeValue[] = [];
  let rows = 1;
  for (const column of key) {
    const having = (comparison: Comparison): Test[] =>
      tests.filter((test) => test.column === column && test.comparison === comparison);
    const equal = having("equal").find(({ isList }) => !isList) ?? having("equal")[0];
    if (equal) {
      values.push(equal.value);
      if (equal.isList) rows *= searching.lengthOf(equal.value);
    } else rows *= searching.countsRanges ? widthOf(having("above")[0], having("below")[0]) : Infinity;
  }
  return rows * searching.variety(values);
}

/** Keys are taken not to be negative. */
function widthOf(low: Test | undefined, high: Test | undefined): number {
  const from = low ? (integerIn(low.value) ?? -Infinity) : 0;
  return Math.max((integerIn(high?.value) ?? Infinity) - from, 1);
}

function testsIn(conditions: readonly TreeValue[], { comparisons }: Searching): Test[] {
  return conditions.filter(isNode).flatMap(({ type, fields: { opno, args, useOr } }) => {
    const comparison = typeof opno === "string" ? comparisons[opno] : undefined;
    const isList = type === "SCALARARRAYOPEXPR" && useOr === "true";
    if (!comparison || (type !== "OPEXPR" && !isList)) return [];
    const [left, right] = itemsOf(args);
    const test = (side: TreeValue, value: TreeValue, comparison: Comparison): Test[] => {
      const column = columnIn(side);
      const readsRow = nodesBelow(value).some((node) => node.type === "VAR");
      return column === undefined || readsRow ? [] : [{ column, comparison, value, isList }];
    };
    return [...test(left, right, comparison), ...(isList ? [] : test(right, left, MIRRORED[comparison]))];
  });
}

function columnIn(value: TreeValue): number | undefined {
  if (!isNode(value)) return undefined;
  if (value.type === "RELABELTYPE") return columnIn(value.fields.arg);
  // The whole row has the number 0, which in a key stands for an expression.
  return (value.type === "VAR" && Number(value.fields.varattno)) || undefined;
}

export function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
