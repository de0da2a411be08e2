import { selectRange, withShortcuts, type RevisionGraph } from "@revgraph/core";
import type { Snapshot } from "@revgraph/database";
import { splitPath } from "@revgraph/schema-diff";
import { compare, hasDeclarations, hasEntities } from "../autogenerate/compare";
import type { Context } from "../context";
import { revisionsSince } from "../git/since";
import { findConflicts } from "../proof/branch-orders";
import { describeSides, objectDifferences } from "../proof/differences";
import { Scratch } from "../proof/scratch";
import type { Args } from "../run/call-revision";
import { label } from "../run/revision-failure";
import { lateForkProblem, outdatedProblem } from "../squash/notes";
import { orderProblem, squashProblem, type SquashProblem } from "../squash/proof";
import { driftProblems, type Problem } from "./check";

export interface VerifyOptions {
  /** `from:to`. What comes before it is only applied. */
  readonly range?: string;
  /** A git ref. The revisions that it has are only applied. */
  readonly since?: string;
  readonly args?: Args;
}

export interface VerifyResult {
  readonly ok: boolean;
  readonly problems: readonly Problem[];
  /** The revisions that were tried. */
  readonly verified: readonly string[];
  readonly irreversible: readonly string[];
  /** Those that need one whose upgrade fails. */
  readonly unreached: readonly string[];
  readonly comparedEntities: boolean;
}

export async function verify(context: Context, { range, since, args = {} }: VerifyOptions): Promise<VerifyResult> {
  const { project } = context;
  project.requireRevisionFolders();
  const graph = project.readGraph();
  const inRange = range === undefined ? graph.order : selectRange(graph, range);
  const selected = since === undefined ? inRange : revisionsSince(project, graph, inRange, since);
  const wantsEntities = hasDeclarations(project.settings) && graph.heads.every((id) => inRange.includes(id));
  if (wantsEntities && hasEntities(project.settings)) await project.entities();

  const { problems, broken, comparedEntities } = await Scratch.use(context, graph, args, async (scratch) => {
    const { problems, applied, broken } = await roundTrips(
      context,
      scratch,
      inRange,
      new Set(graph.withoutShortcuts(selected)),
    );
    const comparedEntities = wantsEntities && broken.length === 0;
    if (comparedEntities) {
      await scratch.reach(applied);
      problems.push(...driftProblems((await compare(context, graph, scratch.database)).changes));
    }
    const blocked = graph.withDependents(broken);
    for (const id of selected.filter((it) => canProveMerge(graph, it, blocked))) {
      for (const { revisions, object, message, remedy } of await findConflicts(scratch, graph.parents(id))) {
        problems.push({
          kind: "merge",
          revisions: [id, ...revisions],
          object,
          message: `the merge ${id} depends on the order: ${message}\n${remedy}`,
        });
      }
    }
    return { problems, broken, comparedEntities };
  });
  const blocked = graph.withDependents(broken);
  problems.push(
    ...(await squashProblems(
      context,
      graph,
      selected.filter((id) => !blocked.has(id)),
      blocked,
      args,
    )),
  );
  return {
    ok: problems.length === 0,
    problems,
    verified: selected.filter((id) => !blocked.has(id) || broken.includes(id)),
    irreversible: graph.withoutShortcuts(selected).filter((id) => !graph.get(id).reversible),
    unreached: selected.filter((id) => blocked.has(id) && !broken.includes(id)),
    comparedEntities,
  };
}

async function squashProblems(
  context: Context,
  graph: RevisionGraph,
  selected: readonly string[],
  blocked: ReadonlySet<string>,
  args: Args,
): Promise<Problem[]> {
  const problems: Problem[] = [];
  const add = (id: string, problem: SquashProblem | string | undefined): void => {
    if (problem)
      problems.push({
        kind: "squash",
        revisions: [id],
        ...(typeof problem === "string" ? { message: problem } : problem),
      });
  };
  for (const id of selected) add(id, lateForkProblem(graph, id));
  // An edit to an original parts it from a squash that is not new itself.
  const touched = graph.withDependents(selected);
  for (const { id, isOutdated } of graph.squashes.all.filter((it) => touched.has(it.id) && !blocked.has(it.id))) {
    if (graph.squashes.isShortcut(id))
      add(id, isOutdated ? outdatedProblem(id) : await squashProblem(context, graph, id, args));
  }
  const [first] = withShortcuts(graph, graph.order);
  if (first !== undefined && selected.length > 0 && problems.length === 0 && blocked.size === 0)
    add(first, await orderProblem(context, graph, graph.order, args));
  return problems;
}

