import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, sep } from "node:path";
import { ancestors, RevgraphError, type Revision } from "@revgraph/core";
import type { AppliedRevision } from "@revgraph/database";
import type { Project } from "../project/project";
import { listStrangers } from "../run/strangers";
import { findStrangers, type Tree } from "./find-strangers";
import { Repository } from "./repository";

/** A revision, and where git has it. */
export interface Recovered {
  readonly revision: Revision;
  readonly foundIn: string;
}

/** Brings back revisions that a database ran and the checkout lacks. Their files last until `dispose`. */
export class Recovery {
  private folder?: string;
  /** For the top of each copy, the name of its commit. */
  private readonly copies = new Map<string, string>();

  constructor(private readonly project: Project) {}

  /** @param lastResort the advice for a revision that git does not have */
  recover(strangers: readonly AppliedRevision[], lastResort: string): Recovered[] {
    if (strangers.length === 0) return [];
    this.project.working("looking for the missing revisions in git");
    const repository = new Repository(this.project.settings.revisions);
    const { found, missing } = findStrangers(this.project, repository, strangers);
    if (missing.size === 0) return [...found].flatMap(([tree, revisions]) => this.copy(repository, tree, revisions));
    const list = listStrangers(
      strangers.filter(({ id }) => missing.has(id)),
      ({ id }) => missing.get(id) as string,
    );
    throw new RevgraphError(
      "unknown-applied",
      `git does not have the file that ran, for ${missing.size === 1 ? "a revision" : `${missing.size} revisions`} of the database\n${list}\n` +
        "Nothing was changed. If the file is on someone else's branch, fetch that. If you can check out its branch, downgrade there.\n" +
        lastResort,
    );
  }

  /** A failure in a copy names a file that will be gone, so it is told as git would name that file. */
  explain(error: unknown): unknown {
    if (!(error instanceof RevgraphError)) return error;
    const [top, name] = [...this.copies].find(([it]) => error.message.includes(it)) ?? [];
    if (top === undefined) return error;
    const remedy =
      "To mend the revision, or to undo it with its own entities, check out its branch and downgrade there.";
    return new RevgraphError(error.code, `${error.message.replaceAll(top, `${name}:`)}\n${remedy}`, {
      cause: error.cause,
    });
  }

  dispose(): void {
    if (this.folder !== undefined) rmSync(this.folder, { recursive: true, force: true });
  }

  /** A revision that imports anything may need any file of its commit. */
  private copy(repository: Repository, tree: Tree, revisions: readonly Revision[]): Recovered[] {
    const { project } = this;
    const foundIn = repository.nameOf(tree[0] as string);
    this.folder ??= realpathSync(mkdtempSync(join(tmpdir(), "revgraph-switch-")));
    const base = join(this.folder, String(this.copies.size));
    // The whole path is kept, so that there is a place for each node_modules above the repository too.
    const copyOf = (path: string): string => join(base, path.replace(":", ""));
    const top = copyOf(repository.top);
    this.copies.set(top + sep, foundIn);
    for (const { path } of revisions) mkdirSync(dirname(copyOf(path)), { recursive: true });
    if (revisions.some((it) => project.factsOf(it).imports.length > 0)) repository.extract(tree, top);
    for (const folder of new Set(revisions.flatMap(({ path }) => ancestors(dirname(path))))) {
      const packages = join(folder, "node_modules");
      if (existsSync(packages) && !existsSync(copyOf(packages))) symlinkSync(packages, copyOf(packages), "junction");
    }
    project.addRevisionFolders(project.settings.revisions.map((folder) => join(top, repository.nameFor(folder))));
    return revisions.map((revision) => ({ revision: { ...revision, path: copyOf(revision.path) }, foundIn }));
  }
}
