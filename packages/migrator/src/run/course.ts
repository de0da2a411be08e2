import {
  downgradeRoots,
  listRevisions,
  planDowngrade,
  planUpgrade,
  RevgraphError,
  upgradeGoals,
  type Revision,
  type RevisionGraph,
} from "@revgraph/core";
import type { Direction, RecordChange, RecordReader, State } from "@revgraph/database";
import type { Project } from "../project/project";
import { unfinishedError } from "./standing";

export interface PlanStep {
  readonly revision: Revision;
  /** TypeORM has run it. */
  readonly isAdopted: boolean;
}

/**
 * Where a run is going. A relative target is resolved once, so that two runs of `downgrade -1` which start together
 * undo one revision.
 */
export class Course {
  private readonly ends: readonly string[];

  constructor(
    readonly graph: RevisionGraph,
    readonly direction: Direction,
    /** A target, or the ends that one resolves to. */
    target: string | readonly string[],
    applied: ReadonlySet<string>,
    readonly isAtomic = false,
  ) {
    const resolve = direction === "upgrade" ? upgradeGoals : downgradeRoots;
    this.ends = typeof target === "string" ? resolve(graph, applied, target) : target;
  }

  /** What is left to do. Throws if any of it cannot be done. */
  async steps(
    applied: ReadonlySet<string>,
    record?: RecordReader,
    unfinished: State["unfinished"] = [],
  ): Promise<PlanStep[]> {
    const { graph, direction } = this;
    const ids = (direction === "upgrade" ? planUpgrade : planDowngrade)(graph, applied, this.ends);
    const blocking = unfinished.find(
      (it) => it.direction !== direction || !ids.includes(it.revision) || graph.get(it.revision).transaction,
    );
    if (blocking) throw unfinishedError(blocking);

    const irreversible = direction === "downgrade" ? ids.filter((id) => !graph.get(id).reversible) : [];
    if (irreversible[0] !== undefined) {
      throw new RevgraphError(
        "irreversible",
        `this would undo ${irreversible.length === 1 ? "a revision that has" : "revisions that have"} no downgrade\n${listRevisions(graph, irreversible)}\n` +
          `Write its downgrade function, or stop above it with \`revgraph downgrade ${irreversible[0]}\`.`,
      );
    }
    const ranByTypeorm = new Map<string, Set<string>>();
    const steps: PlanStep[] = [];
    for (const id of ids) {
      const revision = graph.get(id);
      const { typeormMigration: name, typeormTable: table = "migrations" } = revision;
      const asks = name !== undefined && direction === "upgrade" && record !== undefined;
      if (asks && !ranByTypeorm.has(table)) ranByTypeorm.set(table, await record.ranByTypeorm(table));
      steps.push({ revision, isAdopted: asks && ranByTypeorm.get(table)?.has(name) === true });
    }
    const loose = this.isAtomic
      ? steps
          .filter(({ revision, isAdopted }) => !revision.transaction && !isAdopted)
          .map(({ revision }) => revision.id)
      : [];
    if (loose.length === 0) return steps;
    throw new RevgraphError(
      "not-atomic",
      `the plan cannot be one transaction, since it has revisions that are online or have transaction = false\n${listRevisions(graph, loose)}\n` +
        "Leave out --atomic, or run up to such a revision with it and that revision without.",
    );
  }
}

/** What commits together with a step. */
export function recordOfStep(
  project: Project,
  { revision, isAdopted }: PlanStep,
  direction: Direction,
): RecordChange[] {
  if (isAdopted) return [{ action: "adopt", revision: project.recordOf(revision) }];
  return [
    direction === "upgrade"
      ? { action: direction, revision: project.recordOf(revision) }
      : { action: direction, revision },
    ...typeormChanges(revision, direction === "upgrade"),
    ...(revision.transaction ? [] : [{ action: "forgetSteps", id: revision.id } as const]),
  ];
}

/** Keeps TypeORM's own table in step, for an imported migration. */
export function typeormChanges(
  { typeormMigration: name, typeormTable: table = "migrations" }: Revision,
  isApplied: boolean,
): RecordChange[] {
  return name === undefined ? [] : [{ action: "typeorm", table, name, isApplied }];
}
