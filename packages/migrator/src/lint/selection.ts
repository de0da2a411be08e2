import { parseRange, RevgraphError, selectRange, selectRevisions, type RevisionGraph } from "@revgraph/core";
import type { Context } from "../context";
import { revisionsSince } from "../git/since";
import { Course } from "../run/course";
import { knownIds } from "../run/strangers";

export interface Selection {
  /** The revisions to judge. */
  readonly linted: ReadonlySet<string>;
  /** Those that count as deployed, and so run first unless they need a linted one. */
  readonly deployed: ReadonlySet<string>;
}

export async function select(
  context: Context,
  graph: RevisionGraph,
  target: string | undefined,
  since: string | undefined,
): Promise<Selection> {
  const candidates = target === undefined ? graph.order : await named(context, graph, target);
  let linted = candidates;
  if (since !== undefined) linted = revisionsSince(context.project, graph, candidates, since);
  else if (target === undefined) linted = await pending(context, graph);
  // A squash runs only where nothing is in use.
  linted = linted.filter((id) => !graph.get(id).replaces?.[0]);
  const deployed = graph.withNeeds(candidates);
  for (const id of linted) deployed.delete(id);
  return { linted: new Set(linted), deployed };
}

async function named(context: Context, graph: RevisionGraph, target: string): Promise<readonly string[]> {
  const range = parseRange(target);
  if (!range) return selectRevisions(graph, target);
  const asksDatabase =
    [range.from, range.to].includes("current") && !graph.has("current") && !graph.labelled("current");
  if (!asksDatabase) return selectRange(graph, target);
  const applied = knownIds(context, graph, await context.state());
  const selected = selectRange(graph, target, graph.tips(applied));
  // The tables that the current revision made are in use, and must not pass for new ones.
  return range.from === "current" ? selected.filter((id) => !applied.has(id)) : selected;
}

/** A migration that TypeORM has run would only be recorded. */
async function pending(context: Context, graph: RevisionGraph): Promise<string[]> {
  const { url, dataSource } = context.project.settings;
  if (url === undefined && dataSource === undefined)
    throw new RevgraphError(
      "settings",
      "lint takes the pending revisions of a database, and none is named\n" +
        "Give --url, or say which revisions, as in `revgraph lint head` or `revgraph lint --since origin/main`.",
    );
  const { record } = await context.database();
  const applied = knownIds(context, graph, await record.state());
  const steps = await new Course(graph, "upgrade", graph.heads, applied).steps(applied, record);
  return steps.flatMap(({ revision, isAdopted }) => (isAdopted ? [] : revision.id));
}
