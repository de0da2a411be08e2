import { RevgraphError, selectRange, selectRevisions, type RevisionGraph } from "@revgraph/core";
import type { LogEntry, State, UnfinishedRevision } from "@revgraph/database";
import type { Context } from "../context";
import { entryOf, pendingIds, requireUpToDate } from "../run/standing";
import { knownIds, strangersIn, type UnknownRevision } from "../run/strangers";

export interface RevisionInfo {
  readonly revision: string;
  readonly parents: readonly string[];
  readonly children: readonly string[];
  /** By id. */
  readonly dependsOn: readonly string[];
  readonly branchLabels: readonly string[];
  readonly message: string;
  readonly createdAt?: string;
  readonly path: string;
  readonly transaction: boolean;
  readonly online?: boolean;
  readonly reversible: boolean;
  /** Only for a squash. */
  readonly replaces?: readonly string[];
  /** The latest squash that stands for this revision, if there is one. */
  readonly replacedBy?: string;
  /** Only where the database was asked. */
  readonly status?: "current" | "applied" | "pending";
}

/** There only if the database was asked, and has revisions that this checkout lacks. Newest first. */
interface Ahead {
  readonly unknown?: readonly UnknownRevision[];
}

export interface HistoryResult extends Ahead {
  readonly revisions: readonly RevisionInfo[];
}

export interface CurrentResult extends Ahead {
  readonly current: readonly string[];
  readonly revisions: readonly (RevisionInfo & { readonly appliedAt: string; readonly appliedBy: string })[];
  /** What is not applied, in order. */
  readonly pending: readonly string[];
  /** Revisions without a transaction that have begun and not ended. */
  readonly unfinished: readonly UnfinishedRevision[];
}

export interface HistoryOptions {
  /** `from:to`, either of which may be left out, or be `current`. */
  readonly range?: string;
  /** Ask the database what is applied. */
  readonly indicateCurrent?: boolean;
  /** Also list the revisions that a squash replaces. */
  readonly replaced?: boolean;
}

function describe(graph: RevisionGraph, id: string): RevisionInfo {
  const { labels, dependsOn, message, createdAt, path, transaction, online, reversible, replaces } = graph.get(id);
  const needs = [...new Set(dependsOn.map((name) => graph.squashes.lastNameOf(graph.labelled(name) ?? name)))];
  const replacedBy = graph.squashes.all.findLast((it) => it.replaces?.includes(id))?.id;
  return {
    revision: id,
    parents: graph.parents(id),
    children: graph.children(id),
    dependsOn: needs,
    branchLabels: labels,
    message,
    createdAt,
    path,
    transaction,
    ...(online && { online }),
    reversible,
    ...(replaces?.[0] && { replaces }),
    ...(replacedBy !== undefined && { replacedBy }),
  };
}

/** Each squash takes the place of its originals, unless the selection or a database has only a part of those. */
function folded(graph: RevisionGraph, revisions: readonly RevisionInfo[]): RevisionInfo[] {
  const isPending = new Map(revisions.map(({ revision, status }) => [revision, status === "pending"]));
  const foldedInto = new Map<string, string>();
  for (const { id: squash } of graph.squashes.all) {
    const all = [...graph.withNeeds([squash])];
    if (all.every((id) => isPending.get(id) === isPending.get(squash)))
      // One that the squash only depends on may be the head of its own line.
      for (const id of all.filter((it) => it === squash || !graph.heads.includes(it))) foldedInto.set(id, squash);
  }
  const follow = (ids: readonly string[], own: string): string[] =>
    [...new Set(ids.map((id) => foldedInto.get(id) ?? id))].filter((id) => id !== own);
  const shown = revisions.filter(({ revision }) => follow([revision], revision).length === 0);
  // A squash comes before a branch that forked from one of its originals.
  const isFolded = ({ revision }: RevisionInfo): number =>
    Number(graph.squashes.isShortcut(revision) && foldedInto.has(revision));
  return shown
    .sort((a, b) => isFolded(a) - isFolded(b))
    .map((it) => ({
      ...it,
      parents: isFolded(it) ? [] : follow(it.parents, it.revision),
      dependsOn: follow(it.dependsOn, it.revision),
    }));
}

export function heads({ project }: Context): { heads: readonly string[]; revisions: RevisionInfo[] } {
  const graph = project.readGraph();
  return { heads: graph.heads, revisions: graph.heads.map((id) => describe(graph, id)) };
}

export function branches({ project }: Context): {
  branches: (RevisionInfo & { readonly into: readonly RevisionInfo[] })[];
} {
  const graph = project.readGraph();
  const points = graph.order.filter((id) => graph.children(id).length > 1).reverse();
  return {
    branches: points.map((id) => ({
      ...describe(graph, id),
      into: graph.children(id).map((child) => describe(graph, child)),
    })),
  };
}

export function show({ project }: Context, target: string): { revisions: RevisionInfo[] } {
  const graph = project.readGraph();
  const ids = selectRevisions(graph, target);
  if (ids.length === 0)
    throw new RevgraphError("unknown", `"${target}" names no revision\n\`revgraph history\` lists the revisions.`);
  return { revisions: ids.map((id) => describe(graph, id)) };
}

/** What the history knows of the database's revisions, and the rest, of which the user is warned. */
function knownAndUnknown(context: Context, graph: RevisionGraph, state: State): { applied: Set<string> } & Ahead {
  const unknown = strangersIn(graph, state).map(({ id, message, appliedAt, appliedBy }) => ({
    revision: id,
    message,
    appliedAt,
    appliedBy,
  }));
  return { applied: knownIds(context, graph, state), ...(unknown.length > 0 && { unknown }) };
}

/** Newest first. */
export async function history(context: Context, options: HistoryOptions): Promise<HistoryResult> {
  const { range, indicateCurrent, replaced } = options;
  const graph = context.project.readGraph();
  const asks = indicateCurrent || range?.split(":").includes("current");
  const { applied, ...ahead } = asks ? knownAndUnknown(context, graph, await context.state()) : { applied: undefined };
  const tips = graph.tips(applied ?? []);
  const ids = range === undefined ? graph.order : selectRange(graph, range, tips);
  const status = (id: string): RevisionInfo["status"] =>
    tips.includes(id) ? "current" : applied?.has(id) ? "applied" : "pending";
  const revisions = ids.toReversed().map((id) => ({ ...describe(graph, id), ...(applied && { status: status(id) }) }));
  return { revisions: replaced ? revisions : folded(graph, revisions), ...ahead };
}

export async function current(context: Context, { checkHeads = false }): Promise<CurrentResult> {
  const graph = context.project.readGraph();
  const state = await context.state();
  if (checkHeads) requireUpToDate(graph, state, "--check-heads");
  const { applied, ...ahead } = knownAndUnknown(context, graph, state);
  const tips = graph.tips(applied);
  return {
    current: tips,
    revisions: tips.map((id) => {
      const { appliedAt = "", appliedBy = "" } = entryOf(graph, state, id) ?? {};
      return { ...describe(graph, id), appliedAt, appliedBy };
    }),
    pending: pendingIds(graph, state),
    unfinished: state.unfinished,
    ...ahead,
  };
}

/** Oldest first. It needs no revision files. */
export async function log(context: Context, { limit }: { limit?: number }): Promise<{ log: LogEntry[] }> {
  requireLimit(limit);
  return { log: await (await context.database()).record.log(limit) };
}

export function requireLimit(limit: number | undefined): void {
  if (limit !== undefined && (!Number.isSafeInteger(limit) || limit < 1))
    throw new RevgraphError("usage", "the limit is not a whole number above 0\nWrite it as --limit 20.");
}
