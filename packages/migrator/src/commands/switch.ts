import { appliedBy, listRevisions, RevgraphError, RevisionGraph, type Revision } from "@revgraph/core";
import type { LogEntry, State } from "@revgraph/database";
import type { Context } from "../context";
import { interrupted } from "../errors";
import type { SwitchPlan } from "../events";
import { Recovery, type Recovered } from "../git/recovery";
import type { Args } from "../run/call-revision";
import { Course, type PlanStep } from "../run/course";
import { requireNotPartway } from "../run/partway";
import { previewPlan } from "../run/preview";
import { runPlan, type Progress } from "../run/run-plan";
import { warnOfEdits } from "../run/standing";
import { lastResort, strangersIn } from "../run/strangers";

export interface SwitchOptions {
  /** Go ahead without asking. It is needed unless the questioner has `allowsSwitch`. */
  readonly yes?: boolean;
  /** Give the plan, and change nothing. */
  readonly dryRun?: boolean;
  readonly args?: Args;
}

export interface SwitchResult {
  readonly plan: SwitchPlan;
  /** Both in the order they ran. */
  readonly undone: readonly string[];
  readonly ran: readonly string[];
  readonly current: readonly string[];
  /** Recorded without running, since TypeORM had run them. */
  readonly adopted?: readonly string[];
}

/** Undoes the revisions that the checkout lacks, from their files in git, and applies those that are pending. */
export async function switchToCheckout(context: Context, options: SwitchOptions): Promise<SwitchResult> {
  const { project } = context;
  const { args = {} } = options;
  const graph = project.readGraph();
  const { record } = await context.database();
  const state = await record.state();
  requireNotPartway(graph, state);
  const unknown = strangersIn(graph, state);
  if (unknown.length === 0) project.requireRevisionFolders();
  requireNoUnfinishedStranger(graph, state);
  warnOfEdits(context, graph, state);
  const kept = appliedBy(graph, state.applied);
  const applied = new Set([...kept, ...unknown.map(({ id }) => id)]);
  const recovery = new Recovery(project);
  try {
    const recovered = recovery.recover(unknown, lastResort(graph, state));
    const strangers = recovered.map(({ revision }) => revision.id);
    const down = new Course(
      withStrangers(graph, graph.tips(kept), recovered, state, await record.log()),
      "downgrade",
      strangers,
      applied,
    );
    const up = new Course(graph, "upgrade", graph.heads, kept);
    requireReversible(down.graph, strangers);
    // An unfinished revision belongs to one of the two courses, and blocks the undoing unless it is a stranger.
    const toUndo = await down.steps(applied, record, strangers.length > 0 ? state.unfinished : []);
    const toApply = await up.steps(kept, record, strangers.length > 0 ? [] : state.unfinished);
    const plan = {
      undo: (await previewPlan(context, toUndo, "downgrade", args)).map((it) => ({
        ...it,
        foundIn: recovered[strangers.indexOf(it.revision)]?.foundIn as string,
      })),
      apply: await previewPlan(context, toApply, "upgrade", args),
    };
    if (options.dryRun || toUndo.length + toApply.length === 0)
      return { plan, undone: [], ran: [], current: graph.tips(kept) };

    context.emit({ type: "planned", plan });
    if (!options.yes) await confirm(context, plan);
    const run = async (course: Course, steps: readonly PlanStep[]): Promise<Progress> =>
      steps.length > 0 ? runPlan(context, course, steps, args) : { ran: [], adopted: [] };
    const { ran: undone } = await run(down, toUndo);
    const { ran, adopted, applied: reached = kept } = await run(up, toApply);
    return { plan, undone, ran, current: graph.tips(reached), ...(adopted.length > 0 && { adopted }) };
  } catch (error) {
    throw recovery.explain(error);
  } finally {
    recovery.dispose();
  }
}

/** The strangers as a line in the order in which they ran. Their own parents may have changed since, or not settle the order. */
function withStrangers(
  graph: RevisionGraph,
  start: readonly string[],
  recovered: readonly Recovered[],
  { applied }: State,
  log: readonly LogEntry[],
): RevisionGraph {
  const ranAt = ({ id }: Revision): number =>
    log.findLastIndex(
      (it) =>
        it.revision === (applied.get(id)?.squash ?? id) &&
        it.error === null &&
        ["upgrade", "stamp", "adopt"].includes(it.action),
    );
  // The originals of a squash share its entry in the log.
  const entries = [...applied.keys()];
  const line = recovered
    .map(({ revision }) => revision)
    .sort((a, b) => ranAt(a) - ranAt(b) || entries.indexOf(a.id) - entries.indexOf(b.id));
  const placed = line.map((it, index) => ({
    ...it,
    labels: [],
    dependsOn: [],
    parents: index > 0 ? [(line[index - 1] as Revision).id] : start,
  }));
  return new RevisionGraph([...graph.order.map((id) => graph.get(id)), ...placed]);
}

/** A course refuses these too, with a remedy that needs their files. */
function requireReversible(graph: RevisionGraph, ids: readonly string[]): void {
  const irreversible = ids.filter((id) => !graph.get(id).reversible);
  if (irreversible.length === 0) return;
  throw new RevgraphError(
    "irreversible",
    `the database cannot go back, since these have no downgrade\n${listRevisions(graph, irreversible)}\n` +
      "Nothing was changed. Make the database anew, or keep one for each git branch.",
  );
}

/** A revision that stopped on its way up has no checksum on record, and its downgrade expects all of its steps. */
function requireNoUnfinishedStranger(graph: RevisionGraph, { unfinished, applied }: State): void {
  const half = unfinished.find(({ revision }) => !graph.has(revision) && !applied.has(revision));
  if (!half) return;
  throw new RevgraphError(
    "unfinished",
    `revision ${half.revision}, which this checkout lacks, stopped after ${half.stepsDone} of its steps\n` +
      "Finish it on the git branch that has it, or undo those steps by hand and run `revgraph settle --forget`.",
  );
}

async function confirm({ listeners: { questioner } }: Context, plan: SwitchPlan): Promise<void> {
  if (!questioner?.allowsSwitch)
    throw new RevgraphError(
      "usage",
      "switch asks before it runs, and there is nobody to ask\nTo go ahead, give --yes.",
    );
  if (!(await questioner.allowsSwitch(plan))) throw interrupted();
}
