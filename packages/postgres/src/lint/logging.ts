import { selectJson, textRows, type Query, type Queryable } from "../connection/connection";
import { FIRST_OID } from "../sql/catalog-snippets";
import { literal, textArray } from "../sql/quote";
import type { SyntaxTree } from "../sql/syntax-tree";
import { LOG_PLANS, LOG_STATEMENTS } from "./plan-log";
import { partsOf } from "./syntax";

type Settings = Readonly<Record<string, string>>;

/** A plan spells out each byte of its constants. */
const MAX_PLANNED_LENGTH = 200_000;

/**
 * What to have the server say about a statement. Where that is nothing, every sequential scan counts as a full one.
 * The plans of queries of the catalog are long and tell nothing, and a cursor is read by later statements than its own.
 */
export async function loggingFor(
  session: Queryable,
  statement: Query,
  tree: SyntaxTree,
): Promise<Settings | undefined> {
  const length = [statement.sql, ...(statement.params ?? [])].reduce<number>(
    (sum, value) => sum + (typeof value === "string" || Buffer.isBuffer(value) ? value.length : 0),
    0,
  );
  if (length > MAX_PLANNED_LENGTH || tree.DeclareCursorStmt) return undefined;
  if (tree.SelectStmt && readsOnlyCatalog(tree) && !(await callsUserFunction(session, tree))) return undefined;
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
  const subqueries = partsOf(tree, "CommonTableExpr");
  if (tree.SelectStmt?.intoClause || subqueries.some(({ ctequery = {} }) => !("SelectStmt" in ctequery))) return false;
  const relations = partsOf(tree, "RangeVar");
  const stored = relations.filter(
    ({ schemaname, relname }) => schemaname !== undefined || !subqueries.some(({ ctename }) => ctename === relname),
  );
  const isCatalog = ({ schemaname, relname = "" }: (typeof relations)[number]): boolean =>
    schemaname === undefined ? relname.startsWith("pg_") : ["pg_catalog", "information_schema"].includes(schemaname);
  return stored.length > 0 && stored.every(isCatalog);
}

async function callsUserFunction(session: Queryable, tree: SyntaxTree): Promise<boolean> {
  const names = partsOf(tree, "FuncCall").flatMap(({ funcname }) => partsOf(funcname?.at(-1), "String")[0]?.sval ?? []);
  if (names.length === 0) return false;
  return selectJson(
    session,
    `SELECT to_json(EXISTS (SELECT FROM pg_proc WHERE proname = ANY (${textArray(names)}::name[]) AND oid >= ${FIRST_OID}))`,
  );
}
