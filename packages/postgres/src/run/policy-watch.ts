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
}

/** The tables that a step of `op` sees whole: its own, and those that the server reaches from there by foreign keys. */
const reachedFrom = (
  table: ObjectName,
): string => `WITH RECURSIVE reached (id) AS (SELECT to_regclass(${nameLiteral(table)})::oid
  UNION SELECT conrelid FROM reached JOIN pg_constraint ON confrelid = id AND (confdeltype NOT IN ('a', 'r') OR confupdtype NOT IN ('a', 'r')))
  SELECT id FROM reached WHERE id IS NOT NULL`;

const guardedTables = (
  except?: ObjectName,
): string => `SELECT coalesce(json_agg(json_build_object('label', c.oid::regclass::text, 'name', relname,
    'scans', (SELECT sum(pg_stat_get_xact_numscans(id)) FROM (SELECT c.oid UNION ALL SELECT indexrelid FROM pg_index WHERE indrelid = c.oid) scanned (id)),
    'isRead', c.oid IN (${lockedTables("AccessShareLock")}) AND ${hidesRows("c.oid")},
    'isChanged', c.oid IN (${lockedTables("RowExclusiveLock")}) AND ${hidesRows("c.oid", "'rwd'")})), '[]')
  FROM pg_class c WHERE relrowsecurity AND row_security_active(c.oid)${except ? ` AND c.oid NOT IN (${reachedFrom(except)})` : ""}`;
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
    for (const { label, name, isRead, isChanged, scans } of await this.look()) {
      // A lock from earlier in the transaction says nothing of this statement, unless the statement names or scans the table.
      const earlier = words.includes(wordsOf(name))
        ? undefined
        : before.find((it) => it.label === label && it.scans === scans);
      if ((isRead && !earlier?.isRead) || (mayChange && isChanged && !earlier?.isChanged))
        this.report(label, `this SQL, which may have missed some: ${printable(touching[0].sql, 80)}`);
    }
    return results;
  }

  /** A step of `op` sees to its own table. The user's functions, triggers and queries within it may read others. */
  async aroundChange<T>(change: Change, send: () => Promise<T>): Promise<T> {
    if (change.kind === "restore") this.forget();
    const subject = subjectWithUsersCode(change);
    const before = subject ? await this.look(subject) : [];
    const result = await send();
    for (const { label, isRead, isChanged, scans } of before.length > 0 ? await this.look(subject) : []) {
      const earlier = before.find((it) => it.label === label);
      if (earlier?.scans === scans ? isRead && !earlier.isRead : isRead || isChanged)
        this.report(label, `a query, function or trigger that runs for ${subject?.name}, which may have missed some.`);
    }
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

  private async look(except?: ObjectName): Promise<Guarded[]> {
    return (await this.isGuarded()) ? selectJson<Guarded[]>(this.database, guardedTables(except)) : [];
  }
}

/** No query may come before SET TRANSACTION, nor before the ROLLBACK TO that revives a failed transaction. */
function mayLookBefore(parts: readonly SqlPart[]): boolean {
  return parts.some(({ touchesRows }) => touchesRows) && !parts[0]?.takesNoSnapshot && !parts[0]?.control;
}

function subjectWithUsersCode(change: Change): ObjectName | undefined {
  if (change.kind === "updateRows" || change.kind === "deleteRows" || change.kind === "requireNone")
    return change.table;
  if (change.kind === "alterColumn" && change.patch.using !== undefined) return change.table;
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
