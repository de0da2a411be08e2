import type { Header } from "@revgraph/database";
import type { Change } from "@revgraph/schema-diff";
import type { AlterTableCmd } from "libpg-query";
import type { SyntaxTree } from "../sql/syntax-tree";
import type { Labour } from "./effects";

export const LOSS_REMEDIES = {
  table: "To keep the rows, use op.renameTable, or copy them first and then waive this finding.",
  column: "To keep the values, use op.renameColumn or op.alterColumn, or copy them first and then waive this finding.",
  rows: "To keep the rows, copy them first and then waive this finding.",
  using: "To keep the values, compute the new ones from the column, or copy them first and then waive this finding.",
  map: "To keep the rows' meaning, map each value to another.",
};

const ONLINE = "`export const online = true`";
const STEPWISE = "`export const transaction = false`";
const QUIET_HOUR = "It has no form that lets writes go on, so run it when the table can be spared.";
const FILLED_COLUMN =
  "add the column as nullable and of a plain type, and fill it with op.backfill in a later revision";

const FAILS = `It fails if the table has any row, since the column needs a value. Give the column a default, or ${FILLED_COLUMN}.`;

type Topic =
  | "earlierLock"
  | "index"
  | "key"
  | "constraint"
  | "notNull"
  | "type"
  | "column"
  | "constrainedColumn"
  | "reindex"
  | "refresh"
  | "partition"
  | "enum"
  | "domain"
  | "compact"
  | "block";
type Advice = Readonly<Record<Topic, string> & { online?: string }>;

/** No header is advised to a revision that has it. */
function adviceUnder({ online, transaction }: Header): Advice {
  const withOnline = online ? "" : ` with ${ONLINE}`;
  const stepwise = transaction ? ` in a revision with ${STEPWISE}` : "";
  return {
    online: online
      ? undefined
      : `Give the revision ${ONLINE}. If the table rules out an online form, lint then says why.`,
    earlierLock: `A lock lasts until the commit. ${transaction ? `Move this step to a revision of its own, or give the revision ${STEPWISE}.` : "Commit before this step."}`,
    index: `Use CREATE INDEX CONCURRENTLY${stepwise}, or op.createIndex${withOnline}.`,
    key: `Build a unique index CONCURRENTLY and add the constraint USING INDEX, or use op.addUnique or op.addPrimaryKey${withOnline}.`,
    constraint: `Add the constraint NOT VALID and VALIDATE it in a later revision, or use op.addCheck or op.addForeignKey${withOnline}.`,
    notNull: `First validate a CHECK (... IS NOT NULL) that was added NOT VALID, or use op.alterColumn${withOnline}.`,
    type: `Use op.alterColumn${withOnline}.`,
    column: `Use op.addColumn${withOnline}, or ${FILLED_COLUMN}.`,
    constrainedColumn: `Use op.addColumn for the column, and an op of its own for its constraint${withOnline && `, both${withOnline}`}.`,
    reindex: `Use REINDEX ... CONCURRENTLY${stepwise}.`,
    refresh: "Give the view a unique index, and refresh it CONCURRENTLY.",
    partition:
      "First give the table, and any default partition, a validated CHECK that settles which rows belong where, and build the parent's indexes on it CONCURRENTLY.",
    enum: "Only adding and renaming a value leave the tables alone. Keep the old value, or use a new one only in a later revision.",
    domain: "The server checks a domain under a lock. Add the constraint NOT VALID, which checks only new values.",
    compact: "A plain VACUUM lets writes go on, and pg_repack rewrites a table without a long lock.",
    block: `Take the step out of the block, and use its op${withOnline}.`,
  };
}

interface Circumstances {
  readonly tree: SyntaxTree;
  readonly change?: Change;
  readonly header: Header;
  readonly kind: Labour["kind"];
  /** The lock was there before the statement. */
  readonly wasLocked: boolean;
}

export interface Remedy {
  readonly remedy: string;
  /** Where the statement would block by itself, an earlier lock is beside the point. */
  readonly blamesLock: boolean;
}

