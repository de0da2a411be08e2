import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import {
  checkName,
  digest,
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

export type Body = Parameters<typeof revisionSource>[1];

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
  const squash = graph.squashes.standInFor(id);
  if (squash !== undefined)
    throw new RevgraphError(
      "duplicate-id",
      `databases still record revision ${id}, which the squash ${squash} replaces\nChoose another --rev-id.`,
    );
  const header = {
    id,
    dependsOn: [],
    message: options.message ?? "",
    createdAt: new Date().toISOString().replace(/\.\d+/, ""),
    transaction: true,
    reversible: true,
    ...links,
    labels: [...labels, ...(links.labels ?? [])],
  };
  const revision = {
    ...header,
    path: join(
      folderFor(project, graph, options, links.replaces?.slice(-1) ?? links.parents),
      revisionFileName(header),
    ),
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

/** The draft with the text that its file would have. */
export async function withText(draft: Revision, body: Body): Promise<Revision> {
  const style = body.upgrade.length > 0 ? { printWidth: 120 } : undefined;
  const source = await inProjectStyle(draft.path, revisionSource(draft, body), style);
  return { ...draft, source, digest: digest(source) };
}

export function saveRevision({ path, source }: Revision): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, source, { flag: "wx" });
}

export async function writeRevision(draft: Revision, body: Body): Promise<void> {
  saveRevision(await withText(draft, body));
}
