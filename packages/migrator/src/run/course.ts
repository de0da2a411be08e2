import {
  downgradeRoots,
  listRevisions,
  planDowngrade,
  planUpgrade,
  RevgraphError,
  upgradeGoals,
  withShortcuts,
  type Revision,
  type RevisionGraph,
} from "@revgraph/core";
import type { Direction, RecordChange, RecordReader, State } from "@revgraph/database";
import { namedInRecord, type Project } from "../project/project";
import { describePartway, partwayError } from "./partway";
import { isUntouched, unfinishedError } from "./standing";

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
  readonly ends: readonly string[];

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
    const tables = new Map<string, Set<string>>();
    const ranByTypeorm = async (revision: Revision): Promise<string[]> => {
      const { table, names } = typeormMigrationsOf(revision);
      if (names.length === 0 || direction !== "upgrade" || !record) return [];
      if (!tables.has(table)) tables.set(table, await record.ranByTypeorm(table));
      return names.filter((name) => tables.get(table)?.has(name));
    };
    const ids =
      direction === "upgrade"
        ? await this.upward(applied, unfinished, ranByTypeorm)
        : planDowngrade(graph, applied, this.ends);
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
    const steps: PlanStep[] = [];
    for (const id of ids) {
      const revision = graph.get(id);
      steps.push({ revision, isAdopted: isAdopted(graph, revision, await ranByTypeorm(revision)) });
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

  /** A database is not new once a revision has left anything there, on record or not. */
  private async upward(
    applied: ReadonlySet<string>,
    unfinished: State["unfinished"],
    ranByTypeorm: (revision: Revision) => Promise<string[]>,
  ): Promise<string[]> {
    const { graph } = this;
    const pending = planUpgrade(graph, applied, this.ends);
    let isNew = isUntouched(graph, applied, unfinished);
    for (const id of pending) isNew &&= (await ranByTypeorm(graph.get(id))).length === 0;
    return withShortcuts(graph, pending, isNew);
  }
}

/** @param ran those of the revision's migrations that TypeORM has run */
function isAdopted(graph: RevisionGraph, revision: Revision, ran: readonly string[]): boolean {
  const others = graph.squashes.entriesOf(revision.id).length - ran.length;
  if (ran.length === 0 || others === 0) return ran.length > 0;
  const lacking = typeormMigrationsOf(revision).names.filter((name) => !ran.includes(name));
  const own = others > lacking.length ? ["the revisions that were not imported from TypeORM"] : [];
  throw partwayError(describePartway(revision, [...lacking, ...own]));
}

/** The TypeORM migrations that a revision stands for, and the table in which TypeORM records them. */
export function typeormMigrationsOf(revision: Revision): { table: string; names: readonly string[] } {
  const { typeormMigration, typeormMigrations = [], typeormTable: table = "migrations" } = revision;
  return { table, names: typeormMigration === undefined ? typeormMigrations : [typeormMigration] };
}

/** What commits together with a step. */
export function recordOfStep(
  project: Project,
  graph: RevisionGraph,
  { revision, isAdopted }: PlanStep,
  direction: Direction,
): RecordChange[] {
  if (isAdopted) return [{ action: "adopt", revision: project.recordOf(graph, revision) }];
  return [
    direction === "upgrade"
      ? { action: direction, revision: project.recordOf(graph, revision) }
      : { action: direction, revision: namedInRecord(graph, revision) },
    ...typeormChanges(revision, direction === "upgrade"),
    ...(revision.transaction ? [] : [{ action: "forgetSteps", id: revision.id } as const]),
  ];
}

/** Keeps TypeORM's own table in step, for an imported migration. */
export function typeormChanges(revision: Revision, isApplied: boolean): RecordChange[] {
  const { table, names } = typeormMigrationsOf(revision);
  return names.map((name) => ({ action: "typeorm", table, name, isApplied }));
}
