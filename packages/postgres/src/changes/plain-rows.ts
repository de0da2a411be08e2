import { showName, type Change, type ObjectName } from "@revgraph/schema-diff";
import { jsonValue, valueLiteral } from "../rows/values";
import { ident, nameLiteral, qualified, words } from "../sql/quote";
import { columnsAreNot, USE_ROUTINES, type Assumption, type Form } from "./form";
import { holdsSql, whereClause } from "./row";
import { statementsFor } from "./statements";

/** For a change that has to see every row: its one statement, without the routines that lift row-level security for it. */
export function withoutRowSecurity(change: Change): Form | undefined {
  const assumption = assumptionOf(change);
  if (!assumption) return undefined;
  const statements = statementsFor(change).filter(({ call }) => !call);
  // These routines are short, so they are not worth a script that may stop.
  return { isPlain: true, needsEvidence: true, assumptions: [assumption], statements };
}

/** The same for an update whose values can stand as literals. Only a JSON column reads a string otherwise. */
export function plainUpdate(change: Change): Form | undefined {
  const form = withoutRowSecurity(change);
  if (!form || change.kind !== "updateRows") return undefined;
  const { table, where } = change;
  const entries = Object.entries(change.set).filter(([, value]) => value !== undefined);
  const isLiteral = (value: unknown): boolean => value === null || (typeof value !== "object" && !Object.is(value, -0));
  if (!entries.every(([, value]) => isLiteral(value))) return undefined;
  const assignments = entries.map(
    ([name, value]) => `${ident(name)} = ${value === null ? "NULL" : valueLiteral(value)}`,
  );
  const sql = words(`UPDATE ${qualified(table)} SET ${assignments.join(", ")}`, whereClause(where));
  const texts = entries.flatMap(([name, value]) => (typeof jsonValue(value) === "string" ? name : []));
  const mayHoldJson = "atttypid IN (SELECT oid FROM pg_type WHERE typtype = 'd' OR typname IN ('json', 'jsonb'))";
  const noJson = columnsAreNot(table, texts, mayHoldJson, "JSON or of a domain", USE_ROUTINES);
  return { ...form, assumptions: [...form.assumptions, ...noJson], statements: [{ sql }] };
}

function assumptionOf(change: Change): Assumption | undefined {
  if (change.kind === "addConstraint") {
    const { table, constraint } = change;
    const checksRows = constraint.kind === "foreignKey" && !constraint.notValid;
    return checksRows ? noForcedPolicies([table, constraint.references.table]) : undefined;
  }
  if (change.kind !== "updateRows" && change.kind !== "deleteRows") return undefined;
  const values = change.kind === "updateRows" ? Object.values(change.set) : [];
  // The user's SQL may read any table.
  if (holdsSql(change.where) || values.some((value) => typeof value === "function")) return undefined;
  const { table } = change;
  return {
    isBroken: `EXISTS (SELECT FROM pg_class WHERE oid = to_regclass(${nameLiteral(table)}) AND (relkind = 'v' OR relforcerowsecurity OR row_security_active(oid)))`,
    words: `${showName(table)} is a table whose rows no policy hides`,
    remedy: USE_ROUTINES,
    tables: [table],
  };
}

function noForcedPolicies(tables: readonly ObjectName[]): Assumption {
  const ends = tables.map((table) => `to_regclass(${nameLiteral(table)})`).join(", ");
  return {
    isBroken: `EXISTS (SELECT FROM pg_class WHERE relforcerowsecurity AND ARRAY[${ends}] && (oid::regclass || ARRAY(SELECT pg_partition_ancestors(oid))))`,
    words: `row-level security is not forced on ${tables.map(showName).join(" or ")}`,
    remedy: USE_ROUTINES,
    tables,
  };
}
