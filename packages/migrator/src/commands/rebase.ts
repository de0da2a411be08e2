import { reparent, resolveName, RevgraphError, selectRevisions } from "@revgraph/core";
import type { Context } from "../context";
import { findConflicts } from "../proof/branch-orders";
import { Scratch } from "../proof/scratch";
import type { Args } from "../run/call-revision";
import { label } from "../run/revision-failure";

export interface RebaseOptions {
  /** The new parent. */
  readonly onto: string;
  /** False skips running the new order. */
  readonly verify?: boolean;
  readonly args?: Args;
}

export interface RebaseResult {
  readonly revision: string;
  readonly path: string;
  readonly from: string | null;
  readonly onto: string;
}

export async function rebase(
  context: Context,
  name: string,
  { onto: target, verify = true, args = {} }: RebaseOptions,
): Promise<RebaseResult> {
  const graph = context.project.readGraph();
  const revision = graph.get(resolveName(graph, name));
  const [onto, ...others] = selectRevisions(graph, target);
  if (onto === undefined || others.length > 0)
    throw new RevgraphError("usage", `--onto ${target} does not name one revision\nGive an id or a label.`);
  const squash = graph.squashes.all.find(({ id, replaces }) => id === revision.id || replaces?.includes(revision.id));
  if (squash) {
    throw new RevgraphError(
      "usage",
      `revision ${revision.id} is ${squash === revision ? "a squash" : `replaced by the squash ${squash.id}`}, so it cannot move\n` +
        `Rebase the other branch, with --onto ${squash.id}.`,
    );
  }
  if (revision.parents.length > 1) {
    throw new RevgraphError(
      "usage",
      `revision ${revision.id} is a merge, and a rebase would cut off one of its branches\nRebase the first revision of a branch.`,
    );
  }
  const moved = graph.withDependents([revision.id]);
  if (moved.has(onto)) {
    throw new RevgraphError(
      "cycle",
      `revision ${onto} ${onto === revision.id ? "is" : "needs"} ${revision.id}, so this would make a cycle\nChoose a revision of another branch for --onto.`,
    );
  }
  const result = { revision: revision.id, path: revision.path, from: revision.parents[0] ?? null, onto };
  if (result.from === onto) return result;

  const after = graph.with({ ...revision, parents: [onto] });
  if (verify) {
    await Scratch.use(context, graph, args, async (scratch) => {
      const trunk = after.withNeeds([onto]);
      const { failure } = await scratch.replay(
        after.inOrder(trunk),
        after.inOrder(after.withNeeds(moved)).filter((id) => !trunk.has(id)),
      );
      if (failure) {
        throw new RevgraphError(
          "conflict",
          `the new order does not run: revision ${label(failure.revision)} fails: ${failure.report}\nNothing was changed. Adapt that revision to what now comes before it, and rebase with --no-verify; then run \`revgraph verify\`.`,
        );
      }
      const [tip] = graph.tips(moved);
      const [conflict] = await findConflicts(scratch, [onto, tip as string]);
      if (conflict)
        context.warn(
          `A database that already has ${revision.id} will get the other branch after it, and there ${conflict.message}\nDowngrade such a database below ${revision.id} first.`,
        );
    });
  }
  reparent(revision, onto);
  return result;
}
