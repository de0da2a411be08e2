import type { Revision, RevisionGraph } from "@revgraph/core";
import type { Project } from "../project/project";
import { CommittedRevisions } from "./committed-revisions";
import { Repository } from "./repository";

/** Those of the revisions that a git ref lacks, or has with other parents or other code, in the file or in one that it imports. */
export function revisionsSince(project: Project, graph: RevisionGraph, ids: readonly string[], ref: string): string[] {
  project.working("reading the revisions in git");
  const repository = new Repository(project.settings.revisions);
  const commit = repository.commitOf(ref);
  const committed = new Map(new CommittedRevisions(project, repository).at(commit).map((it) => [it.id, it]));
  const read = repository.readerOf([commit]);

  function isNew(revision: Revision): boolean {
    if (project.importsOf(revision) !== project.importsOf(revision, read)) return true;
    const before = committed.get(revision.id);
    // On the day of the import every revision is new, and none of the migrations that they import is.
    if (!before) return revision.typeormMigration === undefined;
    const isSameCode = project.factsOf(before).checksum === project.factsOf(revision).checksum;
    return !isSameCode || before.parents.join() !== revision.parents.join();
  }
  return ids.filter((id) => isNew(graph.get(id)));
}
