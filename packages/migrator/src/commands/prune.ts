import { rmSync } from "node:fs";
import { displayPath, indentedList, resolveName, RevgraphError, type Revision, RevisionGraph } from "@revgraph/core";
import type { Context } from "../context";
import { CommittedRevisions } from "../git/committed-revisions";
import { Repository } from "../git/repository";
import type { Project } from "../project/project";
import { findConflicts } from "../proof/branch-orders";
import { Scratch } from "../proof/scratch";
import type { Args } from "../run/call-revision";
import { outdatedProblem } from "../squash/notes";
import { squashProblem } from "../squash/proof";

export interface PruneOptions {
  readonly prune: true;
  readonly args?: Args;
}

export interface PruneResult {
  /** The squashes whose originals are now gone. */
  readonly squashes: readonly string[];
  /** The paths of the deleted files. */
  readonly pruned: readonly string[];
}

/** @param name a squash. By default all of them. */
export async function prune(context: Context, name: string | undefined, args: Args = {}): Promise<PruneResult> {
  const { project } = context;
  project.requireRevisionFolders();
  const graph = project.readGraph();
  const named = name === undefined ? graph.squashes.all : [graph.get(resolveName(graph, name))];
  if (!named[0]?.replaces?.[0]) {
    throw new RevgraphError(
      "usage",
      `there is nothing to prune: ${name === undefined ? "the history has no squash" : `${name} is no squash`}\nMake one with \`revgraph squash\`.`,
    );
  }
  const shortcuts = named.filter(({ id }) => graph.squashes.isShortcut(id));
  const doomed = new Set(shortcuts.flatMap(({ replaces = [] }) => replaces.filter((id) => graph.has(id))));
  const squashes = shortcuts.filter(({ id }) => !doomed.has(id));
  for (const squash of squashes) requireUnneeded(project, graph, squash, doomed);
  // The innermost, since that has to be made again first.
  const outdated = graph.squashes.all.find((it) => it.isOutdated && (doomed.has(it.id) || squashes.includes(it)));
  if (outdated) throw new RevgraphError("conflict", `nothing was deleted, since ${outdatedProblem(outdated.id)}`);
  requireCommitted(
    project,
    [...doomed].map((id) => graph.get(id)),
  );
  // Afterwards nothing can compare them.
  for (const { id } of squashes) {
    const problem = await squashProblem(context, graph, id, args);
    if (problem) throw new RevgraphError("conflict", `nothing was deleted, since ${problem.message}`);
  }
  const after = new RevisionGraph(graph.order.filter((id) => !doomed.has(id)).map((id) => graph.get(id)));
  for (const { id } of squashes) await requireIndependent(context, after, id, args);

  const pruned: string[] = [];
  // A compiled copy beside a file counts as a revision only once that file is gone.
  const remaining = (): Revision[] => project.readRevisions().filter(({ id }) => doomed.has(id));
  for (let files = remaining(); files.length > 0; files = remaining()) {
    for (const { path } of files) rmSync(path);
    for (const { path } of files) pruned.push(path);
  }
  if ([...doomed].some((id) => graph.get(id).typeormMigration !== undefined))
    context.note("The squash calls no TypeORM migration, so the classes that it replaces can be deleted too.");
  return { squashes: squashes.map(({ id }) => id), pruned };
}

/** Git is where a partway database finds the files again. A history that git has nothing of is the user's own affair. */
function requireCommitted(project: Project, revisions: readonly Revision[]): void {
  let committed: Revision[];
  try {
    const repository = new Repository(project.settings.revisions);
    committed = new CommittedRevisions(project, repository).at(repository.commitOf("HEAD"));
  } catch (error) {
    if (error instanceof RevgraphError) return;
    throw error;
  }
  const checksums = new Set(committed.map((it) => project.factsOf(it).checksum));
  const lacking = revisions.filter((it) => !checksums.has(project.factsOf(it).checksum));
  if (committed.length === 0 || lacking.length === 0) return;
  throw new RevgraphError(
    "git",
    `nothing was deleted, since git does not have these as they are\n${indentedList(lacking, ({ path }) => displayPath(path))}\nCommit them first.`,
  );
}

/** Without its originals a squash also runs on a database that has another line, which may have made the same object. */
async function requireIndependent(context: Context, graph: RevisionGraph, squash: string, args: Args): Promise<void> {
  const later = graph.withDependents([squash]);
  const others = graph.tips(graph.order.filter((id) => !later.has(id)));
  if (others.length === 0) return;
  const [conflict] = await Scratch.use(context, graph, args, (scratch) => {
    scratch.conventions = graph.get(squash).replayedWith ?? [];
    return findConflicts(scratch, [squash, ...others]);
  });
  if (!conflict) return;
  throw new RevgraphError(
    "conflict",
    `nothing was deleted, since the squash clashes with another line: ${conflict.message}\nMerge the lines, and squash them together.`,
  );
}

function requireUnneeded(project: Project, graph: RevisionGraph, squash: Revision, doomed: ReadonlySet<string>): void {
  const originals = new Set(squash.replaces?.filter((id) => graph.has(id)));
  const paths = new Map([...originals].map((id) => [graph.get(id).path, id]));
  const later = graph.withDependents([squash.id]);

  function needOf(revision: Revision): string | undefined {
    const { id, replaces = [] } = revision;
    const shared = replaces.includes(squash.id) ? undefined : replaces.find((it) => originals.has(it));
    if (shared !== undefined) return `is another squash of ${shared}`;
    // What follows the squash has all the originals anyway.
    const link = later.has(id) ? undefined : graph.needs(id).find((it) => originals.has(it));
    if (link !== undefined) return `${graph.parents(id).includes(link) ? "forks from" : "depends on"} ${link}`;
    const imported = project.filesImportedBy(revision).find((path) => paths.has(path));
    return imported && `imports ${displayPath(imported)}`;
  }
  const needs = graph.order
    .filter((id) => id !== squash.id && !doomed.has(id))
    .flatMap((id) => [needOf(graph.get(id)) ?? []].flat().map((need) => `${id} ${need}`));
  if (needs.length === 0) return;
  throw new RevgraphError(
    "still-needed",
    `nothing was deleted, since other revisions still need those that the squash ${squash.id} replaces\n${indentedList(needs)}\n` +
      `Squash again up to a revision that needs them too. Or move a branch, with \`revgraph rebase <revision> --onto ${squash.id}\`, and copy what is imported.`,
  );
}
