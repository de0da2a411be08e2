import {
  isInside,
  readText,
  readTextFile,
  revisionFacts,
  RevgraphError,
  type Revision,
  type RevisionGraph,
} from "@revgraph/core";
import { resolveOwnFile, Tsconfigs } from "@revgraph/loader";
import type { Project } from "../project/project";
import { CommittedRevisions } from "./committed-revisions";
import { Repository } from "./repository";

/** Those of the revisions that a git ref lacks, or has with other parents or other code, in the file or in one that it imports. */
export function revisionsSince(project: Project, graph: RevisionGraph, ids: readonly string[], ref: string): string[] {
  project.working("reading the revisions in git");
  const repository = new Repository(project.settings.revisions);
  const commit = repository.commitOf(ref);
  const committed = new Map(new CommittedRevisions(project, repository).at(commit).map((it) => [it.id, it]));
  const tsconfigs = new Tsconfigs();
  const importsOf = (revision: Revision): string[] =>
    project.factsOf(revision).imports.flatMap((specifier) => resolveOwnFile(specifier, revision.path, tsconfigs) ?? []);
  const revisions = ids.map((id) => ({ revision: graph.get(id), imports: importsOf(graph.get(id)) }));
  const imported = [...new Set(revisions.flatMap(({ imports }) => imports))].filter((path) =>
    isInside(path, [repository.top]),
  );
  const contents = repository.contents(imported.map((path) => `${commit}:${repository.nameFor(path)}`));
  const changed = new Set(imported.filter((path, index) => !hasSameCode(path, contents[index])));

  function isNew(revision: Revision): boolean {
    const before = committed.get(revision.id);
    // On the day of the import every revision is new, and none of the migrations that they import is.
    if (!before) return revision.typeormMigration === undefined;
    const isSameCode = project.factsOf(before).checksum === project.factsOf(revision).checksum;
    return !isSameCode || before.parents.join() !== revision.parents.join();
  }
  return revisions
    .filter(({ revision, imports }) => isNew(revision) || imports.some((path) => changed.has(path)))
    .map(({ revision }) => revision.id);
}

function hasSameCode(path: string, committed: Buffer | undefined): boolean {
  try {
    if (!committed) return false;
    const [before, now] = [readTextFile(path, "revision-file", committed).text, readText(path, "revision-file")];
    return before === now || revisionFacts(path, before).checksum === revisionFacts(path, now).checksum;
  } catch (error) {
    // Such as JSON, which has no checksum.
    if (error instanceof RevgraphError) return false;
    throw error;
  }
}
