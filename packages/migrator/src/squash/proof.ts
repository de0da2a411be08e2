import type { RevisionGraph } from "@revgraph/core";
import type { Context } from "../context";
import { describeSides, type Difference } from "../proof/differences";
import type { Args } from "../run/call-revision";
import { RevisionFailure } from "../run/revision-failure";
import { compareImprints } from "./imprint";
import { Replayer } from "./replay";

const MAX_SHOWN = 5;

export function describeDifferences(differences: readonly Difference[]): string {
  const more = differences.length - MAX_SHOWN;
  return [
    ...differences.slice(0, MAX_SHOWN).map((it) => `${it.object}\n${describeSides(it, "the originals", "the squash")}`),
    ...(more > 0 ? [`and ${more} more`] : []),
  ].join("\n");
}

/** Either side may have been edited since the squash was made. Undefined if they still agree. */
export async function squashProblem(
  context: Context,
  graph: RevisionGraph,
  id: string,
  args: Args,
): Promise<{ message: string; object?: string } | undefined> {
  const originals = graph.inOrder(graph.withNeeds(graph.needs(id)));
  const replayer = new Replayer(context, graph, originals, args);
  const made = await replayer.trySquash(graph.get(id));
  if (made instanceof RevisionFailure) return { message: `the squash ${id} fails: ${made.report}` };
  const replay = await replayer.replay(context.silent());
  if (compareImprints(replay.imprint, made).differences.length === 0) return undefined;
  const { differences } = compareImprints(replay.imprint, made, await replayer.findUnsteady(replay));
  if (differences.length === 0) return undefined;
  const ofArgs =
    replay.argReaders.length > 0
      ? ` ${replay.argReaders.join(", ")} read op.args, so give the -x with which it was made.`
      : "";
  return {
    object: differences[0]?.object,
    message: `the squash ${id} and its originals differ in ${describeDifferences(differences)}\nUndo the edit that parted them, or make the squash again under the same id.${ofArgs}`,
  };
}
