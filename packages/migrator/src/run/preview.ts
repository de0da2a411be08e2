import { setImmediate as nextTurn } from "node:timers/promises";
import type { Direction } from "../backend";
import type { Context } from "../context";
import type { PlannedRevision } from "../events";
import { executeRevision, type Args } from "./execute-revision";
import type { PlanStep } from "./plan";
import { RecordingSession } from "./recording-session";
import { RevisionFailure } from "./revision-failure";

/** Calls a revision's function, and runs nothing. */
export async function record(
  context: Context,
  { revision, isAdopted }: PlanStep,
  direction: Direction,
  args: Args,
): Promise<RecordingSession> {
  // With no database to wait for, a long history would leave no turn for Ctrl-C.
  await nextTurn(undefined, { signal: context.signal });
  const session = new RecordingSession(revision.transaction);
  try {
    if (!isAdopted) await executeRevision(context, revision, direction, session, args);
  } catch (error) {
    if (!session.isCutShort) throw error instanceof RevisionFailure ? error.toError("Nothing was run.") : error;
  }
  return session;
}

export async function previewPlan(
  context: Context,
  steps: readonly PlanStep[],
  direction: Direction,
  args: Args,
): Promise<PlannedRevision[]> {
  const plan: PlannedRevision[] = [];
  for (const step of steps) {
    const { hazards, isCutShort } = await record(context, step, direction, args);
    const { id, message, transaction } = step.revision;
    plan.push({ revision: id, message, transaction, adopted: step.isAdopted, hazards, complete: !isCutShort });
  }
  return plan;
}
