import { rmSync } from "node:fs";
import {
  displayPath,
  indentedList,
  resolveName,
  RevgraphError,
  type Revision,
  type RevisionGraph,
} from "@revgraph/core";
import type { Context } from "../context";
import type { Project } from "../project/project";

export interface PruneResult {
  /** The squashes whose originals are now gone. */
  readonly squashes: readonly string[];
  /** The paths of the deleted files. */
  readonly pruned: readonly string[];
}

/** @param name a squash. By default all of them. */
export function prune(context: Context, name: string | undefined): PruneResult {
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

function requireUnneeded(project: Project, graph: RevisionGraph, squash: Revision, doomed: ReadonlySet<string>): void {
  const originals = new Set(squash.replaces?.filter((id) => graph.has(id)));
  const paths = new Map([...originals].map((id) => [graph.get(id).path, id]));
  const later = graph.withDependents([squash.id]);

  function needOf(revision: Revision): string | undefined {
    const { id, replaces = [] } = revision;
    const shared = replaces.includes(squash.id) ? undefined : replaces.find((it) => originals.has(it));
    if (shared !== undefined) return `is another squash of ${shared}. Delete one of the two`;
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
      `Merge their branches and squash again, or make them follow the squash, as with \`revgraph rebase <revision> --onto ${squash.id}\`.`,
  );
}
