import type { SyntaxTree } from "../sql/syntax-tree";
import type { Look, SeenTable } from "./look";
import type { LoggedPlan } from "./plan-log";
import { reachOf, type Comparisons } from "./reach";

/** All that was seen of one statement. */
export interface Observation {
  readonly tree: SyntaxTree;
  readonly before: Look;
  readonly after: Look;
  readonly plans: readonly LoggedPlan[];
  readonly comparisons: Comparisons;
  /** It ran outside a transaction, so its locks and counts were gone before anyone could look. */
  readonly isBare: boolean;
}

/** Work whose time grows with the table. */
export interface Labour {
  readonly kind: "rewrite" | "index" | "scan";
  readonly table: SeenTable;
  /** The look that has the locks under which the work was done. */
  readonly locks: Look;
}

export interface Effects {
  /** At most one for each table: the heaviest. */
  readonly labours: readonly Labour[];
  readonly truncated: readonly SeenTable[];
  /** The tables from which it deletes rows that it does not name by their keys. */
  readonly deletedFrom: readonly SeenTable[];
  /** The tables into which it copies any number of rows. */
  readonly filled: readonly SeenTable[];
}

/** What a statement would have done had the large tables been filled. */
export function effectsOf(seen: Observation, isLarge: (id: string) => boolean): Effects {
  const { before, after, comparisons } = seen;
  // A plan may have been made only for EXPLAIN. Of one that ran on empty tables, only the first scan is sure to have begun.
  const plans = seen.plans.filter(({ scans }) =>
    scans.some(({ table }) => isRead(before.get(table), after.get(table))),
  );
  const largeScans = (plan: LoggedPlan): { table: SeenTable; reach: string }[] =>
    plan.scans.flatMap((scan) => {
      const table = after.get(scan.table) ?? before.get(scan.table);
      return table && isLarge(table.id) ? { table, reach: reachOf(scan, table, comparisons) } : [];
    });

  const labours = new Map<string, Labour>();
  for (const plan of plans)
    for (const { table, reach } of largeScans(plan))
      if (reach === "all")
        labours.set(table.id, { kind: "scan", table, locks: plan.precedesDefinitions ? before : after });
  const truncated: SeenTable[] = [];
  for (const table of after.values()) {
    const old = before.get(table.id);
    const kind = old && isLarge(table.id) ? unplannedWork(seen, old, table) : undefined;
    if (kind === "truncate") truncated.push(table);
    else if (kind) labours.set(table.id, { kind, table, locks: after });
  }

  const targets = (ids: readonly string[]): SeenTable[] => [...new Set(ids)].flatMap((id) => after.get(id) ?? []);
  const unnamed = plans.filter((plan) => largeScans(plan).some(({ reach }) => reach !== "key"));
  const copying = plans.filter((plan) => largeScans(plan).some(({ reach }) => reach === "all"));
  const isMadeFromQuery = (seen.tree.CreateTableAsStmt ?? seen.tree.SelectStmt?.intoClause) !== undefined;
  const made = isMadeFromQuery && copying.length > 0 ? [...after.keys()].filter((id) => !before.has(id)) : [];
  return {
    labours: [...labours.values()],
    truncated,
    deletedFrom: targets(unnamed.flatMap(({ deletesFrom }) => deletesFrom)),
    filled: targets([...copying.flatMap(({ insertsInto }) => insertsInto), ...made]),
  };
}

function isRead(old: SeenTable | undefined, table: SeenTable | undefined): boolean {
  // Of a table that the statement went on to drop, no count is left.
  if (!old || !table) return old !== table;
  const before = new Map(old.indexes.map(({ id, scans }) => [id, scans]));
  return table.scans > old.scans || table.indexes.some(({ id, scans }) => scans > (before.get(id) ?? 0));
}

/** What the server does to a table by itself, with no query. */
function unplannedWork(
  { tree, plans, isBare }: Observation,
  old: SeenTable,
  table: SeenTable,
): Labour["kind"] | "truncate" | undefined {
  const scans = isBare ? 0 : table.scans - old.scans;
  const hasNewFile = table.file !== old.file;
  // A file that is new in this transaction is emptied in place, which shows only if there are indexes to rebuild.
  const isNamed = ({ RangeVar }: SyntaxTree): boolean => table.isBlocked && RangeVar?.relname === table.name.name;
  if (tree.TruncateStmt && (hasNewFile || scans > 0 || tree.TruncateStmt.relations?.some(isNamed))) return "truncate";
  if (hasNewFile) {
    const keepsRows = isBare || table.isCopy || table.tablespace !== old.tablespace;
    return keepsRows && table.isPopulated ? "rewrite" : "truncate";
  }
  // An index that survives a change of type gets a new oid, and keeps its file.
  const files = new Set(old.indexes.map(({ file }) => file));
  if (table.indexes.some(({ file }) => !files.has(file))) return "index";
  const planned = plans.flatMap((plan) => plan.scans).filter((scan) => scan.isSequential && scan.table === table.id);
  return scans > planned.length ? "scan" : undefined;
}
