import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { ancestors, RevgraphError, type Revision } from "@revgraph/core";
import type { AppliedRevision } from "@revgraph/database";
import type { Project } from "../project/project";
import { listStrangers } from "../run/strangers";
import { revisionsAt } from "./committed-revisions";
import { Repository } from "./repository";

/** A revision, and where git has it. */
export interface Recovered {
  readonly revision: Revision;
  readonly foundIn: string;
}

/** Commits whose files make up one working tree: a single one, or a stash with its untracked files. */
type Tree = readonly string[];

/** Brings back revisions that a database ran and the checkout lacks. Their files last until `dispose`. */
export class Recovery {
  private folder?: string;

  /** @param lastResort the advice for a revision that git does not have */
  constructor(
    private readonly project: Project,
    private readonly lastResort: string,
  ) {}

  /** Each comes with the files of its commit around it, since it may import or read any of them. */
  recover(strangers: readonly AppliedRevision[]): Recovered[] {
    if (strangers.length === 0) return [];
    this.project.working("looking for the missing revisions in git");
    const repository = new Repository(this.project.settings.revisions);
    return [...this.find(repository, strangers)].flatMap(([tree, revisions]) => {
      const copyOf = this.extract(repository, tree, revisions);
      const foundIn = repository.nameOf(tree[0] as string);
      return revisions.map((revision) => ({ revision: { ...revision, path: copyOf(revision.path) }, foundIn }));
    });
  }

  dispose(): void {
    if (this.folder !== undefined) rmSync(this.folder, { recursive: true, force: true });
  }

  private find(repository: Repository, strangers: readonly AppliedRevision[]): Map<Tree, Revision[]> {
    const missing = new Map(strangers.map((it) => [it.id, it]));
    const found = new Map<Tree, Revision[]>();
    const edited = new Set<string>();
    const seen = new Set<string>();
    const isWanted = (revision: Revision): boolean => {
      const recorded = missing.get(revision.id);
      if (!recorded) return false;
      if (recorded.checksum === this.project.factsOf(revision).checksum) return missing.delete(revision.id);
      edited.add(revision.id);
      return false;
    };
    for (const tree of treesOf(repository)) {
      const revisions = tree.flatMap((commit) => revisionsAt(this.project, repository, commit, seen)).filter(isWanted);
      if (revisions.length > 0) found.set(tree, revisions);
      if (missing.size === 0) return found;
    }
    const list = listStrangers([...missing.values()], ({ id }) =>
      edited.has(id) ? "git has it only with other code than ran here" : "in no branch, stash or reflog",
    );
    throw new RevgraphError(
      "unknown-applied",
      `git does not have the file that ran, for ${missing.size === 1 ? "a revision" : `${missing.size} revisions`} of the database\n${list}\n` +
        `Nothing was changed. If the file is on someone else's branch, fetch that.\n${this.lastResort}`,
    );
  }

  /** @returns where the copy of a path is */
  private extract(repository: Repository, tree: Tree, revisions: readonly Revision[]): (path: string) => string {
    this.folder ??= realpathSync(mkdtempSync(join(tmpdir(), "revgraph-switch-")));
    const base = join(this.folder, (tree[0] as string).slice(0, 12));
    // The whole path is kept, so that there is a place for each node_modules above the repository too.
    const copyOf = (path: string): string => join(base, path.replace(":", ""));
    mkdirSync(copyOf(repository.top), { recursive: true });
    repository.extract(tree, copyOf(repository.top));
    for (const folder of new Set(revisions.flatMap(({ path }) => ancestors(dirname(path))))) {
      const packages = join(folder, "node_modules");
      if (existsSync(packages) && !existsSync(copyOf(packages))) symlinkSync(packages, copyOf(packages), "junction");
    }
    this.project.addRevisionFolders(this.project.settings.revisions.map((folder) => copyOf(realpathSync(folder))));
    return copyOf;
  }
}

function* treesOf(repository: Repository): Generator<Tree> {
  yield* repository.stashes();
  for (const commit of repository.distinctCommits()) yield [commit];
}
