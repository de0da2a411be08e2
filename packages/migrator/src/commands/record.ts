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
async function rewrite<Plan extends { readonly record: RecordChange[] }>(
  context: Context,
  planFor: (state: State) => Plan,
): Promise<Plan> {
  const runner = (await context.database()).runner(context.limits);
  try {
    const state = (await runner.lock()) as State;
    const plan = planFor(state);
    const { record } = plan;
    for (const unfinished of state.unfinished.filter(({ revision }) => record.some((it) => forgets(it, revision)))) {
      const done = await runner.abandon(unfinished);
      if (done.length > 0)
        context.note(
          `These steps of ${unfinished.revision} had finished, and stay done:\n${indentedList(done, String)}`,
        );
    }
    if (record.length > 0) await runner.commit([{ record }]);
    return plan;
  } finally {
    await runner.close();
  }
}

function forgets(change: RecordChange, id: string): boolean {
  return (
    (change.action === "forgetSteps" || (change.action === "settle" && change.how === "forget")) && change.id === id
  );
}

export function requireStampTargets({ project }: Context, targets: readonly string[]): void {
  if (targets.length === 0)
    throw new RevgraphError("usage", "stamp needs a target\nName one, as in `revgraph stamp head`.");
  project.requireRevisionFolders();
}

interface Stamp {
  readonly record: RecordChange[];
  /** What counts as applied. */
  readonly after: Set<string>;
}

function restamp(
  context: Context,
  recorded: ReadonlyMap<string, NamedRevision>,
  unfinished: State["unfinished"],
  goals: readonly string[],
  purge = false,
): Stamp {
  const graph = context.readGraph();
  const before = appliedBy(graph, recorded);
  const after = planStamp(graph, purge ? new Set() : before, goals);
  const kept = entriesFor(graph, purge ? [] : after);
  const isMoved = (id: string): boolean => after.has(id) !== before.has(id);
  const removed = [...recorded.values()].filter(({ id }) => !kept.has(id));
  const added = graph.withoutShortcuts(graph.inOrder(after)).filter((id) => purge || !before.has(id));
  const forgotten = unfinished.map(({ revision }) => revision).filter((id) => purge || isMoved(id));
  const record = [
    ...removed.map((revision) => ({ action: "unstamp", revision }) as const),
    ...added.map((id) => ({ action: "stamp", revision: context.project.recordOf(graph, graph.get(id)) }) as const),
    ...graph
      .withoutShortcuts(graph.order)
      .filter(isMoved)
      .flatMap((id) => typeormChanges(graph.get(id), after.has(id))),
    ...forgotten.map((id) => ({ action: "forgetSteps", id }) as const),
  ];
  return { record, after };
}

export function stampChanges(
  context: Context,
  state: State,
  targets: readonly string[],
  { purge }: StampOptions,
): Stamp {
  if (!purge) requireKnownPlace(context.readGraph(), state);
  return restamp(context, state.applied, state.unfinished, targets, purge);
}

export async function stamp(context: Context, targets: readonly string[], options: StampOptions): Promise<MoveResult> {
  requireStampTargets(context, targets);
  const graph = context.readGraph();
  if (!options.sql) {
    const { after } = await rewrite(context, (state) => stampChanges(context, state, targets, options));
    return { ran: [], current: graph.tips(after) };
  }
  const range = parseRange(targets[0] as string);
  const before = range ? rangeStart(graph, range.from ?? "base") : appliedIds(graph, await context.state());
  const goals = range ? [range.to ?? "head", ...targets.slice(1)] : targets;
  const recorded = new Map([...entriesFor(graph, before)].map((id) => [id, namedEntry(graph, id)]));
  const { record, after } = restamp(context, recorded, [], goals, options.purge);
  const parts = [{ title: `stamp ${goals.join(" ")}`, record }];
  return {
    ran: [],
    current: graph.tips(before),
    sql: await writeScript(context, "stamp", graph, before, after, { parts }),
  };
}

export async function accept(context: Context, names: readonly string[]): Promise<{ accepted: string[] }> {
  const { project } = context;
  const graph = context.readGraph();
  const named = names.map((name) => resolveName(graph, name));
  const { accepted } = await rewrite(context, (state) => {
    const accepted = editedIds(project, graph, state).filter((id) => named.length === 0 || named.includes(id));
    return {
      accepted,
      record: accepted.map((id) => ({ action: "accept", revision: project.recordOf(graph, graph.get(id)) })),
    };
  });
  return { accepted };
}

export function requireSettlement(how: Settlement): void {
  if (!["done", "redo", "forget"].includes(how))
    throw new RevgraphError("usage", "settle needs to know how\nGive one of --done, --redo and --forget.");
}

export async function settle(context: Context, how: Settlement): Promise<{ settled: string[] }> {
  requireSettlement(how);
  const { settled } = await rewrite(context, ({ unfinished }) => {
    const settled = unfinished.map(({ revision }) => revision);
    return { settled, record: settled.map((id) => ({ action: "settle", id, how })) };
  });
  return { settled };
}
