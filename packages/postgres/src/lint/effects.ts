import type { SyntaxTree } from "../sql/syntax-tree";
import type { Look, SeenTable } from "./look";
import type { Observation } from "./observation";
import { queryEffects } from "./queries";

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
  /** It wrote to a large table, and nothing shows to which rows. */
  readonly isUnseen: boolean;
}

/** What a statement would have done had the large tables been filled. */
export function effectsOf(seen: Observation, isLarge: (id: string) => boolean): Effects {
  const { before, after } = seen;
  const { scanned, deletedFrom, filled, isUnseen } = queryEffects(seen, isLarge);
  const labours = new Map<string, Labour>();
  for (const [id, locks] of scanned) {
    const table = after.get(id) ?? before.get(id);
    if (table) labours.set(id, { kind: "scan", table, locks });
  }
  const truncated: SeenTable[] = [];
  for (const table of after.values()) {
    const old = before.get(table.id);
    const kind = old && isLarge(table.id) ? unplannedWork(seen, old, table) : undefined;
    if (kind === "truncate") truncated.push(table);
    else if (kind) labours.set(table.id, { kind, table, locks: after });
  }

  const tables = (ids: ReadonlySet<string>): SeenTable[] => [...ids].flatMap((id) => after.get(id) ?? []);
  return {
    labours: [...labours.values()],
    truncated,
    deletedFrom: tables(deletedFrom),
    filled: tables(filled),
    isUnseen,
  };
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
