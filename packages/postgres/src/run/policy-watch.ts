import { isWord, tokenize } from "@revgraph/schema-diff";
import { selectJson, type Query, type Queryable, type Result } from "../connection/connection";
import { hidesRows } from "../routines/row-security";
import type { SqlPart } from "../sql/classify";
import { printable } from "../sql/passwords";

/** A table whose policies hide rows from this role, with the locks that reading and changing its rows leave. */
interface Guarded {
  readonly label: string;
  readonly name: string;
  readonly isRead: boolean;
  readonly isChanged: boolean;
  readonly scans: number;
}

const isLocked = (mode: string): string =>
  `c.oid IN (SELECT relation FROM pg_locks WHERE pid = pg_backend_pid() AND mode = '${mode}')`;

const GUARDED = `SELECT coalesce(json_agg(json_build_object('label', c.oid::regclass::text, 'name', relname,
    'scans', (SELECT sum(pg_stat_get_xact_numscans(id)) FROM (SELECT c.oid UNION ALL SELECT indexrelid FROM pg_index WHERE indrelid = c.oid) scanned (id)),
    'isRead', (${isLocked("AccessShareLock")}) AND ${hidesRows("c.oid")}, 'isChanged', (${isLocked("RowExclusiveLock")}) AND ${hidesRows("c.oid", "'rwd'")})), '[]')
  FROM pg_class c WHERE relrowsecurity AND row_security_active(c.oid)`;
const ANY_GUARDED = "SELECT to_json(EXISTS (SELECT FROM pg_class WHERE relrowsecurity AND row_security_active(oid)))";

/** By the server's word for a statement. An INSERT that a policy refuses fails, so only what it reads counts. */
const READS = ["INSERT", "COPY", "DECLARE"];
const CHANGES = ["UPDATE", "DELETE", "MERGE", "SELECT", "DO", "CALL"];
/** These leave policies and the role as they are, short of a function that changes them. */
const PLAIN = ["SELECT", "INSERT", "UPDATE", "DELETE", "MERGE"];

/** Warns when the user's own SQL meets policies. It only watches, and what it concludes changes nothing that runs. */
export class PolicyWatch {
  /** Known to hold since the last look. */
  private isUnguarded = false;
  private readonly reported = new Set<string>();

  constructor(private readonly warn: (message: string) => void) {}

  /** After anything else has run in the session. */
  forget(): void {
    this.isUnguarded = false;
  }

  async around(
    database: Queryable,
    { sql }: Query,
    parts: readonly SqlPart[],
    send: () => Promise<Result[]>,
  ): Promise<Result[]> {
    const mayLook = parts.some(({ touchesRows }) => touchesRows);
    // SET TRANSACTION has to come before any query.
    const before = mayLook && !parts[0]?.takesNoSnapshot ? await this.look(database) : [];
    const results = await send();
    const commands = results.map(({ command }) => command);
    if (commands.some((command) => !PLAIN.includes(command)) || parts.some(({ isSetting }) => isSetting)) this.forget();
    const [reads, changes] = [READS, CHANGES].map((list) => commands.some((command) => list.includes(command)));
    if (!mayLook || !(reads || changes) || liftsPolicies(parts)) return results;
    for (const { label, name, isRead, isChanged, scans } of await this.look(database)) {
      // A lock from earlier in the transaction says nothing of this statement, unless the statement names or scans the table.
      const earlier = wordsOf(sql).includes(wordsOf(name))
        ? undefined
        : before.find((it) => it.label === label && it.scans === scans);
      if ((isRead && !earlier?.isRead) || (changes && isChanged && !earlier?.isChanged)) this.report(label, parts);
    }
    return results;
  }

  private report(table: string, parts: readonly SqlPart[]): void {
    if (this.reported.has(table)) return;
    this.reported.add(table);
    this.warn(
      `Row-level security hides rows of ${table} from this SQL, which may have missed some: ${printable(parts.find(({ touchesRows }) => touchesRows)?.sql ?? "", 80)}\n` +
        "To reach every row, use op.update or op.delete, or run as a role with BYPASSRLS.",
    );
  }

  private async look(database: Queryable): Promise<Guarded[]> {
    this.isUnguarded ||= !(await selectJson<boolean>(database, ANY_GUARDED));
    return this.isUnguarded ? [] : selectJson<Guarded[]>(database, GUARDED);
  }
}

/** The text turns the policies on only after its last statement that touches rows, so they were off for that. */
function liftsPolicies(parts: readonly SqlPart[]): boolean {
  const turnsOn = ({ sql }: SqlPart): boolean =>
    tokenize(sql).some(
      (token, index, all) =>
        isWord(token, "force", "enable") && isWord(all[index + 1], "row") && !isWord(all[index - 1], "no"),
    );
  return parts.slice(parts.findLastIndex(({ touchesRows }) => touchesRows) + 1).some(turnsOn);
}

/** Also those inside a string, where a block has its statements. */
function wordsOf(text: string): string {
  return ` ${text
    .toLowerCase()
    .replace(/[^\p{L}\p{N}_]+/gu, " ")
    .trim()} `;
}
