import { selectJson, type Queryable } from "../connection/connection";
import type { SeenTable } from "./look";
import type { IndexSearch, IndexTest, Plan, PlannedScan } from "./plan";

/** How much of a filled table a scan reads: rows that it names by a unique key, a part that it looks up, or any number. */
export type Reach = "key" | "part" | "all";

/** By the oid of an operator. `alike` is the equality of booleans and enums, whose few values many rows share. */
export type Comparisons = Readonly<Record<string, "below" | "equal" | "alike" | "above" | undefined>>;

/** The most integers in a range that still counts as a look-up. */
const NARROW = 1000;

/** What the operators in the plans' index searches do, according to the B-tree classes. */
export async function comparisonsIn(database: Queryable, plans: readonly Plan[]): Promise<Comparisons> {
  const searches = plans.flatMap(({ scans }) => scans).flatMap((scan) => scan.searches);
  const operators = new Set(searches.flatMap(({ tests }) => tests).map(({ operator }) => Number(operator)));
  if (operators.size === 0) return {};
  return selectJson(
    database,
    `SELECT coalesce(json_object_agg(amopopr, CASE WHEN amopstrategy < 3 THEN 'below' WHEN amopstrategy > 3 THEN 'above'
      WHEN amoplefttype IN ('boolean'::regtype, 'anyenum'::regtype) THEN 'alike' ELSE 'equal' END), '{}')
    FROM pg_amop JOIN pg_am m ON m.oid = amopmethod WHERE amname = 'btree' AND amopopr IN (${[...operators].join(", ")})`,
  );
}

export function reachOf({ isShort, searches }: PlannedScan, table: SeenTable, comparisons: Comparisons): Reach {
  function reachOfSearch({ index, tests }: IndexSearch): Reach {
    const testOf = (column: number, comparison: Comparisons[string]): IndexTest | undefined =>
      tests.find((test) => test.column === column && comparisons[test.operator] === comparison);
    // An index narrows the search only by its leading columns.
    let fixed = 0;
    while (testOf(fixed + 1, "equal") ?? testOf(fixed + 1, "alike")) fixed++;
    if (fixed >= (table.indexes.find(({ id }) => id === index)?.keyLength ?? Infinity)) return "key";
    if (tests.some(({ column }) => column <= fixed && testOf(column, "equal"))) return "part";
    const [low, high] = [testOf(fixed + 1, "above") ?? { integer: 0 }, testOf(fixed + 1, "below")];
    return (high?.integer ?? Infinity) - (low.integer ?? -Infinity) <= NARROW ? "part" : "all";
  }
  const reaches = searches.map(reachOfSearch);
  if (reaches.length === 0 || reaches.includes("all")) return isShort ? "part" : "all";
  return reaches.includes("part") ? "part" : "key";
}
