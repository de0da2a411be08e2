import { appliedBy, entriesFor } from "@revgraph/core";
import { databaseErrorIn, type Runner, type State, type Work } from "@revgraph/database";
import { backend } from "../backend";
import type { Context } from "../context";
import { interrupted, toRevgraphError } from "../errors";
import { callRevision, loadRevision, requireOnlineForms, type Args } from "./call-revision";
import { recordOfStep, type Course, type PlanStep } from "./course";
import { RevisionFailure } from "./revision-failure";
import { appliedIds, describePlace } from "./standing";

export interface Progress {
  readonly ran: string[];
  readonly adopted: string[];
  /** Undefined until the run has had the lock. */
  readonly applied?: Set<string>;
}

/**
 * Takes a database along a course: under the lock, each revision committed together with its record.
 * @param expected the steps as they looked before the lock
 */
export async function runPlan(
  context: Context,
  course: Course,
  expected: readonly PlanStep[],
  args: Args,
): Promise<Progress> {
  const { direction, graph, isAtomic } = course;
  const database = await context.database();
  const runner = database.runner(context.limits);
  const progress: Progress = { ran: [], adopted: [] };
  let entries: Set<string> | undefined;
  const reached = (): Progress => ({ ...progress, applied: entries && appliedBy(graph, entries) });
  let remaining: PlanStep[] = [];
  let current: PlanStep | undefined;

  async function plan(state: State): Promise<void> {
    const applied = appliedIds(graph, state);
    entries = entriesFor(graph, applied);
    remaining = await course.steps(applied, database.record, state.unfinished);
    await load(remaining);
  }

  /** A file that does not load is found before anything runs. */
  async function load(steps: readonly PlanStep[]): Promise<void> {
    context.working("loading the revisions");
    for (const { revision, isAdopted } of steps) if (!isAdopted) await loadRevision(context, revision, direction);
  }

  function workFor(step: PlanStep): Work {
    const { revision, isAdopted } = step;
    const record = recordOfStep(context.project, graph, step, direction);
    return {
      stepwise:
        revision.transaction || isAdopted
          ? undefined
          : { journal: { revision: revision.id, direction }, isOnline: revision.online },
      async run(session) {
        current = step;
        if (isAdopted) return;
        context.emit({ type: "running", direction, revision: revision.id, message: revision.message });
        await callRevision(context, revision, direction, session, args);
        // The revision that made the call can still be rolled back.
        if (isAtomic) context.requireNoLateCall();
      },
      record,
    };
  }

  function noteDone({ revision, isAdopted }: PlanStep, durationMs: number): void {
    for (const id of graph.squashes.entriesOf(revision.id)) entries?.[direction === "upgrade" ? "add" : "delete"](id);
    (isAdopted ? progress.adopted : progress.ran).push(revision.id);
    if (isAdopted) context.working("recording the migrations that TypeORM has run");
    else context.emit({ type: "ran", direction, revision: revision.id, message: revision.message, durationMs });
  }

  try {
    // Compiling blocks the process, which then could not keep a pooler's connection alive.
    await load(expected);
    // The first is gone through when its turn comes, which is before anything has run too.
    for (const { revision } of expected.slice(1).filter((it) => it.revision.online && !it.isAdopted))
      await requireOnlineForms(context, revision, direction, backend.newRecording(revision), args);
    do {
      // The lock may have been away since the last commit, and another run may have done some of the work.
      const state = await runner.lock();
      if (state) await plan(state);
      const steps = remaining.splice(0, isAtomic ? Infinity : 1);
      if (steps.length === 0) break;
      const durations = await runner.commit(steps.map(workFor));
      current = undefined;
      steps.forEach((step, index) => noteDone(step, durations[index] ?? 0));
      context.requireNoLateCall();
    } while (remaining.length > 0);
    return reached();
  } catch (error) {
    const failure = current ? RevisionFailure.of(current.revision, direction, error) : error;
    throw await explain(context, runner, course, reached(), failure);
  } finally {
    await runner.close();
  }
}

/** Logs a revision's failure, and says where it leaves the database. */
async function explain(
  context: Context,
  runner: Runner,
  course: Course,
  { applied }: Progress,
  error: unknown,
): Promise<unknown> {
  const place = applied && `The database is at ${describePlace(course.graph, applied)}.`;
  if (!(error instanceof RevisionFailure))
    return context.signal?.aborted || toRevgraphError(error).code === "interrupted" ? interrupted(place) : error;
  const { revision, direction } = error;
  if (error.isForeseen && !applied) return error.toError("Nothing was run.");
  const cause = databaseErrorIn(error);
  let standing = `${course.isAtomic ? "The whole plan was" : "It was"} rolled back. ${place}`;
  if (!revision.transaction)
    standing = `It has no transaction, so its finished steps stay, and the next ${direction} resumes after them (or starts over, after \`revgraph settle --forget\`). ${place}`;
  if (revision.online)
    standing = `It is online, so its finished steps stay, and the next ${direction} resumes where it stopped. \`revgraph settle --forget\` gives it up, and leaves no helper object. ${place}`;
  if (error.isForeseen) standing = `It was refused before its first step. ${place}`;
  if (cause?.code === "lock-lost")
    standing = "What it had not committed was rolled back, and nothing ran twice. Run this again.";
  if (cause?.isInDoubt)
    standing =
      "It was being committed, together with its record. `revgraph current` shows whether that went through, and running this again is safe.";
  const isInterrupted = context.signal?.aborted === true;
  await runner.logFailure(
    revision,
    direction,
    isInterrupted ? "interrupted" : context.clean(error.message.split("\n")[0] ?? ""),
  );
  return error.toError(standing, isInterrupted);
}
