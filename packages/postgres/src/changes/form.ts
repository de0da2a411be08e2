import { showName, type ObjectName } from "@revgraph/schema-diff";
import { block, literal, nameLiteral, qualified } from "../sql/quote";
import type { Statement } from "../sql/statement";

/** Something that has to be true of the catalog. */
export interface Assumption {
  /** SQL for whether it is false. It reads only the catalog, and an object that is missing does not count against it. */
  readonly isBroken: string;
  /** Completes "this step assumes that". */
  readonly words: string;
  readonly remedy: string;
  /** What it is about. */
  readonly tables: readonly ObjectName[];
  readonly columns?: readonly string[];
  readonly functions?: readonly string[];
}

/** A way to make some changes that is shorter or cheaper than their `statementsFor`, and does the same where its assumptions hold. */
export interface Form {
  /** It spares routines, which `--routines` asks not to do. */
  readonly isPlain: boolean;
  /** A script takes it only where its assumptions are known to hold, and not for want of evidence against them. */
  readonly needsEvidence?: boolean;
  readonly assumptions: readonly Assumption[];
  /** PL/pgSQL that stops at a row which the statements would harm. */
  readonly rowChecks?: readonly string[];
  /** Locked before the guard looks, so that what it sees still holds for the statements. */
  readonly locks?: ObjectName;
  readonly statements: readonly Statement[];
}

export const USE_ROUTINES = "Write the script again with --routines.";

/** The SQLSTATE of a broken assumption: object_not_in_prerequisite_state. */
export const BROKEN_ASSUMPTION = "55000";

/** The statements, behind a guard that stops before they change anything. */
export function guarded({ assumptions, rowChecks = [], locks, statements }: Form): Statement[] {
  const checks = [...assumptions.map(stopIfBroken), ...rowChecks];
  if (checks.length === 0) return [...statements];
  const lock = locks && `LOCK TABLE ${qualified(locks)}; -- A guard for the statements that follow.`;
  return [{ sql: block(checks, lock), shown: statements[0]?.shown ?? statements[0]?.sql }, ...statements];
}

/** Selects a JSON array: for each form, whether its guard would stop at an assumption. */
export function brokenFormsSql(forms: readonly Form[]): string {
  const isBroken = ({ assumptions }: Form): string => assumptions.map((it) => it.isBroken).join(" OR ") || "false";
  return `SELECT json_build_array(${forms.map(isBroken).join(", ")})`;
}

export function columnsAreNot(
  table: ObjectName,
  columns: readonly string[],
  condition: string,
  what: string,
  remedy: string,
): Assumption[] {
  if (columns.length === 0) return [];
  const named = `attrelid = to_regclass(${nameLiteral(table)}) AND attname IN (${columns.map(literal).join(", ")})`;
  return [
    {
      isBroken: `EXISTS (SELECT FROM pg_attribute WHERE ${named} AND ${condition})`,
      words: `no column of ${showName(table)} called ${columns.join(" or ")} is ${what}`,
      remedy,
      tables: [table],
      columns,
    },
  ];
}

function stopIfBroken({ isBroken, words, remedy }: Assumption): string {
  const message = literal(`this step assumes that ${words}`);
  return `IF ${isBroken}\n  THEN RAISE SQLSTATE '${BROKEN_ASSUMPTION}' USING MESSAGE = ${message}, HINT = ${literal(remedy)}; END IF;`;
}
