import { isWord, tokenize, type Change, type ObjectName } from "@revgraph/schema-diff";
import { selectJson, type Queryable, type Result } from "../connection/connection";
import { hidesRows, lockedTables } from "../routines/row-security";
import type { SqlPart } from "../sql/classify";
import { printable } from "../sql/passwords";
import { nameLiteral } from "../sql/quote";

/** A table whose policies apply to this role. `isRead` and `isChanged` are for the lock that each leaves, if rows are hidden from it. */
interface Guarded {
  readonly label: string;
  readonly name: string;
  readonly isRead: boolean;
  readonly isChanged: boolean;
  readonly scans: number;
  readonly isCascadedTo: boolean;
}

/** A step of `op`, which sees to its own table. */
interface WatchedStep {
  readonly table: ObjectName;
  readonly deletes?: boolean;
}

/** The server passes a change on by foreign keys whatever the policies say. */
function cascadesFrom({ table, deletes = false }: WatchedStep): string {
  return `WITH RECURSIVE reached (id) AS (SELECT to_regclass(${nameLiteral(table)})::oid
    UNION SELECT conrelid FROM reached JOIN pg_constraint ON confrelid = id AND (${deletes} AND confdeltype NOT IN ('a', 'r') OR confupdtype NOT IN ('a', 'r')))
    SELECT id FROM reached WHERE id IS NOT NULL`;
}

function guardedTables(step?: WatchedStep): string {
  return `SELECT coalesce(json_agg(json_build_object('label', c.oid::regclass::text, 'name', relname,
      'scans', (SELECT sum(pg_stat_get_xact_numscans(id)) FROM (SELECT c.oid UNION ALL SELECT indexrelid FROM pg_index WHERE indrelid = c.oid) scanned (id)),
      'isRead', c.oid IN (${lockedTables("AccessShareLock")}) AND ${hidesRows("c.oid")},
      'isChanged', c.oid IN (${lockedTables("RowExclusiveLock")}) AND ${hidesRows("c.oid", "'rwd'")},
      'isCascadedTo', ${step ? `c.oid IN (${cascadesFrom(step)})` : "false"})), '[]')
    FROM pg_class c WHERE relrowsecurity AND row_security_active(c.oid)${step ? ` AND c.oid IS DISTINCT FROM to_regclass(${nameLiteral(step.table)})` : ""}`;
}

const ANY_GUARDED = "SELECT to_json(EXISTS (SELECT FROM pg_class WHERE relrowsecurity AND row_security_active(oid)))";

/** The server's words for statements that leave policies and the role as they are, short of a function that changes them. */
const PLAIN = ["SELECT", "INSERT", "UPDATE", "DELETE", "MERGE"];

/** Warns when SQL of the user's meets policies, by the locks and scans that it leaves. */
export class PolicyWatch {
  /** Known to hold since the last look. */
  private isUnguarded = false;
  private readonly reported = new Set<string>();

  constructor(
    private readonly database: Queryable,
    private readonly warn: (message: string) => void,
  ) {}

  /** After a change of the policies or the role. */
  forget(): void {
    this.isUnguarded = false;
  }

  /** Whether the statements have to be sent one by one, since a later one may drop the table that an earlier one has read. */
  async needsEach(parts: readonly SqlPart[]): Promise<boolean> {
    return mayLookBefore(parts) && !parts.some(({ setsEscapes }) => setsEscapes) && (await this.isGuarded());
  }

