import { indentedList, RevgraphError, type Revision, type RevisionGraph } from "@revgraph/core";
import type { State } from "@revgraph/database";

/** What follows "the database", if that has begun the originals of a squash and their files are gone. */
export function partwayProblem(graph: RevisionGraph, { applied, unfinished }: State): string | undefined {
  for (const squash of graph.squashes.all.filter(({ id }) => !graph.squashes.isShortcut(id))) {
    const entries = graph.squashes.entriesOf(squash.id);
    const isUnfinished = (id: string): boolean => unfinished.some(({ revision }) => revision === id);
    const lacking = entries.filter((id) => !applied.has(id) || isUnfinished(id));
    if (lacking.length > 0 && entries.some((id) => applied.has(id) || isUnfinished(id)))
      return describePartway(squash, lacking);
  }
  return undefined;
}

export function describePartway({ id }: Revision, lacking: readonly string[]): string {
  return (
    `is partway through the revisions that the squash ${id} replaces, and their files are gone. It lacks:\n${indentedList(lacking)}\n` +
    "To catch up, run `revgraph upgrade heads` from a checkout or release that still has those files, and then come back. " +
    "`git log --diff-filter=D` shows the commit that pruned them. On a branch of your own, first merge the commit before that one."
  );
}

export function partwayError(problem: string): RevgraphError {
  return new RevgraphError("partway", `the database ${problem}\nNothing was changed.`);
}

export function requireNotPartway(graph: RevisionGraph, state: State): void {
  const problem = partwayProblem(graph, state);
  if (problem) throw partwayError(problem);
}
