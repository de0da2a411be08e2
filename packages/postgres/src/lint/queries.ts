import { FIRST_OID } from "../sql/catalog-snippets";
import { lineage, type Look, type SeenTable } from "./look";
import type { Observation } from "./observation";
import type { LoggedPlan } from "./plan-log";
import { RowBounds } from "./row-bounds";
import { sum } from "./search";
import { partsOf } from "./syntax";

/** The most rows that still count as a look-up. */
const FEW = 1000;

/** What the queries of a statement would do to filled tables, which are given by oid. */
export interface QueryEffects {
  /** The large tables of which they read many rows, each with the look that has the locks of that time. */
  readonly scanned: ReadonlyMap<string, Look>;
  /** The large tables from which they delete many rows, or rows that they do not name by a key. */
  readonly deletedFrom: ReadonlySet<string>;
  /** The tables into which they put many rows. */
  readonly filled: ReadonlySet<string>;
  /** One of them wrote to a large table, and nothing shows to which rows. */
  readonly isUnseen: boolean;
}

export function queryEffects(seen: Observation, wasLarge: (id: string) => boolean): QueryEffects {
  const { before, after, comparisons, tree } = seen;
  const [scanned, deletedFrom, filled] = [new Map<string, Look>(), new Set<string>(), new Set<string>()];
  const tableOf = (id: string): SeenTable | undefined => after.get(id) ?? before.get(id);
  // Nothing is known of a table that a block both made and dropped.
  const isLarge = (id: string): boolean => (tableOf(id) ? wasLarge(id) || filled.has(id) : Number(id) >= FIRST_OID);
  const assumptions = { comparisons, isLarge, indexesOf: (id: string) => tableOf(id)?.indexes ?? [] };
  const [read, deleted] = [new Map<string, number>(), new Map<string, number>()];
  // A loop runs a plan that was logged once any number of times, which only the count of scans shows.
  const addsUpToMany = (totals: Map<string, number>, id: string, rows: number): boolean => {
    totals.set(id, (totals.get(id) ?? 0) + rows);
    return isLarge(id) && Math.max(totals.get(id) ?? 0, scansOf(seen, id)) > FEW;
  };

  let isUnseen = false;
  for (const plan of seen.plans.filter((it) => hasRun(seen, it))) {
    const rows = new RowBounds(plan, { ...assumptions, needsNames: false });
    const named = new RowBounds(plan, { ...assumptions, needsNames: true });
    for (const { table, node } of plan.scans)
      if (addsUpToMany(read, table, rows.of(node))) scanned.set(table, plan.precedesDefinitions ? before : after);
    for (const { table, place } of plan.writes.filter(({ deletes }) => deletes)) {
      const scans = plan.scans.filter((scan) => scan.place === place);
      // The planner drops the scan if a variable is NULL, as one that was read from a scratch table is.
      if (scans.length === 0) isUnseen ||= isLarge(table) && !tree.DeleteStmt;
      else if (addsUpToMany(deleted, table, sum(scans.map(({ node }) => named.of(node))))) deletedFrom.add(table);
    }
    for (const { table, node, inserts } of plan.writes) if (inserts && rows.of(node) > FEW) filled.add(table);
    // The plan of CREATE TABLE AS does not name the table.
    if (plan.writes.length === 0 && rows.of(plan.root) > FEW)
      for (const id of after.keys()) if (!before.has(id)) filled.add(id);
  }

  for (const table of writtenWithNoPlan(seen).filter(({ id }) => isLarge(id))) {
    const isTarget = (kind: "DeleteStmt" | "UpdateStmt" | "MergeStmt"): boolean =>
      partsOf(tree, kind).some(({ relation }) => namesOf(after, table).includes(relation?.relname));
    const merges = partsOf(tree, "MergeWhenClause").map(({ commandType }) => commandType);
    if (isTarget("DeleteStmt") || (isTarget("MergeStmt") && merges.includes("CMD_DELETE"))) deletedFrom.add(table.id);
    if (isTarget("DeleteStmt") || isTarget("UpdateStmt") || isTarget("MergeStmt")) scanned.set(table.id, after);
    else isUnseen ||= !tree.InsertStmt;
  }
  return { scanned, deletedFrom, filled, isUnseen };
}

/** A plan may have been made only for EXPLAIN. Of one that ran on empty tables, not even the first scan need have begun. */
function hasRun(seen: Observation, { scans, writes }: LoggedPlan): boolean {
  if (scans.some(({ table }) => isRead(seen, table))) return true;
  return !seen.tree.ExplainStmt && (writes.length > 0 || scans.length === 0);
}

/** As where a statement is too long to be logged, or a block turns the messages off. */
function writtenWithNoPlan(seen: Observation): SeenTable[] {
  const { before, after, plans, tree } = seen;
  const planned = new Set(plans.flatMap(({ scans, writes }) => [...scans, ...writes]).map(({ table }) => table));
  const isQuery = (tree.DeleteStmt ?? tree.UpdateStmt ?? tree.MergeStmt) !== undefined;
  // After an earlier write, the scan may be that of a new index or constraint.
  const mayBeOtherWork = ({ id, isBlocked }: SeenTable): boolean =>
    !isQuery && before.get(id)?.isWritten === true && (isBlocked || !(tree.DoStmt ?? tree.CallStmt ?? tree.SelectStmt));
  return [...after.values()].filter(
    (table) => table.isWritten && !planned.has(table.id) && isRead(seen, table.id) && !mayBeOtherWork(table),
  );
}

function namesOf(tables: Look, table: SeenTable): (string | undefined)[] {
  return lineage(tables, table).map(({ name }) => name.name);
}

function isRead(seen: Observation, id: string): boolean {
  // Of a table that the statement went on to drop, no count is left.
  return scansOf(seen, id) > 0 || seen.before.has(id) !== seen.after.has(id);
}

function scansOf({ before, after }: Observation, id: string): number {
  const [old, table] = [before.get(id), after.get(id)];
  if (!old || !table) return 0;
  const earlier = new Map([old, ...old.indexes].map((it) => [it.id, it.scans]));
  return sum([table, ...table.indexes].map((it) => it.scans - (earlier.get(it.id) ?? 0)));
}
