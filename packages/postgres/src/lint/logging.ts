import type { Change } from "@revgraph/schema-diff";
import { textRows, type Queryable } from "../connection/connection";
import { literal } from "../sql/quote";
import type { Statement } from "../sql/statement";
import type { SyntaxTree } from "../sql/syntax-tree";
import { LOG_PLANS, LOG_STATEMENTS } from "./plan-log";

type Settings = Readonly<Record<string, string>>;

/** A plan spells out each byte of its constants. */
const MAX_PLANNED_LENGTH = 200_000;

/**
 * What to have the server say about a statement. Where that is nothing, every sequential scan counts as a full one.
 * The plans of queries of the catalog are long and tell nothing, and a cursor is read by later statements than its own.
 */
export function loggingFor(statement: Statement, tree: SyntaxTree, change: Change | undefined): Settings | undefined {
  const length = [statement.sql, ...(statement.params ?? [])].reduce<number>(
    (sum, value) => sum + (typeof value === "string" || Buffer.isBuffer(value) ? value.length : 0),
    0,
  );
  const isOwnRoutine = statement.call !== undefined && change?.kind !== "requireNone";
  if (isOwnRoutine || length > MAX_PLANNED_LENGTH || tree.DeclareCursorStmt) return undefined;
  if (tree.SelectStmt && readsOnlyCatalog(tree)) return undefined;
  const holdsStatements = tree.DoStmt ?? tree.CallStmt ?? (tree.SelectStmt?.intoClause ? undefined : tree.SelectStmt);
  return holdsStatements ? { ...LOG_PLANS, ...LOG_STATEMENTS } : LOG_PLANS;
}

/** Puts the settings in force, and gives the way back. A plan that the server has kept would not be logged again. */
export async function startLogging(session: Queryable, settings: Settings): Promise<() => Promise<unknown>> {
  const names = Object.keys(settings);
  const setAll = (values: readonly (string | null)[]): string =>
    names.map((name, index) => `SET LOCAL ${name} = ${literal(values[index])}`).join("; ");
  const [earlier = []] = await textRows(session, `SELECT ${names.map((name) => `current_setting('${name}')`).join()}`);
  await session.send({ sql: `DISCARD PLANS; ${setAll(Object.values(settings))}` });
  return () => session.send({ sql: setAll(earlier) });
}

function readsOnlyCatalog(tree: SyntaxTree): boolean {
  const relations: { schemaname?: string; relname?: string }[] = [];
  const subqueries = new Set<string | undefined>();
  for (const pending: unknown[] = [tree]; pending.length > 0;) {
    const node = pending.pop();
    if (typeof node !== "object" || node === null) continue;
    if ("relname" in node) relations.push(node as (typeof relations)[number]);
    if ("ctename" in node) subqueries.add(node.ctename as string);
    for (const child of Object.values(node)) pending.push(child);
  }
  const stored = relations.filter(({ schemaname, relname }) => schemaname !== undefined || !subqueries.has(relname));
  const isCatalog = ({ schemaname, relname = "" }: (typeof relations)[number]): boolean =>
    schemaname === undefined ? relname.startsWith("pg_") : ["pg_catalog", "information_schema"].includes(schemaname);
  return stored.length > 0 && stored.every(isCatalog);
}
