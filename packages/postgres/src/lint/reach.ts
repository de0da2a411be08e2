import { selectJson, type Queryable } from "../connection/connection";
import type { SeenTable } from "./look";
import type { IndexSearch, Plan, PlannedScan } from "./plan";

/** How much of a filled table a scan reads: rows that it names by a unique key, a part that it looks up, or any number. */
export type Reach = "key" | "part" | "all";

/** By the oid of an operator. */
export type Comparisons = Readonly<Record<string, "below" | "equal" | "above" | undefined>>;

/** What the operators in the plans' index searches do, according to the B-tree classes. */
export async function comparisonsIn(database: Queryable, plans: readonly Plan[]): Promise<Comparisons> {
  const searches = plans.flatMap(({ scans }) => scans).flatMap((scan) => scan.searches);
  const operators = new Set(searches.flatMap(({ tests }) => tests).map(({ operator }) => Number(operator)));
  if (operators.size === 0) return {};
  return selectJson(
    database,
    `SELECT coalesce(json_object_agg(amopopr, (ARRAY['below', 'below', 'equal', 'above', 'above'])[amopstrategy]), '{}')
    FROM pg_amop JOIN pg_am m ON m.oid = amopmethod WHERE amname = 'btree' AND amopopr IN (${[...operators].join(", ")})`,
  );
}

export function reachOf({ isShort, searches }: PlannedScan, table: SeenTable, comparisons: Comparisons): Reach {
  function reachOfSearch({ index, tests }: IndexSearch): Reach {
    const has = (column: number, comparison: Comparisons[string]): boolean =>
      tests.some((test) => test.column === column && comparisons[test.operator] === comparison);
    const keyLength = table.indexes.find(({ id }) => id === index)?.keyLength;
    if (keyLength && Array.from({ length: keyLength }, (_, place) => has(place + 1, "equal")).every(Boolean))
      return "key";
    return has(1, "equal") || (has(1, "above") && has(1, "below")) ? "part" : "all";
  }
  const reaches = searches.map(reachOfSearch);
  if (reaches.length === 0 || reaches.includes("all")) return isShort ? "part" : "all";
  return reaches.includes("part") ? "part" : "key";
}
