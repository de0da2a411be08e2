import type { FleetResult, TenantOptions } from "@revgraph/migrator";
import type { InferredOptionTypes } from "yargs";
import { texts, toggle } from "../command";

/** What the commands that read tenants share. */
export const TENANTS = {
  "all-tenants": toggle("Work on every tenant of the tenants setting"),
  tenant: texts("Work on the tenants with this name, or that match this glob"),
  concurrency: { type: "number", requiresArg: true, describe: "How many tenants at a time on each server [4]" },
  // These go through every tenant anyway.
  "keep-going": { ...toggle("Go on after a tenant has failed"), hidden: true },
} as const;

export const CHANGING_TENANTS = { ...TENANTS, "keep-going": { ...TENANTS["keep-going"], hidden: false } } as const;

/** Without the flags these are all undefined, and the result is one database's. `isFleet` tells which. */
export function tenantOptions(flags: InferredOptionTypes<typeof TENANTS>): TenantOptions {
  const { tenant, concurrency } = flags;
  return { allTenants: flags["all-tenants"], tenant, concurrency, keepGoing: flags["keep-going"] } as TenantOptions;
}

export function isFleet<Result extends object>(result: Result): result is Extract<Result, FleetResult> {
  return "tenants" in result;
}