export function remedyFor({ tree, change, header, kind, wasLocked }: Circumstances): Remedy {
  const advice = adviceUnder(header);
  const own = change ? adviceForChange(change, kind, advice) : adviceForSql(tree, kind, advice);
  if (own === undefined && wasLocked && kind === "scan") return { remedy: advice.earlierLock, blamesLock: true };
  const isBlock = (tree.DoStmt ?? tree.CallStmt ?? tree.SelectStmt) !== undefined;
  return { remedy: own ?? (isBlock && !change ? advice.block : QUIET_HOUR), blamesLock: false };
}

function adviceForChange(change: Change, kind: Labour["kind"], advice: Advice): string | undefined {
  // An online revision takes the plain form of such a call only where it has no other.
  const online = change.mayBlock ? undefined : advice.online;
  switch (change.kind) {
    case "createIndex":
      return online;
    case "addConstraint":
      return change.constraint.kind === "exclusion" ? undefined : online;
    case "addColumn":
      if (change.column.generated !== undefined) return undefined;
      if (change.column.default ?? change.column.numbering) return online;
      return change.column.nullable ? `Instead, ${FILLED_COLUMN}.` : FAILS;
    case "alterColumn":
      return typeof change.patch.generated === "string" || change.patch.translate ? undefined : online;
    case "addEnumValue":
    case "alterEnum":
      return advice.enum;
    case "createPartition":
    case "attachPartition":
      return advice.partition;
    case "refreshView":
      return kind === "rewrite" ? advice.refresh : undefined;
    default:
      return undefined;
  }
}

function adviceForSql(tree: SyntaxTree, kind: Labour["kind"], advice: Advice): string | undefined {
  if (tree.IndexStmt) return advice.index;
  if (tree.ReindexStmt) return advice.reindex;
  if (tree.RefreshMatViewStmt && kind === "rewrite") return advice.refresh;
  if (tree.VacuumStmt ?? tree.ClusterStmt) return advice.compact;
  if (tree.AlterDomainStmt) return advice.domain;
  if (tree.CreateStmt?.partbound) return advice.partition;
  const actions = tree.AlterTableStmt?.cmds?.flatMap(({ AlterTableCmd }: SyntaxTree) => AlterTableCmd ?? []) ?? [];
  const all = new Set(actions.flatMap((action) => adviceForAction(action, kind, advice) ?? []));
  return all.size > 0 ? [...all].join(" ") : undefined;
}

function adviceForAction({ subtype, def }: AlterTableCmd, kind: Labour["kind"], advice: Advice): string | undefined {
  const { Constraint: constraint, ColumnDef: column } = (def ?? {}) as SyntaxTree;
  if (subtype === "AT_AlterColumnType") return advice.type;
  if (subtype === "AT_SetNotNull" || constraint?.contype === "CONSTR_NOTNULL") return advice.notNull;
  if (subtype === "AT_AttachPartition") return advice.partition;
  if (column) {
    const has = (...types: unknown[]): boolean =>
      (column.constraints ?? []).some((it: SyntaxTree) => types.includes(it.Constraint?.contype));
    if (has("CONSTR_GENERATED")) return undefined;
    // A serial column has no default in the tree, and is a rewrite.
    if (has("CONSTR_NOTNULL", "CONSTR_PRIMARY") && !has("CONSTR_DEFAULT") && kind !== "rewrite") return FAILS;
    return has("CONSTR_CHECK", "CONSTR_UNIQUE", "CONSTR_PRIMARY", "CONSTR_FOREIGN")
      ? advice.constrainedColumn
      : advice.column;
  }
  if (subtype !== "AT_AddConstraint" || constraint?.contype === "CONSTR_EXCLUSION") return undefined;
  if (constraint?.indexname !== undefined) return advice.notNull;
  return constraint?.contype === "CONSTR_PRIMARY" || constraint?.contype === "CONSTR_UNIQUE"
    ? advice.key
    : advice.constraint;
}
