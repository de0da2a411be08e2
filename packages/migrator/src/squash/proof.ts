import { withShortcuts, type RevisionGraph } from "@revgraph/core";
import type { Context } from "../context";
import { indent } from "../errors";
import { describeSides, outcomeDifferences, type Difference } from "../proof/differences";
import { Scratch } from "../proof/scratch";
import type { Args } from "../run/call-revision";
import { label, RevisionFailure } from "../run/revision-failure";
import { compareImprints } from "./imprint";
import { Replayer } from "./replay";

const MAX_SHOWN = 5;

export interface SquashProblem {
  readonly message: string;
  readonly object?: string;
}

export function describeDifferences(differences: readonly Difference[]): string {
  const more = differences.length - MAX_SHOWN;
  const sides = (it: Difference): string => indent(describeSides(it, "the originals", "the squash"));
  return [
    ...differences.slice(0, MAX_SHOWN).map((it) => `  ${it.object}\n${sides(it)}`),
    ...(more > 0 ? [`  and ${more} more`] : []),
  ].join("\n");
}

/** Either side may have been edited since the squash was made. Undefined if they still agree. */
export async function squashProblem(
  context: Context,
  graph: RevisionGraph,
  id: string,
  args: Args,
): Promise<SquashProblem | undefined> {
  const originals = graph.inOrder(graph.withNeeds(graph.needs(id)));
  const replayer = new Replayer(context, graph, originals, args, graph.get(id).replayedWith);
  const made = await replayer.trySquash(graph.get(id));
  if (made instanceof RevisionFailure) return { message: `the squash ${id} fails: ${made.report}` };
  const replay = await replayer.replay(context.silent());
  if (compareImprints(replay.imprint, made).length === 0) return undefined;
  const differences = compareImprints(replay.imprint, made, await replayer.findUnsteady(replay));
  if (differences.length === 0) return undefined;
  const ofArgs =
    replay.argReaders.length > 0
      ? ` ${replay.argReaders.join(", ")} read op.args, so give the -x with which it was made.`
      : "";
  return {
    object: differences[0]?.object,
    message:
      `the squash ${id} differs from its originals in:\n${describeDifferences(differences)}\n` +
      `Undo the edit that parted them, or make it again: \`revgraph squash ${id} --rev-id ${id}\`.${ofArgs}`,
  };
}

/**
 * A squash runs first, so a branch that used to run among its originals now runs after them. Undefined if that changes nothing.
 * @param order in which a new database ran the history without the squash
 */
export async function orderProblem(
  context: Context,
  graph: RevisionGraph,
  order: readonly string[],
  args: Args,
): Promise<SquashProblem | undefined> {
  const [squash, ...rest] = withShortcuts(graph, graph.order);
  if (squash === undefined || !graph.squashes.isShortcut(squash)) return undefined;
  const trunk = graph.inOrder(graph.withNeeds([squash]));
  const before = graph.withoutShortcuts(order);
  if ([...graph.withoutShortcuts(trunk), ...rest].join() === before.join()) return undefined;
  const remedy =
    "Put the branches in one order with `revgraph rebase`, or squash up to a revision that needs them all.";
  return Scratch.use(context.silent(), graph, args, async (scratch) => {
    scratch.conventions = graph.get(squash).replayedWith ?? [];
    const without = await scratch.replay([], before);
    // Then the branches clash whatever the squash does, which is for `merge` to say.
    if (without.failure) return undefined;
    const outcome = await scratch.replay(trunk, rest);
    const opening = `a new database runs the squash ${squash} before the branches that it does not replace, and then`;
    if (outcome.failure)
      return { message: `${opening} ${label(outcome.failure.revision)} fails: ${outcome.failure.report}\n${remedy}` };
    const differences = await outcomeDifferences(without, outcome, () => scratch.replay([], before));
    if (differences.length === 0) return undefined;
    return {
      object: differences[0]?.object,
      message: `${opening} differs in:\n${describeDifferences(differences)}\n${remedy}`,
    };
  });
}
