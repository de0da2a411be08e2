import { isEdited, listRevisions, RevgraphError, type RevisionGraph } from "@revgraph/core";
import type { State, UnfinishedRevision } from "@revgraph/database";
import type { Project } from "../project/project";

/** The applied ids. A database that has a revision which this checkout lacks cannot be reasoned about. */
export function appliedIds(graph: RevisionGraph, state: State): Set<string> {
  const strangers = [...state.applied.values()]
    .filter(({ id }) => !graph.has(id))
    .sort((a, b) => b.appliedAt.localeCompare(a.appliedAt));
  if (strangers.length === 0) return new Set(state.applied.keys());
  const lines = strangers
    .slice(0, 10)
    .map(
      ({ id, message, appliedAt, appliedBy }) =>
        `  ${id}  ${message.split("\n")[0]}  (ran ${appliedAt}, by ${appliedBy})\n`,
    );
  throw new RevgraphError(
    "unknown-applied",
    `the database has ${strangers.length === 1 ? "a revision" : `${strangers.length} revisions`} that this checkout lacks\n${lines.join("")}` +
      "Check out the git branch that has the file, and downgrade there or bring the file here. " +
      "If the record is another project's, give this one its own with the stateSchema setting (--state-schema). " +
      "To correct the record alone, use `revgraph stamp --purge <target>`.",
  );
}

/** The applied revisions whose files no longer do what they did. */
export function editedIds(project: Project, graph: RevisionGraph, state: State): string[] {
  return graph.order.filter((id) => {
    const recorded = state.applied.get(id);
    return (
      recorded !== undefined &&
      recorded.digest !== graph.get(id).digest &&
      isEdited(recorded.checksum, project.recordOf(graph.get(id)).checksum)
    );
  });
}

export function editedProblem(id: string): { problem: string; remedy: string } {
  return {
    problem: `${id} was edited after it ran here, and the edit has not run`,
    remedy: `Restore the file, or keep the edit with \`revgraph accept ${id}\`.`,
  };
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
  const applied = appliedIds(graph, state);
  const pending = graph.order.filter((id) => !applied.has(id));
  if (pending.length === 0) return undefined;
  const remedy = `Run \`revgraph upgrade${graph.heads.length > 1 ? " heads" : ""}\`${otherwise}.`;
  return {
    pending,
    message: `the database is behind${why}. Not applied:\n${listRevisions(graph, pending)}\n${remedy}`,
  };
}

export function requireUpToDate(graph: RevisionGraph, state: State, purpose: string, alternative = ""): void {
  const behind = behindProblem(graph, state, `, and ${purpose} needs it at the heads`, ` first${alternative}`);
  if (state.unfinished[0]) throw unfinishedError(state.unfinished[0]);
  if (behind) throw new RevgraphError("not-up-to-date", behind.message);
}