/** A revision that failed may be the victim of the other branch, and then the merge's proof names that. Its trunk has to run. */
function canProveMerge(graph: RevisionGraph, id: string, blocked: ReadonlySet<string>): boolean {
  const parents = graph.parents(id);
  if (parents.length < 2) return false;
  const failing = parents.flatMap((parent) =>
    blocked.has(parent) ? [...graph.withNeeds([parent])].filter((it) => blocked.has(it)) : [],
  );
  return new Set(failing).size === failing.length;
}

/** Takes each selected revision up, down and up again. The others that the goals need are only applied. */
async function roundTrips(
  context: Context,
  scratch: Scratch,
  goals: readonly string[],
  selected: ReadonlySet<string>,
): Promise<{ problems: Problem[]; applied: string[]; broken: string[] }> {
  const { graph } = scratch;
  const problems: Problem[] = [];
  const applied: string[] = [];
  const broken: string[] = [];
  let blocked = new Set<string>();
  let done = 0;
  const report = (finished: boolean): void =>
    context.emit({ type: "progress", task: "verify", done, total: selected.size, finished });
  await scratch.reach([]);
  for (const id of graph.inOrder(graph.withNeeds(goals))) {
    if (blocked.has(id)) continue;
    if (!selected.has(id)) {
      applied.push(id);
      continue;
    }
    report(false);
    await scratch.reach(applied);
    const before = graph.get(id).reversible ? await scratch.database.catalog.snapshot() : undefined;
    const failure = await scratch.run(id, "upgrade");
    done++;
    if (failure) {
      problems.push({
        kind: "upgrade",
        revisions: [id],
        message: `the upgrade of ${label(failure.revision)} fails: ${failure.report}`,
      });
      broken.push(id);
      blocked = graph.withDependents(broken);
      continue;
    }
    applied.push(id);
    const found = before ? await downAndUp(scratch, id, before) : [];
    problems.push(...found);
    if (found.length > 0) scratch.spoil();
  }
  report(true);
  return { problems, applied, broken };
}

async function downAndUp(scratch: Scratch, id: string, before: Snapshot): Promise<Problem[]> {
  const revision = scratch.graph.get(id);
  const name = label(revision);
  const problem = (message: string, object?: string): Problem => ({
    kind: "downgrade",
    revisions: [id],
    object,
    message,
  });
  const failure = await scratch.run(id, "downgrade");
  if (failure) return [problem(`the downgrade of ${name} fails: ${failure.report}`)];
  // TypeORM's migrations take its own tables for granted, and none of them removes one.
  const { typeormMigration, typeormTable = "migrations" } = revision;
  const lasting = ["typeorm_metadata", ...(typeormMigration === undefined ? [] : [splitPath(typeormTable).name])];
  const after = await scratch.database.catalog.snapshot();
  const differences = objectDifferences(before, after).filter(
    ({ object }) => !lasting.includes(after.get(object)?.relation ?? "") && !scratch.isPreinstalled(object),
  );
  if (differences.length > 0) {
    return differences.map((difference) => {
      const { object, left, right } = difference;
      if (left === undefined) return problem(`the downgrade of ${name} leaves ${object} behind`, object);
      if (right === undefined) return problem(`the downgrade of ${name} does not bring back ${object}`, object);
      return problem(
        `the downgrade of ${name} does not restore ${object}\n${describeSides(difference, "before the upgrade", "after the downgrade")}`,
        object,
      );
    });
  }
  const again = await scratch.run(id, "upgrade");
  return again ? [problem(`the upgrade of ${name} fails after its own downgrade: ${again.report}`)] : [];
}
