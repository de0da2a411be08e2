import { parseRange, planStamp, resolveName, RevgraphError, type RevisionGraph } from "@revgraph/core";
import { beginSql, COMMIT, Journal, type State, type StateTables } from "../backend";
import type { Context } from "../context";
import { MigrationLock } from "../run/migration-lock";
import { typeormRecordSql } from "../run/plan";
import { newScript, scriptText } from "../run/script";
import { appliedIds, editedIds } from "../run/standing";
import { timeoutsOf } from "../run/transactions";
import { rangeStart, type MoveResult } from "./move";

export interface StampOptions {
  /** Empty the record first, even of revisions that this checkout lacks. */
  readonly purge?: boolean;
  /** Give a script for psql, and change nothing. */
  readonly sql?: boolean;
}

/** `done`: the doubtful step took effect, and the finished ones count as they are. `redo`: it did not. `forget`: start over. */
export type Settlement = "done" | "redo" | "forget";

/** Changes the record alone, in one transaction under the lock. */
async function rewrite(
  context: Context,
  statementsFor: (state: State, tables: StateTables) => string[],
): Promise<void> {
  const store = await context.store();
  await new MigrationLock(context, store).begin(beginSql(timeoutsOf(context)));
  const statements = statementsFor(await store.read(), store.tables);
  await store.connection.send({
    sql: [...(statements.length > 0 ? [store.tables.create()] : []), ...statements, COMMIT].join(";\n"),
  });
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
  const statements = (
    recorded: ReadonlyMap<string, { id: string; message: string }>,
    unfinished: readonly string[],
    goals: readonly string[],
    tables: StateTables,
  ): string[] => {
    after = planStamp(graph, purge ? new Set() : new Set(recorded.keys()), goals);
    const removed = [...recorded.values()].filter(({ id }) => purge || !after.has(id));
    const added = graph.inOrder(after).filter((id) => purge || !recorded.has(id));
    return [
      ...removed.map((revision) => tables.remove(revision, "unstamp")),
      ...added.map((id) => tables.add(project.recordOf(graph.get(id)), "stamp")),
      ...graph.order.flatMap((id) =>
        after.has(id) === recorded.has(id) ? [] : typeormRecordSql(graph.get(id), after.has(id)),
      ),
      ...unfinished.filter((id) => purge || after.has(id) !== recorded.has(id)).map((id) => tables.forgetSteps(id)),
    ];
  };

  if (!sql) {
    await rewrite(context, (state, tables) => {
      if (!purge) appliedIds(graph, state);
      return statements(
        state.applied,
        state.unfinished.map(({ revision }) => revision),
        targets,
        tables,
      );
    });
    return { ran: [], current: graph.tips(after) };
  }
  const range = parseRange(targets[0] as string);
  const before = range
    ? rangeStart(graph, range.from ?? "base")
    : appliedIds(graph, await (await context.store()).read());
  const { script, tables } = newScript(context);
  const goals = range ? [range.to ?? "head", ...targets.slice(1)] : targets;
  script.heading(`stamp ${goals.join(" ")}`);
  for (const statement of [
    beginSql(timeoutsOf(context)),
    ...statements(revisionsOf(graph, before), [], goals, tables),
    COMMIT,
  ])
    script.add(statement);
  return { ran: [], current: graph.tips(before), sql: scriptText(script, "stamp", graph, before, after) };
}

function revisionsOf(graph: RevisionGraph, ids: ReadonlySet<string>): Map<string, { id: string; message: string }> {
  return new Map([...ids].map((id) => [id, graph.get(id)]));
}

export async function accept(context: Context, names: readonly string[]): Promise<{ accepted: string[] }> {
  const { project } = context;
  const graph = project.readGraph();
  const named = names.map((name) => resolveName(graph, name));
  let accepted: string[] = [];
  await rewrite(context, (state, tables) => {
    accepted = editedIds(project, graph, state).filter((id) => named.length === 0 || named.includes(id));
    return accepted.map((id) => tables.accept(project.recordOf(graph.get(id))));
  });
  return { accepted };
}

export async function settle(context: Context, how: Settlement): Promise<{ settled: string[] }> {
  if (!["done", "redo", "forget"].includes(how))
    throw new RevgraphError("usage", "settle needs to know how\nGive one of --done, --redo and --forget.");
  let settled: string[] = [];
  await rewrite(context, ({ unfinished }, tables) => {
    settled = unfinished.map(({ revision }) => revision);
    return unfinished.flatMap(({ revision, direction }) => {
      const journal = new Journal(tables, revision, direction);
      const change =
        how === "done" ? journal.confirm() : how === "redo" ? journal.withdraw() : tables.forgetSteps(revision);
      return [change, tables.note({ id: revision, message: `--${how}` }, "settle")];
    });
  });
  return { settled };
}
