import { isEdited, listRevisions, RevgraphError, type RevisionGraph } from "@revgraph/core";
import type { State, UnfinishedRevision } from "@revgraph/database";
import type { Context } from "../context";
import type { Project } from "../project/project";
import { requireNoStrangers } from "./strangers";

/** The applied ids. No plan can be made for a database that has a revision which this checkout lacks. */
export function appliedIds(graph: RevisionGraph, state: State): Set<string> {
  requireNoStrangers(graph, state);
  return new Set(state.applied.keys());
}

/** The applied revisions whose files no longer do what they did. */
export function editedIds(project: Project, graph: RevisionGraph, state: State): string[] {
  return graph.order.filter((id) => {
    const recorded = state.applied.get(id);
    return (
      recorded !== undefined &&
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
  const pending = graph.order.filter((id) => !state.applied.has(id));
  if (pending.length === 0) return undefined;
  const remedy = `Run \`revgraph upgrade${graph.heads.length > 1 ? " heads" : ""}\`${otherwise}.`;
  return {
    pending,
    message: `the database is behind${why}. Not applied:\n${listRevisions(graph, pending)}\n${remedy}`,
  };
}

export function requireUpToDate(graph: RevisionGraph, state: State, purpose: string, alternative = ""): void {
  requireNoStrangers(graph, state);
  const behind = behindProblem(graph, state, `, and ${purpose} needs it at the heads`, ` first${alternative}`);
  if (state.unfinished[0]) throw unfinishedError(state.unfinished[0]);
  if (behind) throw new RevgraphError("not-up-to-date", behind.message);
}
