import type { Revision, RevisionGraph } from "@revgraph/core";

/** What a new revision's header says about declarations. */
export type DeclarationChanges = Required<Pick<Revision, "declaredObjects" | "undeclaredObjects">>;

/** The labels of the objects that are declared, according to the history. Only these are dropped when the files lack them. */
export function recordedObjects(graph: RevisionGraph, ids = graph.order): Set<string> {
  const labels = new Set<string>();
  for (const id of graph.withoutShortcuts(ids)) {
    const { declaredObjects = [], undeclaredObjects = [] } = graph.get(id);
    for (const label of undeclaredObjects) labels.delete(label);
    for (const label of declaredObjects) labels.add(label);
  }
  return labels;
}
