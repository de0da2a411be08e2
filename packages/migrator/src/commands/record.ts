import { appliedBy, entriesFor, indentedList, parseRange, planStamp, resolveName, RevgraphError } from "@revgraph/core";
import type { NamedRevision, RecordChange, Settlement, State } from "@revgraph/database";
import type { Context } from "../context";
import { namedEntry } from "../project/project";
import { typeormChanges } from "../run/course";
import { writeScript } from "../run/preview";
import { appliedIds, editedIds } from "../run/standing";
import { requireKnownPlace } from "../run/strangers";
import { rangeStart, type MoveResult } from "./move";

export interface StampOptions {
  /** Empty the record first, even of revisions that this checkout lacks. */
  readonly purge?: boolean;
  /** Give a script for psql, and change nothing. */
  readonly sql?: boolean;
}

/** Changes the record alone, in one transaction under the lock. */
async function rewrite(context: Context, changesFor: (state: State) => RecordChange[]): Promise<void> {
  const runner = (await context.database()).runner(context.limits);
  try {
    const state = (await runner.lock()) as State;
    const record = changesFor(state);
    for (const unfinished of state.unfinished.filter(({ revision }) => record.some((it) => forgets(it, revision)))) {
      const done = await runner.abandon(unfinished);
      if (done.length > 0)
        context.note(
          `These steps of ${unfinished.revision} had finished, and stay done:\n${indentedList(done, String)}`,
        );
    }
    if (record.length > 0) await runner.commit([{ record }]);
  } finally {
    await runner.close();
  }
}

function forgets(change: RecordChange, id: string): boolean {
  return (
    (change.action === "forgetSteps" || (change.action === "settle" && change.how === "forget")) && change.id === id
  );
}

export async function stamp(
  context: Context,
  targets: readonly string[],
  { purge = false, sql = false }: StampOptions,
): Promise<MoveResult> {
  const { project } = context;
  if (targets.length === 0)
    throw new RevgraphError("usage", "stamp needs a target\nName one, as in `revgraph stamp head`.");
  project.requireRevisionFolders();
  const graph = project.readGraph();
  let after = new Set<string>();
  const changes = (
    recorded: ReadonlyMap<string, NamedRevision>,
    unfinished: State["unfinished"],
    goals: readonly string[],
  ): RecordChange[] => {
    const before = appliedBy(graph, recorded);
    after = planStamp(graph, purge ? new Set() : before, goals);
    const kept = entriesFor(graph, purge ? [] : after);
    const isMoved = (id: string): boolean => after.has(id) !== before.has(id);
    const removed = [...recorded.values()].filter(({ id }) => !kept.has(id));
    const added = graph.withoutShortcuts(graph.inOrder(after)).filter((id) => purge || !before.has(id));
    const forgotten = unfinished.map(({ revision }) => revision).filter((id) => purge || isMoved(id));
    return [
      ...removed.map((revision) => ({ action: "unstamp", revision }) as const),
      ...added.map((id) => ({ action: "stamp", revision: project.recordOf(graph, graph.get(id)) }) as const),
      ...graph
        .withoutShortcuts(graph.order)
        .filter(isMoved)
        .flatMap((id) => typeormChanges(graph.get(id), after.has(id))),
      ...forgotten.map((id) => ({ action: "forgetSteps", id }) as const),
    ];
  };

  if (!sql) {
    await rewrite(context, (state) => {
      if (!purge) requireKnownPlace(graph, state);
      return changes(state.applied, state.unfinished, targets);
    });
    return { ran: [], current: graph.tips(after) };
  }
  const range = parseRange(targets[0] as string);
  const before = range ? rangeStart(graph, range.from ?? "base") : appliedIds(graph, await context.state());
  const goals = range ? [range.to ?? "head", ...targets.slice(1)] : targets;
  const record = changes(new Map([...entriesFor(graph, before)].map((id) => [id, namedEntry(graph, id)])), [], goals);
  const parts = [{ title: `stamp ${goals.join(" ")}`, record }];
  return {
    ran: [],
    current: graph.tips(before),
    sql: await writeScript(context, "stamp", graph, before, after, { parts }),
  };
}

export async function accept(context: Context, names: readonly string[]): Promise<{ accepted: string[] }> {
  const { project } = context;
  const graph = project.readGraph();
  const named = names.map((name) => resolveName(graph, name));
  let accepted: string[] = [];
  await rewrite(context, (state) => {
    accepted = editedIds(project, graph, state).filter((id) => named.length === 0 || named.includes(id));
    return accepted.map((id) => ({ action: "accept", revision: project.recordOf(graph, graph.get(id)) }));
  });
  return { accepted };
}

export async function settle(context: Context, how: Settlement): Promise<{ settled: string[] }> {
  if (!["done", "redo", "forget"].includes(how))
    throw new RevgraphError("usage", "settle needs to know how\nGive one of --done, --redo and --forget.");
  let settled: string[] = [];
  await rewrite(context, ({ unfinished }) => {
    settled = unfinished.map(({ revision }) => revision);
    return settled.map((id) => ({ action: "settle", id, how }));
  });
  return { settled };
}
