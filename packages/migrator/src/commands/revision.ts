import { listRevisions, resolveName, RevgraphError, selectRevisions, type RevisionGraph } from "@revgraph/core";
import { hazardsOf, onlineHazardsOf, renderChanges, summarize } from "@revgraph/schema-diff";
import { compare, hasEntities, type CompareOptions, type Comparison } from "../autogenerate/compare";
import { DriftFile } from "../autogenerate/drift-file";
import type { Context } from "../context";
import type { PlannedRevision } from "../events";
import { Scratch } from "../proof/scratch";
import type { Args } from "../run/call-revision";
import { requireUpToDate } from "../run/standing";
import { draftRevision, writeRevision, type NewRevisionOptions } from "./new-revision";

export interface RevisionOptions extends NewRevisionOptions {
  /** Write the changes that make the database match the entities. */
  readonly autogenerate?: boolean;
  /** `old=new`, for each table, column or enum value that is renamed. */
  readonly rename?: string | readonly string[];
  /** Compare with the history, replayed on a throwaway database. */
  readonly scratch?: boolean;
  /** Make the revision online: with `autogenerate`, if one of its steps would block. Default: the setting. */
  readonly online?: boolean;
  /** The parent. Default: the only head. `base` starts a new line. */
  readonly head?: string;
  /** Allow a parent that is not a head. */
  readonly splice?: boolean;
  readonly dependsOn?: string | readonly string[];
  readonly args?: Args;
}

export interface RevisionResult {
  /** Both null when autogenerate finds nothing to change. */
  readonly revision: string | null;
  readonly path: string | null;
  /** The calls of `op` that were written. */
  readonly changes: readonly string[];
  readonly hazards: PlannedRevision["hazards"];
  /** The hazards by table, the gravest first, with each remedy once. */
  readonly summary: readonly string[];
  /** How many of the changes only give a constraint or an index another name. */
  readonly renamedConstraints: number;
}

export async function revision(context: Context, options: RevisionOptions): Promise<RevisionResult> {
  const graph = context.project.readGraph();
  const rename = [options.rename ?? []].flat();
  if (!options.autogenerate && (rename.length > 0 || options.scratch)) {
    throw new RevgraphError(
      "usage",
      `--${options.scratch ? "scratch" : "rename"} goes with --autogenerate\nAdd --autogenerate.`,
    );
  }
  const dependsOn = [
    ...new Set(
      [options.dependsOn ?? []].flat().map((name) => (graph.labelled(name) ? name : resolveName(graph, name))),
    ),
  ];
  const draft = draftRevision(context.project, graph, options, { parents: parentOf(graph, options), dependsOn });
  const plan = options.autogenerate
    ? await detect(context, graph, options, {
        rename,
        asks: true,
        online: options.online ?? context.project.settings.online ?? false,
      })
    : undefined;
  const { changes = [], downgrade = [], known = [], header, isOnline = !plan && options.online } = plan ?? {};
  // An object that is declared as it is needs no step, but the history has to know that it may be dropped one day.
  if (options.autogenerate && changes.length === 0 && !header?.declaredObjects[0] && !header?.undeclaredObjects[0])
    return { revision: null, path: null, changes: [], hazards: [], summary: [], renamedConstraints: 0 };
  const judge = isOnline ? onlineHazardsOf : hazardsOf;
  const { calls, commented } = renderChanges(changes, judge(changes));
  await writeRevision(
    { ...draft, ...header, online: isOnline || undefined },
    { upgrade: commented, downgrade: renderChanges(downgrade, judge(downgrade)).commented },
  );
  if (options.autogenerate && changes.length === 0)
    context.note("The schema matches the objects files. The revision only records which objects they declare.");
  new DriftFile(context).followRenames(known);
  const renamedConstraints = changes.filter(({ kind }) => kind === "renameConstraint" || kind === "renameIndex").length;
  const hazards = judge(changes).flat();
  return {
    revision: draft.id,
    path: draft.path,
    changes: calls,
    hazards: hazards.map(({ kind, message }) => ({ kind, message })),
    summary: summarize(hazards),
    renamedConstraints,
  };
}

async function detect(
  context: Context,
  graph: RevisionGraph,
  { scratch, args = {} }: RevisionOptions,
  renames: CompareOptions,
): Promise<Comparison> {
  if (hasEntities(context.project.settings)) await context.project.application.exactOptions();
  if (scratch) return compareWithHistory(context, graph, args, renames);
  requireUpToDate(graph, await context.state(), "autogenerate", ", or compare with the history itself: --scratch");
  return compare(context, graph, await context.database(), renames);
}

export function compareWithHistory(
  context: Context,
  graph: RevisionGraph,
  args: Args,
  options?: CompareOptions,
): Promise<Comparison> {
  return Scratch.use(context, graph, args, async (scratch) => {
    await scratch.reach(graph.order);
    return compare(context, graph, scratch.database, options);
  });
}

export function parentOf(graph: RevisionGraph, { head = "head", splice }: RevisionOptions): string[] {
  const parents = head === "head" ? graph.heads : selectRevisions(graph, head);
  if (parents.length > 1) {
    throw new RevgraphError(
      "multiple-heads",
      `the history has ${parents.length} heads, and a revision follows one\n${listRevisions(graph, parents)}\n` +
        `Join them with \`revgraph merge\`, or pick one, as in --head ${parents[0]}.`,
    );
  }
  const [parent] = parents;
  if (parent === undefined || splice || graph.heads.includes(parent)) return [...parents];
  throw new RevgraphError("not-head", `revision ${parent} is not a head\nTo start a branch from it, add --splice.`);
}
