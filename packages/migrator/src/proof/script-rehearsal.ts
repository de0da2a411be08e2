import { RevgraphError } from "@revgraph/core";
import type { ScriptPlan } from "@revgraph/database";
import type { Context } from "../context";
import type { Args } from "../run/call-revision";
import type { Course, PlanStep } from "../run/course";
import { Scratch } from "./scratch";

/** Takes the scratch database through a script's revisions, as far as they run there. A script can be written without. */
export function scriptRehearsal(
  context: Context,
  { graph, direction }: Course,
  before: ReadonlySet<string>,
  steps: readonly PlanStep[],
  args: Args,
): NonNullable<ScriptPlan["rehearse"]> {
  return async (replay) => {
    const isComplete = await Scratch.use(context.silent(), graph, args, async (scratch) => {
      await scratch.reach(graph.inOrder(before));
      for (const [part, { revision, isAdopted }] of steps.entries()) {
        const hasRun =
          revision.transaction && !isAdopted
            ? await scratch.tryWork((session) => replay(part, session))
            : (await scratch.run(revision.id, direction)) === undefined;
        if (!hasRun) return false;
      }
      return true;
    }).catch((error: unknown) => {
      if (error instanceof RevgraphError && error.code === "interrupted") throw error;
      return false;
    });
    if (!isComplete)
      context.note(
        "the scratch database cannot run these revisions, so a guard may stop the script and ask for --routines",
      );
  };
}
