import { isEdited, type Revision } from "@revgraph/core";
import type { AppliedRevision } from "@revgraph/database";
import type { Project } from "../project/project";
import { CommittedRevisions } from "./committed-revisions";
import type { Repository } from "./repository";

/** Commits whose files make up one working tree: a single one, or a stash with its untracked files. */
export type Tree = readonly string[];

export interface Search {
  readonly found: ReadonlyMap<Tree, readonly Revision[]>;
  /** By id, why each of the others is not among them. */
  readonly missing: ReadonlyMap<string, string>;
}

/** Looks for the newest commits that have the code which ran: the revision's own, and that of the files which it imports. */
export function findStrangers(project: Project, repository: Repository, strangers: readonly AppliedRevision[]): Search {
  const committed = new CommittedRevisions(project, repository);
  const recorded = new Map(strangers.map((it) => [it.id, it]));
  const missing = new Map(strangers.map(({ id }) => [id, "in the revisions folder of no branch, stash or reflog"]));
  const found = new Map<Tree, Revision[]>();

  function objectionTo(revision: Revision, tree: Tree): string | undefined {
    const { checksum, imports, squash } = recorded.get(revision.id) as AppliedRevision;
    // None of its code has run here.
    if (squash !== undefined) return undefined;
    const present = project.factsOf(revision).checksum;
    if (isEdited(checksum, present)) return "git has it only with other code than ran here";
    if (checksum !== present) return "a compiled copy ran here";
    if (imports === "" || imports === project.importsOf(revision, repository.readerOf(tree))) return undefined;
    return "git has a file that it imports only with other code than ran here";
  }
  function take(tree: Tree, candidates: readonly Revision[]): void {
    for (const revision of candidates) {
      if (!missing.has(revision.id)) continue;
      const objection = objectionTo(revision, tree);
      if (objection) missing.set(revision.id, objection);
      else {
        missing.delete(revision.id);
        found.set(tree, [...(found.get(tree) ?? []), revision]);
      }
    }
  }

  const byKey = new Map<string, Revision[]>();
  for (const stash of repository.stashes())
    take(
      stash,
      stash.flatMap((it) => committed.at(it)),
    );
  for (const { commit, key } of repository.commits()) {
    if (missing.size === 0) break;
    if (!byKey.has(key))
      byKey.set(
        key,
        committed.at(commit).filter(({ id }) => missing.has(id)),
      );
    take([commit], byKey.get(key) as Revision[]);
  }
  return { found, missing };
}
