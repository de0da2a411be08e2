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

/**
 * Looks for the files whose checksums the database has recorded. No checksum covers what a revision imports, so the
 * commit that counts first is the one that was checked out when the revision ran, and then those that followed it.
 */
export function findStrangers(project: Project, repository: Repository, strangers: readonly AppliedRevision[]): Search {
  const committed = new CommittedRevisions(project, repository);
  const recorded = new Map(strangers.map((it) => [it.id, it]));
  const missing = new Map(strangers.map(({ id }) => [id, "in the revisions folder of no branch, stash or reflog"]));
  const found = new Map<Tree, Revision[]>();

  function isWanted(revision: Revision): boolean {
    const { checksum = "" } = recorded.get(revision.id) ?? {};
    const present = project.factsOf(revision).checksum;
    if (checksum === present) return missing.delete(revision.id);
    const why = isEdited(checksum, present)
      ? "git has it only with other code than ran here"
      : "a compiled copy ran here";
    missing.set(revision.id, why);
    return false;
  }
  function take(tree: Tree, candidates: readonly Revision[]): void {
    const revisions = candidates.filter((it) => missing.has(it.id) && isWanted(it));
    if (revisions.length > 0) found.set(tree, revisions);
  }
  const byKey = new Map<string, Revision[]>();
  function strangersAt(commit: string, key: string): Revision[] {
    const revisions = byKey.get(key) ?? committed.at(commit).filter(({ id }) => recorded.has(id));
    byKey.set(key, revisions);
    return revisions;
  }

  const secondOf = (id: string): number => Math.floor(Date.parse(recorded.get(id)?.appliedAt ?? "") / 1000);
  for (const [{ commit, until }, key] of repository.keyed(repository.checkouts())) {
    if (![...missing.keys()].some((id) => secondOf(id) <= until)) continue;
    take(
      [commit],
      strangersAt(commit, key).filter(({ id }) => secondOf(id) <= until),
    );
  }
  for (const stash of missing.size > 0 ? repository.stashes() : [])
    take(
      stash,
      stash.flatMap((it) => committed.at(it)),
    );
  for (const [{ commit }, key] of repository.keyed(
    missing.size > 0 ? repository.commits().map((commit) => ({ commit })) : [],
  )) {
    take([commit], strangersAt(commit, key));
    if (missing.size === 0) break;
  }
  return { found, missing };
}
