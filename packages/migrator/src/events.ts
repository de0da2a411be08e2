import type { Hazard } from "@revgraph/schema-diff";

export interface Listeners {
  /** Called with progress, notes and warnings. */
  onEvent?(event: MigratorEvent): void;
  questioner?: Questioner;
  /** Aborting it cancels the running statement and rolls the revision back. */
  signal?: AbortSignal;
}

/** What happens while a command runs. The library prints nothing; the command line prints these. */
export type MigratorEvent =
  | { readonly type: "connected"; readonly place: string }
  /** Begins something that may take a while, such as "loading the entities". */
  | { readonly type: "working"; readonly task: string }
  | { readonly type: "planned"; readonly plan: SwitchPlan }
  | { readonly type: "note" | "warning"; readonly message: string }
  | {
      readonly type: "running";
      readonly direction: "upgrade" | "downgrade";
      readonly revision: string;
      readonly message: string;
      readonly tenant?: string;
    }
  | {
      readonly type: "ran";
      readonly direction: "upgrade" | "downgrade";
      readonly revision: string;
      readonly message: string;
      readonly durationMs: number;
      readonly tenant?: string;
    }
  | {
      readonly type: "progress";
      readonly task: string;
      readonly done: number;
      /** An estimate, until the task has finished. */
      readonly total: number;
      readonly finished: boolean;
      /** For the progress of a whole fleet. */
      readonly unit?: "tenants";
      /** For a task within one tenant. */
      readonly tenant?: string;
    };

/** Questions that only a person can answer. Without them, a command takes the cautious way or goes ahead as told. */
export interface Questioner {
  /** Is the thing that the entities drop the same as the one they add? */
  isRename?(pair: {
    readonly kind: "table" | "column" | "value";
    readonly from: string;
    readonly to: string;
  }): Promise<boolean>;
  /** Asked by `baseline`: should the database's functions, triggers and the like be written out as `objects` files? */
  declaresObjects?(offer: { readonly count: number; readonly folder: string }): Promise<boolean>;
  /** Asked before a downgrade that drops data, or may, and before any of tenants, with their number. */
  allowsDowngrade?(plan: readonly PlannedRevision[], tenants?: number): Promise<boolean>;
  /** Asked before `switch` runs anything. */
  allowsSwitch?(plan: SwitchPlan): Promise<boolean>;
}

export interface SwitchPlan {
  /** `foundIn` is where git has the file. */
  readonly undo: readonly (PlannedRevision & { readonly foundIn: string })[];
  readonly apply: readonly PlannedRevision[];
}

export interface PlannedRevision {
  readonly revision: string;
  readonly message: string;
  readonly transaction: boolean;
  readonly online?: boolean;
  /** TypeORM has run it, so it is only recorded. */
  readonly adopted: boolean;
  readonly hazards: readonly Pick<Hazard, "kind" | "message">[];
  /** False when it reads rows, so that its later steps cannot be known without running it. */
  readonly complete: boolean;
}
