import type { Revision, RevisionGraph } from "@revgraph/core";
import type { Project } from "../project/project";
import { revisionsAt } from "./committed-revisions";
import { Repository } from "./repository";

/** Those of the revisions that a git ref lacks, or has with other code or other parents. */
export function revisionsSince(project: Project, graph: RevisionGraph, ids: readonly string[], ref: string): string[] {
  project.working("reading the revisions in git");
  const repository = new Repository(project.settings.revisions);
  const commit = repository.commitOf(ref);
  const committed = new Map(revisionsAt(project, repository, commit).map((it) => [it.id, it]));
  const revisions = ids.map((id) => graph.get(id));
  const freshlyImported = revisions.flatMap(({ id, typeormMigration }) =>
    committed.has(id) ? [] : (typeormMigration ?? []),
  );
  const migrations = repository.wordsAt(commit, freshlyImported);

  function isOld(revision: Revision): boolean {
    const before = committed.get(revision.id);
    if (before) {
      const isSame = before.digest === revision.digest;
      const [then, now] = isSame
        ? []
        : [before, revision].map((it) => project.factsOf(it).checksum + it.parents.join());
      return then === now;
    }
    // On the day of the import every revision is new, and none of the migrations behind them is.
    const name = revision.typeormMigration;
    return name !== undefined && (migrations.has(name) || !project.factsOf(revision).importsOwnFile);
  }
  return revisions.filter((revision) => !isOld(revision)).map(({ id }) => id);
}
