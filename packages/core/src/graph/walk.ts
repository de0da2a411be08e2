import { RevgraphError } from "../error";
import { listRevisions, type RevisionGraph } from "./revision-graph";

/** Below the bases. No revision can have this id. */
export const BASE = "base";

/** Follows parent links, up for positive steps. Each hop needs exactly one candidate. From an original to its squash is no hop. */
export function walk(
  graph: RevisionGraph,
  start: string,
  steps: number,
  targetText: string,
  line?: ReadonlySet<string>,
): string {
  let at = start;
  for (let hop = 0; hop < Math.abs(steps); hop++) {
    const candidates = (steps > 0 ? above(graph, at) : below(graph, at)).filter(
      (id) => !line || id === BASE || line.has(id),
    );
    const [only] = candidates;
    if (only === undefined) {
      throw new RevgraphError(
        "out-of-range",
        `"${targetText}" goes past the ${steps > 0 ? "end" : "start"} of the history, at ${at}\n` +
          "Take fewer steps, or name a revision from `revgraph history`.",
      );
    }
    if (candidates.length > 1) {
      throw ambiguousPath(
        graph,
        targetText,
        `${at} has ${candidates.length} ${steps > 0 ? "children" : "parents"}`,
        candidates,
      );
    }
    at = only;
  }
  return at;
}

export function ambiguousPath(
  graph: RevisionGraph,
  targetText: string,
  reason: string,
  candidates: readonly string[],
  example: string | undefined = candidates[0],
): RevgraphError {
  return new RevgraphError(
    "ambiguous-path",
    `${reason}, so "${targetText}" is ambiguous\n${listRevisions(graph, candidates)}\n` +
      `Name the way to go: use a target such as \`${example}\` in its place.`,
  );
}

function above(graph: RevisionGraph, id: string): readonly string[] {
  return id === BASE ? graph.bases : graph.children(graph.squashes.lastNameOf(id));
}

function below(graph: RevisionGraph, id: string): readonly string[] {
  if (id === BASE) return [];
  const parents = graph.parents(graph.squashes.firstNameOf(id));
  return parents.length > 0 ? parents : [BASE];
}
