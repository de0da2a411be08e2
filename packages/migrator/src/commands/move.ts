import {
  appliedBy,
  entriesFor,
  parseRange,
  parseTarget,
  resolveAnchored,
  RevgraphError,
  selectRevisions,
  type RevisionGraph,
} from "@revgraph/core";
import type { Catalog, Direction, State } from "@revgraph/database";
import type { Context } from "../context";
import { interrupted } from "../errors";
import type { PlannedRevision } from "../events";
import { readSettings, type Settings } from "../project/settings";
import type { Args } from "../run/call-revision";
import { Course, type PlanStep } from "../run/course";
import { requireNotPartway } from "../run/partway";
import { previewPlan, scriptOfPlan } from "../run/preview";
import { label } from "../run/revision-failure";
import { runPlan } from "../run/run-plan";
import { appliedIds, warnOfEdits } from "../run/standing";
import { knownIds } from "../run/strangers";
import { lateForkProblem, outdatedProblem } from "../squash/notes";

export interface MoveOptions extends Pick<Settings, "lockTimeout"> {
  /** List the plan and its hazards, and change nothing. */
  readonly dryRun?: boolean;
  /** Give a script for psql, and change nothing. With a target of `from:to` it needs no connection. */
  readonly sql?: boolean;
  /** With `sql`: use the routines, which work on any catalog, in place of plain statements with guards. */
  readonly routines?: boolean;
  /** Run the whole plan in one transaction. */
  readonly atomic?: boolean;
  /** What revisions see as `op.args`. */
  readonly args?: Args;
}

export interface MoveResult {
  /** In the order they ran. */
  readonly ran: readonly string[];
  readonly current: readonly string[];
  /** Recorded without running, since TypeORM had run them. */
  readonly adopted?: readonly string[];
  /** With `dryRun`. */
  readonly plan?: readonly PlannedRevision[];
  /** With `sql`. */
  readonly sql?: string;
}

/** `upgrade` and `downgrade`. */
export async function move(
  context: Context,
  direction: Direction,
  target: string,
  options: MoveOptions,
): Promise<MoveResult> {
  const { project } = context;
  const { args = {}, atomic = false } = options;
  const graph = beginMove(context, options);
  const script = async (
    course: Course,
    steps: readonly PlanStep[],
    before: Set<string>,
    catalog?: Catalog,
  ): Promise<MoveResult> => ({
    ran: [],
    current: graph.tips(before),
    sql: await scriptOfPlan(context, course, before, steps, args, { prefersRoutines: options.routines, catalog }),
  });

  const range = options.sql ? parseRange(target) : undefined;
  if (range) {
    const before = rangeStart(graph, range.from ?? (direction === "upgrade" ? "base" : "heads"));
    const course = new Course(
      graph,
      direction,
      range.to ?? (direction === "upgrade" ? "head" : "base"),
      before,
      atomic,
    );
    return script(course, await course.steps(before), before);
  }

  if (options.sql && project.settings.url === undefined && project.settings.dataSource === undefined) {
    const example = `${direction === "upgrade" ? "base" : "head"}:${target}`;
    throw new RevgraphError(
      "settings",
      `a script has to know where it starts, and no database is named\nGive a range, as in ${example}, or --url.`,
    );
  }
  requireTarget(graph, direction, target);
  const { record, catalog } = await context.database();
  const state = await record.state();
  const { course, steps, applied } = await planMove(context, direction, target, state, options);
  if (options.sql) return script(course, steps, applied, catalog);
  if (options.dryRun)
    return { ran: [], current: graph.tips(applied), plan: await previewPlan(context, steps, direction, args) };
  if (steps.length === 0 && !state.isBusy) return { ran: [], current: graph.tips(applied) };
  if (direction === "downgrade") await confirm(context, steps, args);
  const { ran, adopted, applied: reached = [] } = await runPlan(context, course, steps, args);
  return { ran, current: graph.tips(reached), ...(adopted.length > 0 && { adopted }) };
}

