import { showName, type ObjectName } from "@revgraph/schema-diff";
import { ident, qualified } from "../sql/quote";
import { locksOn } from "./locks";
import { helperName } from "./names";
import type { Stage } from "./stage";

/** IS NOT NULL would look at each attribute of a composite value. */
export const isPresent = (column: string): string => `${ident(column)} IS DISTINCT FROM NULL`;

/** The stages that give columns a validated check, with which the server makes them NOT NULL without a scan. */
export function provingNotNull(table: ObjectName, columns: readonly string[]): { stages: Stage[]; drop: string } {
  const [alter, check] = [`ALTER TABLE ${qualified(table)}`, ident(helperName(table, "not null", ...columns))];
  const place = `${showName(table)}.${columns.join(" or ")}`;
  const stages: Stage[] = [
    {
      id: "add not null",
      kind: "brief",
      locks: locksOn(table),
      statements: [
        `${alter} DROP CONSTRAINT IF EXISTS ${check}, ADD CONSTRAINT ${check} CHECK (${columns.map(isPresent).join(" AND ")}) NOT VALID`,
      ],
    },
    {
      id: "validate not null",
      kind: "scan",
      task: `looking for nulls in ${place}`,
      statements: [`${alter} VALIDATE CONSTRAINT ${check}`],
      ifViolated: `${place} contains null values`,
    },
  ];
  return {
    stages: columns.length > 0 ? stages : [],
    drop: `ALTER TABLE IF EXISTS ${qualified(table)} DROP CONSTRAINT IF EXISTS ${check}`,
  };
}
