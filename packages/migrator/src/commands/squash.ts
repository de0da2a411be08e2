import {
  listRevisions,
  MAX_FILE_BYTES,
  RevgraphError,
  selectRevisions,
  withShortcuts,
  writeAtomically,
  type Revision,
  type RevisionGraph,
} from "@revgraph/core";
import type { Context } from "../context";
import type { Project } from "../project/project";
import type { Args } from "../run/call-revision";
import { RevisionFailure } from "../run/revision-failure";
import {
  asWarning,
  caveatsOf,
  noticesOf,
  printedByNewer,
  refreshedViews,
  searchIn,
  type Caveats,
  type Notice,
} from "../squash/caveats";
import { bodyOf, headerFor, notesOf, planSquash, unmappedSchemas } from "../squash/contents";
import { compareImprints } from "../squash/imprint";
import { describeDifferences, orderProblem } from "../squash/proof";
import { Replayer } from "../squash/replay";
import { describeConventions, findStart, replayFrom } from "../squash/start";
import { draftRevision, saveRevision, withText, type NewRevisionOptions } from "./new-revision";

export interface SquashOptions extends NewRevisionOptions {
  readonly args?: Args;
}

export interface SquashResult extends Caveats {
  readonly revision: string;
  readonly path: string;
  /** In order. */
  readonly replaces: readonly string[];
  /** How many rows the squash inserts. */
  readonly rows: number;
}

export async function squash(context: Context, target: string, options: SquashOptions): Promise<SquashResult> {
  const { project } = context;
  project.requireRevisionFolders();
  const graph = project.readGraph();
  const { args = {} } = options;
  const { draft, ids, isRemade } = draftSquash(project, graph, endOf(graph, target), options);
  const earlier = isRemade ? draft : graph.squashes.all.findLast(({ id }) => ids.includes(id));
  const start = await findStart(context, earlier);

  const { replayer, replay, guards } = await replayFrom(
    start,
    (conventions) => new Replayer(context, graph, ids, args, conventions),
  );
  const plan = planSquash(replay);
  const unsteady = await replayer.findUnsteady(replay);
  const caveats = caveatsOf(replay, unsteady, plan.roles);
  const search = searchIn(
    project,
    ids.map((id) => graph.get(id)),
  );
  const notices = [
    ...noticesOf(graph, search, replay, unsteady, caveats),
    ...withShortcuts(graph, ids).flatMap((id) => notesOf(graph.get(id))),
  ];
  project.working("writing the squash");
  const header = { replayedWith: replayer.conventions, unmappedSchemas: unmappedSchemas(project, graph, ids, plan) };
  const revision = await withText(
    { ...draft, ...header },
    bodyOf(draft, { ...plan, changes: [...guards, ...plan.changes] }, notices),
  );
  requireReadable(revision);

  const made = await replayer.trySquash(revision);
  if (made instanceof RevisionFailure) throw notWritten(`does not run on an empty database: ${made.reportWithoutFile}`);
  const differences = compareImprints(replay.imprint, made);
  if (differences.length > 0)
    throw notWritten(`would differ from the history in:\n${describeDifferences(differences)}`);
  const reordered = await orderProblem(context, graph.with(revision), graph.order, args);
  if (reordered) throw new RevgraphError("conflict", `nothing was written, since ${reordered.message}`);
  if (isRemade) writeAtomically(revision.path, revision.source);
  else saveRevision(revision);

  const found: Notice[] = [
    ...notices,
    refreshedViews(replay.imprint, made),
    ...(start.version ? [printedByNewer(replay, plan.objects, search, start.version)] : []),
  ];
  const [was, is] = [earlier?.replayedWith ?? [], replayer.conventions].map(describeConventions);
  if (earlier && was !== is) context.warn(`The squash ${earlier.id} was made with ${was}, and this one with ${is}.`);
  for (const notice of found.filter(([, items]) => items.length > 0)) context.warn(asWarning(notice));
  const rows = [...replay.imprint.dump.tables.values()].reduce((sum, { length }) => sum + length, 0);
  return { revision: revision.id, path: revision.path, replaces: revision.replaces ?? [], rows, ...caveats };
}

/** Under the id of a squash that ends at the same place, that one is made again, and keeps its file and its children. */
function draftSquash(
  project: Project,
  graph: RevisionGraph,
  end: string,
  options: SquashOptions,
): { draft: Revision; ids: string[]; isRemade: boolean } {
  const { revId = "", message } = options;
  const isRemade = graph.squashes.isShortcut(revId) && graph.squashes.lastNameOf(revId) === end;
  const ids = graph.inOrder(graph.withNeeds(isRemade ? graph.needs(revId) : [end]));
  const header = headerFor(project, graph, ids);
  if (!isRemade)
    return {
      draft: draftRevision(project, graph, { ...options, message: message ?? `squash up to ${end}` }, header),
      ids,
      isRemade,
    };
  const old = graph.get(revId);
  const labels = [...new Set([...old.labels, ...(header.labels ?? [])])];
  return { draft: { ...old, ...header, labels, message: message ?? old.message, isOutdated: false }, ids, isRemade };
}

function endOf(graph: RevisionGraph, target: string): string {
  const [end, ...others] = selectRevisions(graph, target);
  if (end === undefined)
    throw new RevgraphError(
      "usage",
      `there is nothing to squash: "${target}" names no revision\n\`revgraph history\` lists the revisions.`,
    );
  if (others.length === 0) return graph.squashes.lastNameOf(end);
  throw new RevgraphError(
    "multiple-heads",
    `a squash ends at one revision, and "${target}" names ${others.length + 1}\n${listRevisions(graph, [end, ...others])}\n` +
      `Join them with \`revgraph merge\`, or squash one line, as in \`revgraph squash ${end}\`.`,
  );
}

function requireReadable({ source }: Revision): void {
  if (source.length <= MAX_FILE_BYTES) return;
  throw new RevgraphError(
    "limit",
    `the squash would be larger than ${MAX_FILE_BYTES / 1024 / 1024} MB, the limit for a revision\nSquash up to the revision before the one that inserts so many rows.`,
  );
}

function notWritten(problem: string): RevgraphError {
  return new RevgraphError(
    "conflict",
    `nothing was written, since the squash ${problem}\nSquash up to the revision before the one that makes this, or change it in a new revision and squash again.`,
  );
}