  async aroundSql(parts: readonly SqlPart[], send: () => Promise<Result[]>): Promise<Result[]> {
    const before = mayLookBefore(parts) ? await this.look() : [];
    const results = await send();
    if (results.some(({ command }) => !PLAIN.includes(command)) || parts.some(({ isSetting }) => isSetting))
      this.forget();
    const touching = parts.filter(({ touchesRows }) => touchesRows);
    if (!touching[0] || turnsOnPoliciesLast(parts)) return results;
    const words = wordsOf(touching.map(({ sql }) => sql).join(" "));
    // An INSERT that a policy refuses fails, so only what it reads counts.
    const mayChange = touching.some(({ sql }) => !isWord(tokenize(sql.slice(0, 10))[0], "insert", "copy", "alter"));
    const reader = `this SQL, which may have missed some: ${printable(touching[0].sql, 80)}`;
    const after = await this.look();
    for (const table of after) {
      // A lock from earlier in the transaction says nothing of this statement, unless the statement names the table.
      const isNamed = words.includes(wordsOf(table.name));
      if (isNamed ? table.isRead || (mayChange && table.isChanged) : isMet(table, before))
        this.report(table.label, reader);
    }
    // A block can read a table and then drop it.
    for (const { label, name } of before.filter((table) => !after.some((it) => it.label === table.label)))
      if (words.includes(" drop table ") && words.includes(wordsOf(name))) this.report(label, reader);
    return results;
  }

  aroundChange<T>(change: Change, send: () => Promise<T>): Promise<T> {
    if (change.kind === "restore" || change.kind === "dropObject" || "object" in change) this.forget();
    const table = subjectWithUsersCode(change);
    return table ? this.aroundStep({ table, deletes: change.kind === "deleteRows" }, send) : send();
  }

  /** The user's functions, triggers and queries within a step may read other tables. */
  async aroundStep<T>(step: WatchedStep, send: () => Promise<T>): Promise<T> {
    const before = await this.look(step);
    const result = await send();
    const reader = `a query, function or trigger that runs for ${step.table.name}, which may have missed some.`;
    for (const table of before.length > 0 ? await this.look(step) : [])
      if (isMet(table, before)) this.report(table.label, reader);
    return result;
  }

  private report(table: string, reader: string): void {
    if (this.reported.has(table)) return;
    this.reported.add(table);
    this.warn(
      `Row-level security hides rows of ${table} from ${reader}\nTo reach every row, run as a role with BYPASSRLS, or use op.update or op.delete on that table.`,
    );
  }

  private async isGuarded(): Promise<boolean> {
    return !(this.isUnguarded ||= !(await selectJson<boolean>(this.database, ANY_GUARDED)));
  }

  private async look(step?: WatchedStep): Promise<Guarded[]> {
    return (await this.isGuarded()) ? selectJson<Guarded[]>(this.database, guardedTables(step)) : [];
  }
}

/** The table has been scanned under a lock, or has been locked for reading by a plan that no row could pass. */
function isMet({ label, scans, isRead, isChanged, isCascadedTo }: Guarded, before: readonly Guarded[]): boolean {
  const earlier = before.find((it) => it.label === label);
  return earlier?.scans === scans || isCascadedTo ? isRead && !earlier?.isRead : isRead || isChanged;
}

/** No query may come before SET TRANSACTION, nor before the ROLLBACK TO that revives a failed transaction. */
function mayLookBefore(parts: readonly SqlPart[]): boolean {
  return parts.some(({ touchesRows }) => touchesRows) && !parts[0]?.takesNoSnapshot && !parts[0]?.control;
}

function subjectWithUsersCode(change: Change): ObjectName | undefined {
  if (change.kind === "updateRows" || change.kind === "deleteRows" || change.kind === "requireNone")
    return change.table;
  if (change.kind === "alterColumn" && change.patch.using !== undefined) return change.table;
  if (change.kind === "addColumn" && change.column.default !== undefined) return change.table;
  if (change.kind === "createView" && change.view.materialized) return change.view.name;
  return change.kind === "refreshView" ? change.view : undefined;
}

/** The text turns policies on only after its last statement that touches rows, so they were off for that. */
function turnsOnPoliciesLast(parts: readonly SqlPart[]): boolean {
  const rest = parts.slice(parts.findLastIndex(({ touchesRows }) => touchesRows) + 1);
  return rest.some(({ sql }) => /(?<! no) (force|enable) row level /.test(wordsOf(sql)));
}

/** Also those inside a string, where a block has its statements. */
function wordsOf(text: string): string {
  return ` ${text
    .toLowerCase()
    .replace(/[^\p{L}\p{N}_]+/gu, " ")
    .trim()} `;
}
