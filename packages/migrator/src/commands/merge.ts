import { RevgraphError, selectRevisions } from "@revgraph/core";
import type { Context } from "../context";
import { findConflicts } from "../proof/branch-orders";
import { Scratch } from "../proof/scratch";
import type { Args } from "../run/call-revision";
import { draftRevision, writeRevision, type NewRevisionOptions } from "./new-revision";

export interface MergeOptions extends NewRevisionOptions {
  /** False skips running the branches in both orders. */
  readonly verify?: boolean;
  readonly args?: Args;
}

export interface MergeResult {
  readonly revision: string;
  readonly path: string;
  readonly parents: readonly string[];
  readonly verified: boolean;
}

export async function merge(context: Context, targets: readonly string[], options: MergeOptions): Promise<MergeResult> {
  const { verify = true, args = {} } = options;
  const graph = context.project.readGraph();
  const parents = [
    ...new Set(
      (targets.length > 0 ? targets : ["heads"]).flatMap((target) =>
        target === "heads" ? graph.heads : selectRevisions(graph, target),
      ),
    ),
  ];
  if (parents.length < 2) {
    const found = targets.length > 0 && targets[0] !== "heads" ? "these name" : "the history has";
    throw new RevgraphError(
      "usage",
      `there is nothing to merge: ${found} ${parents.length === 0 ? "no revision" : `only ${parents[0]}`}\n\`revgraph heads\` lists the heads.`,
    );
  }
  const below = graph.withNeeds(parents.flatMap((id) => graph.parents(id)));
  const redundant = parents.find((id) => below.has(id) && !graph.heads.includes(id));
  if (redundant !== undefined)
    throw new RevgraphError(
      "usage",
      `revision ${redundant} already comes before another of those named\nLeave it out.`,
    );

  const draft = draftRevision(
    context.project,
    graph,
    { ...options, message: options.message ?? `merge ${parents.join(" and ")}` },
    { parents },
  );
  const conflicts = verify ? await Scratch.use(context, graph, args, (scratch) => findConflicts(scratch, parents)) : [];
  if (conflicts.length > 0)
    throw new RevgraphError(
      "conflict",
      `the branches conflict: ${conflicts.map(({ message, remedy }) => `${message}\n${remedy}`).join("\nAlso, ")}`,
    );
  await writeRevision(draft, { upgrade: [], downgrade: [] });
  return { revision: draft.id, path: draft.path, parents, verified: verify };
}
