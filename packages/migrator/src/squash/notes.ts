import type { RevisionGraph } from "@revgraph/core";

export function outdatedProblem(id: string): string {
  return (
    `an original of the squash ${id} has been edited since, so new databases run the originals\n` +
    `Undo the edit, or make the squash again: \`revgraph squash ${id} --rev-id ${id}\`.`
  );
}

/** For a branch that forked among a squash's originals and arrived after the prune, so that no merge has been proved. */
export function lateForkProblem(graph: RevisionGraph, id: string): string | undefined {
  const { parents } = graph.get(id);
  const [squash, other] = graph.parents(id);
  if (squash === undefined || other !== undefined) return undefined;
  if (parents.length === 0 || parents.some((it) => graph.has(it))) return undefined;
  const first = graph.squashes.firstNameOf(squash);
  const { replaces = [] } = graph.get(first);
  const ends = replaces.slice(replaces.indexOf(graph.squashes.entriesOf(first).at(-1) as string));
  if (parents.some((it) => ends.includes(it))) return undefined;
  return (
    `revision ${id} forked from ${parents.join(" and ")}, and now runs after all that the squash ${first} replaces, which nothing has proved harmless\n` +
    `Check it against the originals that came later. Then say so: \`revgraph rebase ${id} --onto ${squash}\`.`
  );
}
