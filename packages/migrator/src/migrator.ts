import { RevgraphError } from "@revgraph/core";
import type { Direction, LogEntry, Settlement } from "@revgraph/database";
import { backend } from "./backend";
import { baseline, type BaselineResult } from "./commands/baseline";
import { check, type CheckOptions, type CheckResult } from "./commands/check";
import { importObjects, type ImportObjectsResult } from "./commands/import-objects";
import { importTypeorm, type ImportResult } from "./commands/import-typeorm";
import { init, type InitResult } from "./commands/init";
import * as inspect from "./commands/inspect";
import type { CurrentResult, HistoryOptions, HistoryResult, RevisionInfo } from "./commands/inspect";
import { lint, type LintOptions, type LintResult } from "./commands/lint";
import { merge, type MergeOptions, type MergeResult } from "./commands/merge";
import { move, type MoveOptions, type MoveResult } from "./commands/move";
import type { NewRevisionOptions } from "./commands/new-revision";
import { prune, type PruneOptions, type PruneResult } from "./commands/prune";
import { rebase, type RebaseOptions, type RebaseResult } from "./commands/rebase";
import { accept, settle, stamp, type StampOptions } from "./commands/record";
import { revision, type RevisionOptions, type RevisionResult } from "./commands/revision";
import { seed } from "./commands/seed";
import { squash, type SquashOptions, type SquashResult } from "./commands/squash";
import { switchToCheckout, type SwitchOptions, type SwitchResult } from "./commands/switch";
import { verify, type VerifyOptions, type VerifyResult } from "./commands/verify";
import { Context } from "./context";
import { interrupted, withoutSecrets } from "./errors";
import type { Listeners } from "./events";
import { acceptInTenants, moveTenants, settleTenants, stampTenants } from "./fleet/change";
import { createTenant } from "./fleet/create";
import { checkTenants, currentOfTenants, logOfTenants } from "./fleet/inspect";
import { namesTenants, TENANT_KEYS, type GivenTenantOptions, type TenantOptions } from "./fleet/options";
import type { FleetResult, TenantChange, TenantCheck, TenantLog, TenantStanding } from "./fleet/results";
import { known } from "./op/arguments";
import { Project } from "./project/project";
import type { Settings, Tenant } from "./project/settings";
import { findSettingsFile } from "./project/settings-file";

export interface OpenOptions extends Settings, Listeners {
  /** The settings file. Other keys override it. With no keys at all, it is looked for from the working folder upward. */
  config?: string;
}

/** What `--json` prints. The warnings are there only if there are any. */
type Outcome<T> = Promise<T & { readonly warnings?: readonly string[] }>;

type Changes = Outcome<FleetResult<TenantChange>>;

type OneOrMore = string | readonly string[];

type SquashCall = SquashOptions & { readonly prune?: boolean };

const NEW_REVISION = ["message", "revId", "branchLabel", "versionPath"];
const MOVE = ["dryRun", "sql", "routines", "atomic", "lockTimeout", "args"];

/** Every command, as a method. Each call reads the revision files afresh, and has a connection of its own. */
export class Migrator {
  private readonly running = new Set<Promise<unknown>>();

  private constructor(
    private readonly project: Project,
    private readonly listeners: Listeners,
  ) {}

  static async open({ config, onEvent, questioner, signal, ...settings }: OpenOptions = {}): Promise<Migrator> {
    try {
      const file = config ?? (Object.keys(settings).length === 0 ? findSettingsFile(process.cwd()) : undefined);
      const project = await Project.open(file, settings, (task) => onEvent?.({ type: "working", task }));
      return new Migrator(project, { onEvent, questioner, signal });
    } catch (error) {
      throw withoutSecrets(error);
    }
  }

  /** Writes the settings file in the working folder, for the data source that it finds. */
  init(): Outcome<InitResult> {
    return this.call(init);
  }

  revision(options: RevisionOptions = {}): Outcome<RevisionResult> {
    const keys = [
      ...NEW_REVISION,
      "autogenerate",
      "rename",
      "scratch",
      "online",
      "head",
      "splice",
      "dependsOn",
      "args",
    ];
    return this.call((context) => revision(context, checked(options, keys)));
  }

  /** Joins the revisions, by default the heads. Throws `conflict` if their order matters. */
  merge(revisions: OneOrMore = [], options: MergeOptions = {}): Outcome<MergeResult> {
    return this.call((context) =>
      merge(context, targets(revisions), checked(options, [...NEW_REVISION, "verify", "args"])),
    );
  }

  rebase(revision: string, options: RebaseOptions): Outcome<RebaseResult> {
    return this.call((context) =>
      rebase(context, target(revision), {
        ...checked(options, ["onto", "verify", "args"]),
        onto: target(options?.onto),
      }),
    );
  }

