import { setImmediate as nextTurn } from "node:timers/promises";
import { appliedBy, displayPath, entriesFor, RevgraphError, type RevisionGraph } from "@revgraph/core";
import type { Direction, Recording, ScriptPlan } from "@revgraph/database";
import { backend } from "../backend";
import type { Context } from "../context";
import type { PlannedRevision } from "../events";
import { scriptRehearsal } from "../proof/script-rehearsal";
import { callRevision, type Args } from "./call-revision";
import { recordOfStep, type Course, type PlanStep } from "./course";
import { label, RevisionFailure } from "./revision-failure";
import { describePlace } from "./standing";

/** Calls a revision's function, and runs nothing. */
async function record(
  context: Context,
  { revision, isAdopted }: PlanStep,
  direction: Direction,
  args: Args,
): Promise<Recording | undefined> {
  if (isAdopted) return undefined;
  context.working("going through the revisions, without running them");
  // With no database to wait for, a long history would leave no turn for Ctrl-C.
  await nextTurn(undefined, { signal: context.signal });
  const recording = backend.newRecording(revision);
  try {
    await callRevision(context, revision, direction, recording, args);
  } catch (error) {
    if (!recording.isCutShort) throw error instanceof RevisionFailure ? error.toError("Nothing was run.") : error;
  }
  return recording;
}

export async function previewPlan(
  context: Context,
  steps: readonly PlanStep[],
  direction: Direction,
  args: Args,
): Promise<PlannedRevision[]> {
  const plan: PlannedRevision[] = [];
  for (const step of steps) {
    const { hazards = [], isCutShort } = (await record(context, step, direction, args)) ?? {};
    const { id, message, transaction, online } = step.revision;
    plan.push({
      revision: id,
      message,
      transaction,
      ...(online && { online }),
      adopted: step.isAdopted,
      hazards,
      complete: !isCutShort,
    });
  }
  return plan;
}

/** The whole plan as SQL, or nothing at all. */
export async function scriptOfPlan(
  context: Context,
  course: Course,
  before: ReadonlySet<string>,
  steps: readonly PlanStep[],
  args: Args,
  options: Pick<ScriptPlan, "prefersRoutines" | "catalog">,
): Promise<string> {
  const { direction, graph, isAtomic } = course;
  const parts: ScriptPlan["parts"][number][] = [];
  const entries = entriesFor(graph, before);
  for (const step of steps) {
    const { revision, isAdopted } = step;
    const recording = await record(context, step, direction, args);
    if (recording?.unrecordable !== undefined) {
      throw new RevgraphError(
        "needs-connection",
        `revision ${label(revision)} cannot be written as SQL, since it needs ${recording.unrecordable}\n  ${displayPath(revision.path)}\n` +
          `Run that revision with \`revgraph ${direction}\`, and write scripts for the ranges before and after it.`,
      );
    }
    const title = `${isAdopted ? "adopt" : direction} ${revision.id}`;
    parts.push({
      title,
      message: revision.message,
      recording,
      record: recordOfStep(context.project, graph, step, direction),
    });
    for (const id of graph.squashes.entriesOf(revision.id)) entries[direction === "upgrade" ? "add" : "delete"](id);
  }
  const after = appliedBy(graph, entries);
  const rehearse = scriptRehearsal(context, course, before, steps, args);
  return writeScript(context, direction, graph, before, after, { parts, isAtomic, rehearse, ...options });
}

export function writeScript(
  { limits, project }: Context,
  what: string,
  graph: RevisionGraph,
  before: ReadonlySet<string>,
  after: ReadonlySet<string>,
  work: Omit<ScriptPlan, "title" | "start" | "limits" | "stateSchema">,
): Promise<string> {
  const start = { applied: [...entriesFor(graph, before)], name: describePlace(graph, before) };
  const title = `revgraph ${what} from ${start.name} to ${describePlace(graph, after)}`;
  return backend.writeScript({ title, start, limits, stateSchema: project.settings.stateSchema, ...work });
}
