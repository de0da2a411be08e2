import type { Change } from "@revgraph/schema-diff";
import type { AlterTableCmd } from "libpg-query";
import type { SyntaxTree } from "../sql/syntax-tree";
import type { Labour } from "./effects";

export const LOSS_REMEDIES = {
  table: "To keep the rows, copy them first, or use op.renameTable.",
  column: "To keep the values, copy them first, or use op.renameColumn or op.alterColumn.",
  rows: "To keep the rows, copy them first.",
};

const ONLINE = "`export const online = true`";
const STEPWISE = "`export const transaction = false`";
const QUIET_HOUR = "It has no form that lets writes go on, so run it when the table can be spared.";
export const EARLIER_LOCK = `A lock lasts until the commit. Move this step to a revision of its own, or give the revision ${STEPWISE}.`;
const FILLED_COLUMN =
  "add the column as nullable and of a plain type, and fill it with op.backfill in a later revision";

const ADVICE = {
  index: `Use CREATE INDEX CONCURRENTLY in a revision with ${STEPWISE}, or op.createIndex with ${ONLINE}.`,
  key: `Build a unique index CONCURRENTLY and add the constraint USING INDEX, or use op.addUnique or op.addPrimaryKey with ${ONLINE}.`,
  constraint: `Add the constraint NOT VALID and VALIDATE it in a later revision, or use op.addCheck or op.addForeignKey with ${ONLINE}.`,
  notNull: `First validate a CHECK (... IS NOT NULL) that was added NOT VALID, or use op.alterColumn with ${ONLINE}.`,
  type: `Use op.alterColumn with ${ONLINE}.`,
  column: `Use op.addColumn with ${ONLINE}, or ${FILLED_COLUMN}.`,
  constrainedColumn: `Add the column with op.addColumn and its constraint with an op of its own, in a revision with ${ONLINE}.`,
  reindex: `Use REINDEX ... CONCURRENTLY in a revision with ${STEPWISE}.`,
  refresh: "Give the view a unique index, and refresh it CONCURRENTLY.",
  partition:
    "First give the table, and any default partition, a validated CHECK that settles which rows belong where, and build the parent's indexes on it CONCURRENTLY.",
  enum: "Only adding and renaming a value leave the tables alone. Keep the old value, or use a new one only in a later revision.",
  domain: "The server checks a domain under a lock. Add the constraint NOT VALID, which checks only new values.",
  compact: "A plain VACUUM lets writes go on, and pg_repack rewrites a table without a long lock.",
  block: `Take the step out of the block, and use its op with ${ONLINE}.`,
};

interface Circumstances {
  readonly tree: SyntaxTree;
  readonly change?: Change;
  readonly kind: Labour["kind"];
  /** The lock was there before the statement. */
  readonly wasLocked: boolean;
}

export function remedyFor({ tree, change, kind, wasLocked }: Circumstances): string {
  const advice = change ? adviceForChange(change, kind) : adviceForSql(tree, kind);
  if (advice !== undefined) return advice;
  if (wasLocked && kind === "scan") return EARLIER_LOCK;
  const isBlock = (tree.DoStmt ?? tree.CallStmt ?? tree.SelectStmt) !== undefined;
  return isBlock && !change ? ADVICE.block : QUIET_HOUR;
}

function adviceForChange(change: Change, kind: Labour["kind"]): string | undefined {
  // An online revision takes the plain form of such a call only where it has no other.
  const online = change.mayBlock ? undefined : `Give the revision ${ONLINE}.`;
  switch (change.kind) {
    case "createIndex":
      return online;
    case "addConstraint":
      return change.constraint.kind === "exclusion" ? undefined : online;
    case "addColumn":
      if (change.column.generated !== undefined) return undefined;
      return (change.column.default ?? change.column.numbering) ? online : `Instead, ${FILLED_COLUMN}.`;
    case "alterColumn":
      return typeof change.patch.generated === "string" || change.patch.translate ? undefined : online;
    case "addEnumValue":
    case "alterEnum":
      return ADVICE.enum;
    case "createPartition":
    case "attachPartition":
      return ADVICE.partition;
    case "refreshView":
      return kind === "rewrite" ? ADVICE.refresh : undefined;
    default:
      return undefined;
  }
}

function adviceForSql(tree: SyntaxTree, kind: Labour["kind"]): string | undefined {
  if (tree.IndexStmt) return ADVICE.index;
  if (tree.ReindexStmt) return ADVICE.reindex;
  if (tree.RefreshMatViewStmt && kind === "rewrite") return ADVICE.refresh;
  if (tree.VacuumStmt ?? tree.ClusterStmt) return ADVICE.compact;
  if (tree.AlterDomainStmt) return ADVICE.domain;
  if (tree.CreateStmt?.partbound) return ADVICE.partition;
  const actions = tree.AlterTableStmt?.cmds?.flatMap(({ AlterTableCmd }: SyntaxTree) => AlterTableCmd ?? []) ?? [];
  const advice = new Set(actions.flatMap((action) => adviceForAction(action) ?? []));
  return advice.size > 0 ? [...advice].join(" ") : undefined;
}

function adviceForAction({ subtype, def }: AlterTableCmd): string | undefined {
  const { Constraint: constraint, ColumnDef: column } = (def ?? {}) as SyntaxTree;
  if (subtype === "AT_AlterColumnType") return ADVICE.type;
  if (subtype === "AT_SetNotNull" || constraint?.contype === "CONSTR_NOTNULL") return ADVICE.notNull;
  if (subtype === "AT_AttachPartition") return ADVICE.partition;
  if (column) {
    const has = (...types: unknown[]): boolean =>
      (column.constraints ?? []).some((it: SyntaxTree) => types.includes(it.Constraint?.contype));
    if (has("CONSTR_GENERATED")) return undefined;
    return has("CONSTR_CHECK", "CONSTR_UNIQUE", "CONSTR_PRIMARY", "CONSTR_FOREIGN")
      ? ADVICE.constrainedColumn
      : ADVICE.column;
  }
  if (subtype !== "AT_AddConstraint" || constraint?.contype === "CONSTR_EXCLUSION") return undefined;
  if (constraint?.indexname !== undefined) return ADVICE.notNull;
  return constraint?.contype === "CONSTR_PRIMARY" || constraint?.contype === "CONSTR_UNIQUE"
    ? ADVICE.key
    : ADVICE.constraint;
}
