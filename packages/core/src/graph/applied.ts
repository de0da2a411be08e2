import type { RevisionGraph } from "./revision-graph";

// A database's record holds only ids of originals, whether they ran or a squash did. So a squash needs nothing written
// where its originals have run, and a checkout from before the squash can read every record.

/** The revisions that a record with these entries has applied. */
export function appliedBy(graph: RevisionGraph, entries: Pick<ReadonlySet<string>, "has">): Set<string> {
  return new Set(graph.order.filter((id) => graph.squashes.entriesOf(id).every((it) => entries.has(it))));
}

/** The record of a database that has applied these revisions. */
export function entriesFor(graph: RevisionGraph, applied: Iterable<string>): Set<string> {
  return new Set(graph.withoutShortcuts(applied).flatMap((id) => graph.squashes.entriesOf(id)));
}
