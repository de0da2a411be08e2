import type { ErrorCode, RevgraphError } from "@revgraph/core";
import type { LogEntry, UnfinishedRevision } from "@revgraph/database";
import type { CheckResult } from "../commands/check";
import type { PlannedRevision } from "../events";

export interface TenantResult {
  readonly name: string;
  /** Null if that could not be read. */
  readonly current: readonly string[] | null;
  /** The code is `connection` for a tenant that could not be reached. */
  readonly error?: { readonly code: ErrorCode; readonly message: string };
}

export interface TenantChange extends TenantResult {
  /** `skipped` had work to do when the run stopped. `planned` is for `dryRun`. */
  readonly outcome: "changed" | "unchanged" | "planned" | "skipped" | "failed";
  /** The revisions whose code ran and was committed, also before a failure. */
  readonly ran: readonly string[];
  readonly adopted?: readonly string[];
  readonly plan?: readonly PlannedRevision[];
}

export interface TenantStanding extends TenantResult {
  readonly pending?: readonly string[];
  readonly unfinished?: readonly UnfinishedRevision[];
  /** The ids that the tenant has, and this checkout lacks. */
  readonly unknown?: readonly string[];
}

export type TenantCheck = TenantResult & Partial<CheckResult>;

export interface TenantLog extends TenantResult {
  readonly log?: readonly LogEntry[];
}

/** In the order of the `tenants` setting. One tenant's failure is in its entry, and is not thrown. */
export interface FleetResult<Entry extends TenantResult = TenantResult> {
  readonly tenants: readonly Entry[];
}

export function errorEntry(error: unknown): NonNullable<TenantResult["error"]> {
  const { code, message } = error as RevgraphError;
  return { code, message };
}
