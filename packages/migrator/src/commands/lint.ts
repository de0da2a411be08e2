import { displayPath, RevgraphError, type Revision } from "@revgraph/core";
import type { Watcher } from "@revgraph/database";
import type { ObjectName } from "@revgraph/schema-diff";
import type { DataSourceOptions } from "typeorm";
import type { Context } from "../context";
import { CallTracer, type TracedCall } from "../lint/call-tracer";
import { DeployedCode } from "../lint/deployed-code";
import { entitiesAt } from "../lint/entities-at";
import { LINT_KINDS, type LintProblem, type WaivedProblem } from "../lint/problem";
import { Report, type AnyFinding } from "../lint/report";
import { select, type Selection } from "../lint/selection";
import { bookkeeping } from "../project/bookkeeping";
import { Scratch } from "../proof/scratch";
import type { Args } from "../run/call-revision";
import { label } from "../run/revision-failure";

export interface LintOptions {
  /** A git ref. Only the revisions that it lacks are linted, and the new schema is checked against its entities. */
  readonly since?: string;
  readonly args?: Args;
}

export interface LintResult {
  readonly ok: boolean;
  readonly problems: readonly LintProblem[];
  readonly waived: readonly WaivedProblem[];
  readonly linted: readonly string[];
}

/** @param target a revision or `from:to`. With neither it nor `since`, the configured database's pending revisions. */
export async function lint(context: Context, target: string | undefined, options: LintOptions): Promise<LintResult> {
  const { project } = context;
  const { since, args = {} } = options;
  project.requireRevisionFolders();
  const graph = project.readGraph();
  const selection = await select(context, graph, target, since);
  const linted = graph.inOrder(selection.linted);
  const report = new Report(
    project,
    linted.map((id) => graph.get(id)),
  );
  if (linted.length > 0) {
    const code = new DeployedCode(since === undefined ? [] : await entitiesAt(context, since), since ?? "");
    await Scratch.use(context, graph, args, (scratch) => watchRevisions(context, scratch, selection, code, report));
  }
  // Without --since there is no deployed code to break.
  const sought = LINT_KINDS.filter((kind) => since !== undefined || kind !== "breaks-deployed-code");
  for (const place of report.idleWaivers(sought)) context.warn(`${place}: the waiver matches no finding.`);
  const database = target === undefined && since === undefined ? await context.database() : undefined;
  const { problems, waived } = await report.finish(database && ((table: ObjectName) => database.rows.size(table)));
  return { ok: problems.length === 0, problems, waived, linted };
}

async function watchRevisions(
  context: Context,
  scratch: Scratch,
  { linted, deployed }: Selection,
  code: DeployedCode,
  report: Report,
): Promise<void> {
  const { graph } = scratch;
  const later = graph.withDependents(linted);
  const order = graph.inOrder(new Set([...deployed, ...linted]));
  await scratch.reach(order.filter((id) => !later.has(id)));

  const tracer = new CallTracer();
  // They are placed afterwards, since an error from within a statement would pass for the revision's own.
  const found: { revision: Revision; finding: AnyFinding }[] = [];
  let revision: Revision;
  const watcher: Watcher<TracedCall> = {
    currentCall: () => tracer.current,
    currentHeader: () => revision,
    ignores: bookkeeping(await dataSourceOptions(context), graph),
    onFinding: (finding) => found.push({ revision, finding }),
    onUnseen(call, reason) {
      const [{ path, line }] = report.placesOf(revision, call);
      context.warn(`${displayPath(path)}:${line} ${reason}, so lint cannot see what it scans or deletes.`);
    },
    described: code.tables,
    onShapes: (shapes, call) => code.note(shapes, revision, call),
  };
  const watch = await scratch.database.watch(watcher);
  code.startFrom(await watch.shapes());
  context.tracer = tracer;
  try {
    for (const id of graph.withoutShortcuts(order).filter((it) => later.has(it))) {
      revision = graph.get(id);
      if (linted.has(id)) {
        await upgrade(scratch, id);
        // A rollback to a savepoint may have undone what was last seen.
        code.note(await watch.shapes(), revision, { sites: [] });
      } else {
        await watch.aside(() => upgrade(scratch, id));
        code.startFrom(await watch.shapes());
      }
    }
  } finally {
    tracer.close();
  }
  for (const it of [...found, ...code.findings]) report.add(it.revision, it.finding);
}

async function upgrade(scratch: Scratch, id: string): Promise<void> {
  const failure = await scratch.run(id, "upgrade");
  if (!failure) return;
  throw new RevgraphError(
    "revision-failed",
    `the upgrade of revision ${label(failure.revision)} fails on the scratch database: ${failure.report}\n` +
      "Lint can judge only a revision that runs to its end. It runs them on empty tables.",
    { cause: failure.cause },
  );
}

/** They name TypeORM's own tables. Revisions can be linted while the data source does not load. */
async function dataSourceOptions({ project }: Context): Promise<DataSourceOptions | undefined> {
  return project.settings.dataSource === undefined ? undefined : project.application.options().catch(() => undefined);
}
