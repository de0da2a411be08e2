import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import {
  checkName,
  displayPath,
  isInside,
  newRevisionId,
  RevgraphError,
  revisionFileName,
  revisionSource,
  type Revision,
  type RevisionGraph,
} from "@revgraph/core";
import { inProjectStyle } from "../project/code-style";
import type { Project } from "../project/project";

type Body = Parameters<typeof revisionSource>[1];

export interface NewRevisionOptions {
  readonly message?: string;
  /** The id to give it, in place of a random one. */
  readonly revId?: string;
  readonly branchLabel?: string | readonly string[];
  /** The folder to write it in: one of the revisions folders, or one below. */
  readonly versionPath?: string;
}

/** A revision that is known to fit into the graph, and has no text yet. */
export function draftRevision(
  project: Project,
  graph: RevisionGraph,
  options: NewRevisionOptions,
  links: Pick<Revision, "parents"> & Partial<Revision>,
): Revision {
  const id = options.revId ?? newRevisionId();
  const labels = [...new Set([options.branchLabel ?? []].flat())];
  checkName(id, "id");
  for (const label of labels) checkName(label, "label");
  if (graph.has(id))
    throw new RevgraphError(
      "duplicate-id",
      `revision ${id} exists\n  ${displayPath(graph.get(id).path)}\nChoose another --rev-id.`,
    );
  const header = {
    id,
    labels,
    dependsOn: [],
    message: options.message ?? "",
    createdAt: new Date().toISOString().replace(/\.\d+/, ""),
    transaction: true,
    reversible: true,
    ...links,
  };
  const revision = {
    ...header,
    path: join(folderFor(project, graph, options, links.parents), revisionFileName(header)),
    source: "",
    digest: "",
  };
  graph.with(revision);
  return revision;
}

function folderFor(
  { settings: { revisions: folders } }: Project,
  graph: RevisionGraph,
  { versionPath }: NewRevisionOptions,
  [parent]: readonly string[],
): string {
  if (versionPath === undefined)
    return (
      folders.find((folder) => parent !== undefined && isInside(graph.get(parent).path, [folder])) ??
      (folders[0] as string)
    );
  const folder = resolve(versionPath);
  if (folders.includes(folder) || isInside(folder, folders)) return folder;
  throw new RevgraphError(
    "usage",
    `${displayPath(folder)} is not a revisions folder, so a revision there would never run\nAdd it to the revisions setting first.`,
  );
}

export async function writeRevision(revision: Revision, body: Body): Promise<void> {
  const source = revisionSource(revision, body);
  const text = await inProjectStyle(revision.path, source, body.upgrade.length > 0 ? { printWidth: 120 } : undefined);
  mkdirSync(dirname(revision.path), { recursive: true });
  writeFileSync(revision.path, text, { flag: "wx" });
}