  /** Writes one revision that stands for all that the target needs. Throws `conflict` if it would give another result. */
  squash(to?: string, options?: SquashOptions & { readonly prune?: false }): Outcome<SquashResult>;
  /** Deletes the files that the named squash replaces, or that any does. */
  squash(squash: string | undefined, options: PruneOptions): Outcome<PruneResult>;
  squash(options: SquashOptions & { readonly prune?: false }): Outcome<SquashResult>;
  squash(options: PruneOptions): Outcome<PruneResult>;
  squash(first?: string | SquashCall, second: SquashCall = {}): Outcome<SquashResult | PruneResult> {
    const [to, options] = typeof first === "object" ? [undefined, first] : [first, second];
    return this.call<SquashResult | PruneResult>((context) => {
      const given = checked(options, [...NEW_REVISION, "args", "prune"]);
      if (!given.prune) return squash(context, target(to ?? "head"), given);
      if (NEW_REVISION.some((key) => Reflect.get(given, key) !== undefined))
        throw new RevgraphError(
          "usage",
          "--prune writes no revision\nSquash first, and prune once every database is past the originals.",
        );
      return prune(context, to === undefined ? to : target(to), given.args);
    });
  }

  upgrade(to: string | undefined, options: MoveOptions & TenantOptions): Changes;
  upgrade(to?: string, options?: MoveOptions): Outcome<MoveResult>;
  upgrade(to: string = "head", options: MoveOptions = {}): Outcome<object> {
    return this.move("upgrade", to, options);
  }

  downgrade(to: string, options: MoveOptions & TenantOptions): Changes;
  downgrade(to: string, options?: MoveOptions): Outcome<MoveResult>;
  downgrade(to: string, options: MoveOptions = {}): Outcome<object> {
    return this.move("downgrade", to, options);
  }

  /** Makes a tenant's schema and brings it to the heads, whether or not the setting lists it yet. Safe to call again. */
  createTenant(tenant: Tenant, options: Pick<MoveOptions, "args"> = {}): Outcome<TenantChange> {
    return this.call((context) => createTenant(context, tenant, checked(options, ["args"])));
  }

  /** Makes a development database match the git checkout. */
  switch(options: SwitchOptions = {}): Outcome<SwitchResult> {
    return this.call((context) => switchToCheckout(context, checked(options, ["yes", "dryRun", "args"])));
  }

  /** Changes the record, and runs nothing. */
  stamp(to: OneOrMore, options: StampOptions & TenantOptions): Changes;
  stamp(to: OneOrMore, options?: StampOptions): Outcome<MoveResult>;
  stamp(to: OneOrMore, options: StampOptions = {}): Outcome<object> {
    return this.callEither(options, ["purge", "sql"], (context, given, isFleet) =>
      (isFleet ? stampTenants : stamp)(context, targets(to), given),
    );
  }

  /** Keeps the edits to applied revisions: the named ones, or all. */
  accept(revisions: OneOrMore, options: TenantOptions): Changes;
  accept(revisions?: OneOrMore): Outcome<{ readonly accepted: readonly string[] }>;
  accept(revisions: OneOrMore = [], options: GivenTenantOptions = {}): Outcome<object> {
    return this.callEither(options, [], (context, given, isFleet) =>
      (isFleet ? acceptInTenants : accept)(context, targets(revisions), given),
    );
  }

  /** Says how an unfinished revision goes on. */
  settle(how: Settlement, options: TenantOptions): Changes;
  settle(how: Settlement): Outcome<{ readonly settled: readonly string[] }>;
  settle(how: Settlement, options: GivenTenantOptions = {}): Outcome<object> {
    return this.callEither(options, [], (context, given, isFleet) =>
      (isFleet ? settleTenants : settle)(context, how, given),
    );
  }

  /** With `checkHeads`, a tenant that lacks a revision has the error `not-up-to-date`. */
  current(options: { readonly checkHeads?: boolean } & TenantOptions): Outcome<FleetResult<TenantStanding>>;
  /** With `checkHeads`, throws `not-up-to-date` unless every revision is applied. */
  current(options?: { readonly checkHeads?: boolean }): Outcome<CurrentResult>;
  current(options: { readonly checkHeads?: boolean } = {}): Outcome<object> {
    return this.callEither(options, ["checkHeads"], (context, given, isFleet) =>
      (isFleet ? currentOfTenants : inspect.current)(context, given),
    );
  }

  heads(): Outcome<{ readonly heads: readonly string[]; readonly revisions: readonly RevisionInfo[] }> {
    return this.call(inspect.heads);
  }

  /** The revisions at which the history forks. */
  branches(): Outcome<{ readonly branches: readonly (RevisionInfo & { readonly into: readonly RevisionInfo[] })[] }> {
    return this.call(inspect.branches);
  }

  /** Newest first. */
  history(options: HistoryOptions = {}): Outcome<HistoryResult> {
    return this.call((context) => inspect.history(context, checked(options, ["range", "indicateCurrent", "replaced"])));
  }

  show(revision: string): Outcome<{ readonly revisions: readonly RevisionInfo[] }> {
    return this.call((context) => inspect.show(context, target(revision)));
  }

