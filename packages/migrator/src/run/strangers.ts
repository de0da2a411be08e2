import { appliedBy, indentedList, RevgraphError, type RevisionGraph } from "@revgraph/core";
import type { AppliedRevision, State } from "@revgraph/database";
import type { Context } from "../context";
import { partwayProblem, requireNotPartway } from "./partway";

/** A revision that the database has run and this checkout lacks. */
export interface UnknownRevision {
  readonly revision: string;
  readonly message: string;
  readonly appliedAt: string;
  readonly appliedBy: string;
}

/** The applied revisions that this checkout lacks, newest first. */
export function strangersIn(graph: RevisionGraph, state: State): AppliedRevision[] {
  return [...state.applied.values()]
    .filter(({ id }) => !graph.has(id) && graph.squashes.standInFor(id) === undefined)
    .sort((a, b) => b.appliedAt.localeCompare(a.appliedAt));
}

export function listStrangers(
  strangers: readonly AppliedRevision[],
  detail = (it: AppliedRevision): string => `ran ${it.appliedAt}, by ${it.appliedBy}`,
): string {
  return indentedList(strangers, (it) => `${it.id}  ${it.message.split("\n")[0]}  (${detail(it)})`);
}

/** A record that shares nothing with the history is likelier another project's, which a purge would destroy. */
export function lastResort(graph: RevisionGraph, state: State): string {
  return appliedBy(graph, state.applied).size > 0
    ? "If a file is lost, undo its changes by hand, and correct the record with `revgraph stamp --purge <target>`."
    : "None of the database's revisions is in this history. If they are another project's, give this one a record of " +
        "its own with the stateSchema setting (--state-schema).";
}

/** What follows "the database has". Undefined for a database that has no strangers. */
export function aheadProblem(graph: RevisionGraph, state: State): string | undefined {
  const strangers = strangersIn(graph, state);
  if (strangers.length === 0) return undefined;
  return (
    `${strangers.length === 1 ? "a revision" : `${strangers.length} revisions`} that this checkout lacks\n` +
    `${listStrangers(strangers)}\n` +
    `After a change of git branch, \`revgraph switch\` makes a development database match the checkout.\n${lastResort(graph, state)}`
  );
}

/** No plan can be made for a database that has, or lacks, a revision whose file is not here. */
export function requireKnownPlace(graph: RevisionGraph, state: State): void {
  requireNotPartway(graph, state);
  const problem = aheadProblem(graph, state);
  if (problem) throw new RevgraphError("unknown-applied", `the database has ${problem}`);
}

/** For a command that only reads: the applied ids that the history knows, and a warning of the rest. */
export function knownIds(context: Context, graph: RevisionGraph, state: State): Set<string> {
  const problem = aheadProblem(graph, state);
  if (problem) context.warn(`The database has ${problem}`);
  const partway = partwayProblem(graph, state);
  if (partway) context.warn(`The database ${partway}`);
  return appliedBy(graph, state.applied);
}