/** Checks the options, and reads the history. */
export function beginMove(context: Context, options: MoveOptions): RevisionGraph {
  const { project } = context;
  if (options.sql && options.dryRun)
    throw new RevgraphError("usage", "--sql and --dry-run do not go together\nNeither changes anything. Pick one.");
  if (options.routines && !options.sql)
    throw new RevgraphError(
      "usage",
      "--routines goes with --sql\nA live run finds out by itself which steps need them.",
    );
  context.limits = { ...context.limits, ...readSettings({ lockTimeout: options.lockTimeout }, project.root) };
  project.requireRevisionFolders();
  return context.readGraph();
}

/** A target that names nothing is refused before any connection is made. */
export function requireTarget(graph: RevisionGraph, direction: Direction, target: string): void {
  const parsed = parseTarget(target);
  // A downgrade may step past a base.
  if (parsed.anchor !== undefined)
    resolveAnchored(graph, direction === "downgrade" && parsed.steps < 0 ? { ...parsed, steps: 0 } : parsed);
}

export interface MovePlan {
  readonly course: Course;
  readonly steps: readonly PlanStep[];
  readonly applied: Set<string>;
}

/** What a database in this state has to do. Throws if it cannot. */
export async function planMove(
  context: Context,
  direction: Direction,
  target: string,
  state: State,
  { dryRun, atomic }: MoveOptions,
): Promise<MovePlan> {
  const graph = context.readGraph();
  const { record } = await context.database();
  requireNotPartway(graph, state);
  const applied = dryRun ? knownIds(context, graph, state) : appliedIds(graph, state);
  const course = new Course(graph, direction, target, applied, atomic);
  const steps = await course.steps(applied, record, state.isBusy ? [] : state.unfinished);
  warnOfEdits(context, graph, state);
  if (direction === "upgrade") noteLateAncestors(context, graph, applied, steps);
  if (direction === "upgrade") warnOfSquashes(context, graph, applied, steps);
  return { course, steps, applied };
}

/** What is applied at the start of a range. Several current revisions are written `a,b`. */
export function rangeStart(graph: RevisionGraph, from: string): Set<string> {
  const named = from.split(",").flatMap((name) => selectRevisions(graph, name));
  return appliedBy(graph, entriesFor(graph, graph.withNeeds(named)));
}

function noteLateAncestors(
  context: Context,
  graph: RevisionGraph,
  applied: ReadonlySet<string>,
  steps: readonly PlanStep[],
): void {
  const needed = steps.length > 0 ? graph.withNeeds(applied) : applied;
  for (const { revision } of steps.filter((step) => needed.has(step.revision.id))) {
    context.note(
      `${label(revision)} is a missing ancestor of revisions that are already applied, as after a rebase, so it runs after them`,
    );
  }
}

function warnOfSquashes(
  context: Context,
  graph: RevisionGraph,
  applied: ReadonlySet<string>,
  steps: readonly PlanStep[],
): void {
  const outdated = graph.squashes.all.filter(({ isOutdated }) => isOutdated && applied.size === 0);
  const problems = [
    ...outdated.map(({ id }) => outdatedProblem(id)),
    ...steps.flatMap(({ revision }) => lateForkProblem(graph, revision.id) ?? []),
  ];
  for (const problem of problems) context.warn(problem.replace(/^./, (letter) => letter.toUpperCase()));
}

async function confirm(context: Context, steps: readonly PlanStep[], args: Args): Promise<void> {
  const { questioner } = context.listeners;
  if (!questioner?.allowsDowngrade) return;
  const plan = await previewPlan(context, steps, "downgrade", args);
  const mayDropData = plan.some(
    ({ complete, hazards }) => !complete || hazards.some(({ kind }) => kind === "loses-data"),
  );
  if (mayDropData && !(await questioner.allowsDowngrade(plan))) throw interrupted();
}