  /** Finds the file to edit. Opening it is the command line's part. */
  edit(revision: string): Outcome<{ readonly revision: string; readonly path: string }> {
    return this.call((context) => {
      const [first, second] = inspect.show(context, target(revision)).revisions;
      if (!first || second)
        throw new RevgraphError(
          "ambiguous",
          `"${revision}" names several revisions\nGive an id from \`revgraph heads\`.`,
        );
      return { revision: first.revision, path: first.path };
    });
  }

  /** Oldest first. */
  log(options: { readonly limit?: number } & TenantOptions): Outcome<FleetResult<TenantLog>>;
  log(options?: { readonly limit?: number }): Outcome<{ readonly log: readonly LogEntry[] }>;
  log(options: { readonly limit?: number } = {}): Outcome<object> {
    return this.callEither(options, ["limit"], (context, given, isFleet) =>
      (isFleet ? logOfTenants : inspect.log)(context, given),
    );
  }

  check(options: CheckOptions & TenantOptions): Outcome<FleetResult<TenantCheck> & { readonly ok: boolean }>;
  /** What it finds is in the result, as `ok` and `problems`. It throws only if it cannot check. */
  check(options?: CheckOptions): Outcome<CheckResult>;
  check(options: CheckOptions = {}): Outcome<object> {
    return this.callEither(options, ["scratch", "singleHead", "recordDrift", "args"], (context, given, isFleet) =>
      (isFleet ? checkTenants : check)(context, given),
    );
  }

  /** As `check`, for the whole history on a throwaway database. */
  verify(options: VerifyOptions = {}): Outcome<VerifyResult> {
    return this.call((context) => verify(context, checked(options, ["range", "since", "args"])));
  }

  /** As `check`, for what revisions would do to tables that are in use. With no target, the pending ones. */
  lint(options?: LintOptions): Outcome<LintResult>;
  lint(revisionOrRange: string | undefined, options?: LintOptions): Outcome<LintResult>;
  lint(first?: string | LintOptions, second: LintOptions = {}): Outcome<LintResult> {
    const [which, options] = typeof first === "object" ? [undefined, first] : [first, second];
    return this.call((context) =>
      lint(context, which === undefined ? which : target(which), checked(options, ["since", "args"])),
    );
  }

  seed(options: Pick<MoveOptions, "args"> = {}): Outcome<{ readonly seed: string }> {
    return this.call((context) => seed(context, checked(options, ["args"])));
  }

  baseline(options: NewRevisionOptions = {}): Outcome<BaselineResult> {
    return this.call((context) => baseline(context, checked(options, NEW_REVISION)));
  }

  importTypeorm(): Outcome<ImportResult> {
    return this.call(importTypeorm);
  }

  /** Writes the database's functions, triggers and the like as `objects` files. */
  importObjects(): Outcome<ImportObjectsResult> {
    return this.call(importObjects);
  }

  /** Waits for the calls that are under way. After that nothing is left open. */
  async close(): Promise<void> {
    await Promise.allSettled(this.running);
    await backend.closeIdle();
  }

  private move(direction: Direction, to: string, options: MoveOptions): Outcome<object> {
    return this.callEither(options, MOVE, (context, given, isFleet) =>
      (isFleet ? moveTenants : move)(context, direction, target(to), given),
    );
  }

  /** For a command that works on the configured database, or on tenants. */
  private callEither<Options extends object>(
    options: Options,
    keys: readonly string[],
    command: (context: Context, given: Partial<Options> & GivenTenantOptions, isFleet: boolean) => Promise<object>,
  ): Outcome<object> {
    return this.call((context) => {
      const given = checked(options, [...keys, ...TENANT_KEYS]);
      return command(context, given, namesTenants(given));
    });
  }

  private call<T extends object>(command: (context: Context) => T | Promise<T>): Outcome<T> {
    const context = new Context(this.project, this.listeners);
    const run = async (): Outcome<T> => {
      try {
        context.signal?.throwIfAborted();
        const result = await command(context);
        context.requireNoLateCall();
        return context.warnings.length > 0 ? { ...result, warnings: context.warnings } : result;
      } catch (error) {
        const isAbort = context.signal?.aborted && !(error instanceof RevgraphError);
        throw withoutSecrets(isAbort ? interrupted() : error, context.secrets);
      } finally {
        await context.close();
        this.project.caches.save();
      }
    };
    const outcome = run().finally(() => this.running.delete(outcome));
    this.running.add(outcome);
    return outcome;
  }
}

/** A misspelt `dryRun` must not run the plan. */
function checked<Options extends object>(options: Options, keys: readonly string[]): Partial<Options> {
  try {
    return known(options, keys);
  } catch (error) {
    throw new RevgraphError("usage", (error as Error).message);
  }
}

function target(value: unknown): string {
  if (typeof value === "string") return value;
  throw new RevgraphError(
    "usage",
    `a target is a string, and this one is ${typeof value}\nWrite it as "head", "-1" or an id.`,
  );
}

function targets(values: OneOrMore): string[] {
  return [values].flat().map(target);
}
