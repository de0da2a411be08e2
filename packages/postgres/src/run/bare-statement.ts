import type { RangeVar, ReindexStmt } from "libpg-query";
import { literal, nameLiteral, qualified } from "../sql/quote";
import { syntaxTree, type SyntaxTree } from "../sql/syntax-tree";

type Outcome = "done" | "undone" | "unknown";

/** A statement that refuses a transaction cannot commit with its record, so after a crash its outcome has to be found. */
export interface BareStatement {
  /** The statement blocks nobody while it waits, so it needs no lock timeout. */
  readonly isConcurrent?: boolean;
  /** The statement may commit a part of its work, and then fail. */
  readonly commitsItself?: boolean;
  /** DISCARD ALL, which would release the lock too. */
  readonly discardsSession?: boolean;
  /** Selects the statements that clear up after an attempt that failed. A script runs them too. */
  clearUp?(before?: string): string;
  /** Selects a text that says how things stand. The journal keeps the one from before the statement. */
  readonly probe?: string;
  /** What became of an attempt that did not report back, once it has been cleared up after. */
  outcome(before: string, after: string): Outcome;
}

export async function bareStatement(sql: string): Promise<BareStatement> {
  const tree = await syntaxTree(sql);
  const { IndexStmt: build, DropStmt: drop, ReindexStmt: reindex, AlterTableStmt: alter } = tree;
  const detach = ((alter?.cmds?.[0] as SyntaxTree | undefined)?.AlterTableCmd?.def as SyntaxTree | undefined)
    ?.PartitionCmd;
  const ifChanged = (before: string, after: string): Outcome => (before === after ? "undone" : "done");
  if (build?.concurrent) return indexBuild(regclass(build.relation), build.idxname);
  if (reindex) return rebuild(reindex);
  if (drop?.concurrent) {
    const parts = (drop.objects?.[0] as SyntaxTree).List?.items?.map((item: SyntaxTree) => item.String?.sval);
    const index = regclass({ schemaname: parts?.at(-2), relname: parts?.at(-1) });
    return { isConcurrent: true, probe: `SELECT ${index} IS NOT NULL`, outcome: ifChanged };
  }
  if (detach?.concurrent) {
    const attached = `FROM pg_inherits WHERE inhrelid = ${regclass(detach.name)} AND inhparent = ${regclass(alter?.relation)}`;
    return {
      isConcurrent: true,
      // A detach that has begun cannot be taken back, only finished.
      clearUp: () =>
        `SELECT format('ALTER TABLE %s DETACH PARTITION %s FINALIZE', inhparent::regclass, inhrelid::regclass) ${attached} AND inhdetachpending`,
      probe: `SELECT count(*) ${attached}`,
      outcome: (before, after) => (before === "" ? "unknown" : ifChanged(before, after)),
    };
  }
  const isRepeatable = tree.VacuumStmt ?? tree.ClusterStmt ?? tree.AlterSystemStmt ?? tree.DiscardStmt;
  return {
    discardsSession: tree.DiscardStmt?.target === "DISCARD_ALL",
    commitsItself: (tree.DoStmt ?? tree.CallStmt) !== undefined || Object.keys(tree).length === 0,
    outcome: () => (isRepeatable ? "undone" : "unknown"),
  };
}

function regclass({ schemaname: schema, relname: name = "" }: RangeVar = {}): string {
  return `to_regclass(${nameLiteral({ schema, name })})`;
}

const INDEXES = "FROM pg_index JOIN pg_class c ON c.oid = indexrelid";

/** An invalid index slows writes and may reject them, and IF NOT EXISTS would take it for the index. */
function dropInvalid(condition: string): string {
  return `SELECT format('DROP INDEX CONCURRENTLY %s', indexrelid::regclass) ${INDEXES}
  WHERE NOT indisvalid AND relkind = 'i' AND has_schema_privilege(relnamespace, 'USAGE') AND ${condition}`;
}

function indexBuild(table: string, name: string | undefined): BareStatement {
  const ours = `indrelid = ${table}${name === undefined ? "" : ` AND relname = ${literal(name)}`}`;
  const isNew = (before?: string): string =>
    before === undefined ? "false" : `indexrelid::text <> ALL (string_to_array(${literal(before)}, ' '))`;
  return {
    isConcurrent: true,
    clearUp: (before) => dropInvalid(name === undefined ? `${ours} AND ${isNew(before)}` : ours),
    probe: `SELECT string_agg(indexrelid::text, ' ') ${INDEXES} WHERE ${ours}`,
    outcome(before, after) {
      const added = after.split(" ").filter((oid) => oid !== "" && !before.split(" ").includes(oid));
      return (["undone", "done"] as const)[added.length] ?? "unknown";
    },
  };
}

/** The server marks what a concurrent rebuild leaves only by a suffix, which its manual documents for this purpose. */
function rebuild({ kind, relation, name, params = [] }: ReindexStmt): BareStatement {
  const isConcurrent = params.some(({ DefElem }: SyntaxTree) => DefElem?.defname === "concurrently");
  const target = regclass(relation);
  const table =
    kind === "REINDEX_OBJECT_INDEX" ? `(SELECT indrelid FROM pg_index WHERE indexrelid = ${target})` : target;
  const scope = relation
    ? `(t.oid = ${table} OR t.oid IN (SELECT relid FROM pg_partition_tree(${table}))) AND indexrelid <> ${target}`
    : kind === "REINDEX_OBJECT_SCHEMA"
      ? `t.relnamespace = to_regnamespace(${literal(qualified({ name: name ?? "" }))})`
      : "true";
  const leftovers = dropInvalid(`relname ~ '_cc(new|old)[0-9]*$' AND pg_has_role(relowner, 'USAGE')
    AND EXISTS (SELECT FROM pg_class t WHERE indrelid IN (t.oid, t.reltoastrelid) AND ${scope})
    AND NOT EXISTS (SELECT FROM pg_locks WHERE relation = indexrelid AND mode = 'ShareUpdateExclusiveLock')`);
  return { isConcurrent, clearUp: isConcurrent ? () => leftovers : undefined, outcome: () => "undone" };
}
