import {
  appliedBy,
  isEdited,
  listRevisions,
  planUpgrade,
  RevgraphError,
  withShortcuts,
  type RevisionGraph,
} from "@revgraph/core";
import type { AppliedRevision, State, UnfinishedRevision } from "@revgraph/database";
import type { Context } from "../context";
import type { Project } from "../project/project";
import { partwayProblem } from "./partway";
import { requireKnownPlace } from "./strangers";

/** The applied ids, for a command that makes a plan. */
export function appliedIds(graph: RevisionGraph, state: State): Set<string> {
  requireKnownPlace(graph, state);
  return appliedBy(graph, state.applied);
}

/** For a squash, that of its last original. */
export function entryOf(graph: RevisionGraph, state: State, id: string): AppliedRevision | undefined {
  return state.applied.get(graph.squashes.entriesOf(id).at(-1) ?? id);
}

/** Nothing is on record, and nothing but a squash has begun. */
export function isUntouched(
  graph: RevisionGraph,
  applied: { readonly size: number },
  unfinished: State["unfinished"],
): boolean {
  return applied.size === 0 && unfinished.every(({ revision }) => graph.squashes.isShortcut(revision));
}

/** What an upgrade to the heads would run. */
export function pendingIds(graph: RevisionGraph, { applied, unfinished }: State): string[] {
  const isNew = isUntouched(graph, applied, unfinished);
  return withShortcuts(graph, planUpgrade(graph, appliedBy(graph, applied), graph.heads), isNew);
}

/** The applied revisions whose files no longer do what they did. */
export function editedIds(project: Project, graph: RevisionGraph, state: State): string[] {
  return graph.order.filter((id) => {
    const recorded = entryOf(graph, state, id);
    return (
      recorded !== undefined &&
      (recorded.squash ?? recorded.id) === id &&
      recorded.digest !== graph.get(id).digest &&
      isEdited(recorded.checksum, project.factsOf(graph.get(id)).checksum)
    );
  });
}

export function editedProblem(id: string): { problem: string; remedy: string } {
  return {
    problem: `${id} was edited after it ran here, and the edit has not run`,
    remedy: `Restore the file, or keep the edit with \`revgraph accept ${id}\`.`,
  };
}

export function warnOfEdits(context: Context, graph: RevisionGraph, state: State): void {
  for (const { problem, remedy } of editedIds(context.project, graph, state).map(editedProblem))
    context.warn(`Revision ${problem}. ${remedy}`);
}

export function describePlace(graph: RevisionGraph, applied: Iterable<string>): string {
  return graph.tips(applied).join(", ") || "base";
}

export function unfinishedError({ revision, direction, stepsDone }: UnfinishedRevision): RevgraphError {
  const command = direction === "upgrade" ? `upgrade ${revision}` : `downgrade ${revision}-1`;
  return new RevgraphError(
    "unfinished",
    `the ${direction} of revision ${revision} stopped after ${stepsDone} of its steps\n` +
      `Finish it with \`revgraph ${command}\`, or undo those steps by hand and run \`revgraph settle --forget\`.`,
  );
}

/**
 * Undefined for a database that has every revision.
 * @param why follows "the database is behind"
 * @param otherwise follows the command that catches up
 */
export function behindProblem(
  graph: RevisionGraph,
  state: State,
  why: string,
  otherwise: string,
): { pending: string[]; message: string } | undefined {
  const pending = pendingIds(graph, state);
  if (pending.length === 0) return undefined;
  const partway = partwayProblem(graph, state);
  if (partway) return { pending, message: `the database ${partway}` };
  const remedy = `Run \`revgraph upgrade${graph.heads.length > 1 ? " heads" : ""}\`${otherwise}.`;
  return {
    pending,
    message: `the database is behind${why}. Not applied:\n${listRevisions(graph, pending)}\n${remedy}`,
  };
}

export function requireUpToDate(graph: RevisionGraph, state: State, purpose: string, alternative = ""): void {
  requireKnownPlace(graph, state);
  const behind = behindProblem(graph, state, `, and ${purpose} needs it at the heads`, ` first${alternative}`);
  if (state.unfinished[0]) throw unfinishedError(state.unfinished[0]);
  if (behind) throw new RevgraphError("not-up-to-date", behind.message);
}
