import type { Settings } from "./project/settings";

export { RevgraphError, type ErrorCode } from "@revgraph/core";
export type { LogEntry } from "@revgraph/database";
export type { BaselineResult } from "./commands/baseline";
export type { CheckOptions, CheckResult, Problem } from "./commands/check";
export type { ImportObjectsResult } from "./commands/import-objects";
export type { ImportResult } from "./commands/import-typeorm";
export type { InitResult } from "./commands/init";
export type { CurrentResult, HistoryOptions, HistoryResult, RevisionInfo } from "./commands/inspect";
export type { LintOptions, LintResult } from "./commands/lint";
export type { MergeOptions, MergeResult } from "./commands/merge";
export type { MoveOptions, MoveResult } from "./commands/move";
export type { PruneOptions, PruneResult } from "./commands/prune";
export type { RebaseOptions, RebaseResult } from "./commands/rebase";
export type { StampOptions } from "./commands/record";
export type { RevisionOptions, RevisionResult } from "./commands/revision";
export type { Seed } from "./commands/seed";
export type { SquashOptions, SquashResult } from "./commands/squash";
export type { SwitchOptions, SwitchResult } from "./commands/switch";
export type { VerifyOptions, VerifyResult } from "./commands/verify";
export type { MigratorEvent, PlannedRevision, Questioner, SwitchPlan } from "./events";
export type { TenantOptions } from "./fleet/options";
export type { FleetResult, TenantChange, TenantCheck, TenantLog, TenantResult, TenantStanding } from "./fleet/results";
export type { LintProblem } from "./lint/problem";
export { defineLookup } from "./lookup";
export { Migrator, type OpenOptions } from "./migrator";
export type { ColumnChanges, ColumnOptions, Name, Operations, TableHandle, TableOptions } from "./op/types";
export type { Tenant } from "./project/settings";
export type { Settings };

/** Gives a settings file its types. */
export function defineConfig(settings: Settings): Settings {
  return settings;
}
