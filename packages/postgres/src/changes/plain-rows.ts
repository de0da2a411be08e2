import { showName, type Change, type ObjectName } from "@revgraph/schema-diff";
import { nameLiteral } from "../sql/quote";
import { USE_ROUTINES, type Assumption, type Form } from "./form";
import { holdsSql } from "./row";
import { statementsFor } from "./statements";

/** For a change that has to see every row: its one statement, without the routines that lift row-level security for it. */
export function withoutRowSecurity(change: Change): Form | undefined {
  const assumption = assumptionOf(change);
  if (!assumption) return undefined;
  const statements = statementsFor(change).filter(({ call }) => !call);
  // These routines are short, so they are not worth a script that may stop.
  return { isPlain: true, needsEvidence: true, assumptions: [assumption], statements };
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
