import { selectJson, type Queryable } from "../connection/connection";
import { nodesBelow } from "./node-tree";
import type { Plan } from "./plan";

export type Comparison = "below" | "equal" | "above";

/** By the oid of an operator. */
export type Comparisons = Readonly<Record<string, Comparison | undefined>>;

/** What the operators in some plans do, according to the B-tree classes. */
export async function comparisonsIn(database: Queryable, plans: readonly Plan[]): Promise<Comparisons> {
  const trees = plans.filter(({ scans }) => scans.length > 0).map(({ root, subplans }) => [root, subplans]);
  const operators = new Set(nodesBelow(trees).flatMap(({ fields: { opno } }) => (opno ? Number(opno) : [])));
  if (operators.size === 0) return {};
  return selectJson(
    database,
    `SELECT coalesce(json_object_agg(amopopr, CASE WHEN amopstrategy < 3 THEN 'below' WHEN amopstrategy > 3 THEN 'above' ELSE 'equal' END), '{}')
    FROM pg_amop JOIN pg_am m ON m.oid = amopmethod WHERE amname = 'btree' AND amopopr IN (${[...operators].join(", ")})`,
  );
}
