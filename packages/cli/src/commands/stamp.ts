import type { FleetResult, MoveResult, TenantChange } from "@revgraph/migrator";
import { defineCommand, toggle } from "../command";
import { changeSummary } from "../terminal/fleet";
import { place } from "../terminal/messages";
import { CHANGING_TENANTS, isFleet, tenantOptions } from "./tenants";

export const stamp = defineCommand({
  usage: "stamp <targets..>",
  summary: "Record revisions as applied, without running them",
  options: {
    purge: toggle("Empty the record first"),
    sql: toggle("Print a script for psql; from:to needs no connection"),
    ...CHANGING_TENANTS,
  },
  examples: [
    ["stamp head", "The schema is already there"],
    ["stamp --purge 3f1c", "Replace the record, whatever it holds"],
  ],
  run: (migrator, flags) =>
    migrator.stamp(flags.words, { purge: flags.purge, sql: flags.sql, ...tenantOptions(flags) }),
  print: (result: MoveResult | FleetResult<TenantChange>) =>
    isFleet(result)
      ? changeSummary(result, "stamped")
      : (result.sql ?? `Nothing was run. The database is recorded as at ${place(result.current)}.`),
});
