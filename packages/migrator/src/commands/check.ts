import { listRevisions, RevgraphError } from "@revgraph/core";
import { renderChanges, type Change } from "@revgraph/schema-diff";
import { compare, hasDeclarations, hasEntities, type Comparison } from "../autogenerate/compare";
import { DriftFile, linesOf } from "../autogenerate/drift-file";
import type { Context } from "../context";
import type { Args } from "../run/call-revision";
import { behindProblem, editedIds, editedProblem, unfinishedError } from "../run/standing";
import { aheadProblem, strangersIn } from "../run/strangers";
import { compareWithHistory } from "./revision";

export interface Problem {
  readonly kind:
    | "drift"
    | "ahead"
    | "behind"
    | "edited"
    | "unfinished"
    | "multiple-heads"
    | "upgrade"
    | "downgrade"
    | "merge"
    | "squash";
  readonly message: string;
  readonly revisions: readonly string[];
  readonly object?: string;
}

export interface CheckOptions {
  /** Compare the entities with the history, replayed on a throwaway database. */
  readonly scratch?: boolean;
  /** An unmerged fork is a problem too. */
  readonly singleHead?: boolean;
  /** Write today's differences to a file, after which only new ones count. */
  readonly recordDrift?: boolean;
  readonly args?: Args;
}

export interface CheckResult {
  readonly ok: boolean;
  readonly problems: readonly Problem[];
  /** The calls of `op` that autogenerate would write. Null if the entities were not compared. */
  readonly changes: readonly string[] | null;
  /** The recorded differences that are still there, and their file. Absent if there are none, and none were to be recorded. */
  readonly knownDrift?: { readonly path: string; readonly differences: readonly string[] };
}

export async function check(context: Context, options: CheckOptions): Promise<CheckResult> {
  const { scratch, singleHead, recordDrift, args = {} } = options;
  const { project } = context;
  const { url, dataSource } = project.settings;
  const graph = context.readGraph();
  const compares = hasDeclarations(project.settings);
  if (recordDrift && !compares)
    throw new RevgraphError("settings", "--record-drift needs the entities\nGive --data-source <file>.");
  const drift = new DriftFile(context);
  const result = (problems: Problem[], { changes, known = [] }: Partial<Comparison> = {}): CheckResult => {
    if (recordDrift && changes) drift.write(known);
    const all = [
      ...problems,
      ...driftProblems(changes ?? [], scratch ? "history" : context.tenant ? "tenant" : "database"),
    ];
    return {
      ok: all.length === 0,
      problems: all,
      changes: changes ? renderChanges(changes).calls : null,
      ...((known.length > 0 || (recordDrift && changes)) && {
        knownDrift: { path: drift.path, differences: linesOf(known) },
      }),
    };
  };
  if (singleHead && graph.heads.length > 1) {
    const message = `the history has ${graph.heads.length} heads\n${listRevisions(graph, graph.heads)}\nJoin them with \`revgraph merge\`, or line them up with \`revgraph rebase\`.`;
    return result([{ kind: "multiple-heads", message, revisions: graph.heads }]);
  }
  if (singleHead && !compares && (url === undefined || scratch)) return result([]);
  if ((scratch && hasEntities(project.settings)) || (url === undefined && dataSource !== undefined))
    await project.application.exactOptions();
  if (scratch) return result([], await compareWithHistory(context, graph, args, { allowsAll: recordDrift }));

  const state = await context.state();
  const behind = behindProblem(graph, state, "", context.tenant ? "" : ", or check the history itself with --scratch");
  const ahead = aheadProblem(graph, state);
  const strangers = strangersIn(graph, state).map(({ id }) => id);
  const problems: Problem[] = [
    ...(ahead ? [{ kind: "ahead", message: `the database has ${ahead}`, revisions: strangers } as const] : []),
    ...editedIds(project, graph, state).map((id): Problem => {
      const { problem, remedy } = editedProblem(id);
      return { kind: "edited", message: `revision ${problem}\n${remedy}`, revisions: [id] };
    }),
    ...state.unfinished.map((it): Problem => ({
      kind: "unfinished",
      message: unfinishedError(it).message,
      revisions: [it.revision],
    })),
    // A database that is ahead refuses the upgrade, and `switch` does both.
    ...(behind && !ahead ? [{ kind: "behind", message: behind.message, revisions: behind.pending } as const] : []),
  ];
  const isComparable = compares && problems.every(({ kind }) => kind === "edited");
  if (!isComparable) return result(problems);
  return result(problems, await compare(context, graph, await context.database(), { allowsAll: recordDrift }));
}

const MAX_LISTED = 40;

const WRITE_IT = "Write the revision with `revgraph revision --autogenerate`.";
const REMEDIES = {
  database: WRITE_IT,
  history: `${WRITE_IT} If your database has these already, add --scratch, and stamp that revision there.`,
  tenant:
    "If other tenants match, this one was changed by hand and has to be put back. If none does, a revision is missing.",
};

export function driftProblems(changes: readonly Change[], compared: keyof typeof REMEDIES = "history"): Problem[] {
  if (changes.length === 0) return [];
  const lines = renderChanges(changes.slice(0, MAX_LISTED)).calls.map((call) =>
    call.replace(/\s+/g, " ").replace(/(?<=^.{150}).+/, "..."),
  );
  if (changes.length > MAX_LISTED) lines.push(`and ${changes.length - MAX_LISTED} more`);
  const isDeclared = changes.some((it) => "object" in it || "ref" in it);
  const message = `the entities ${isDeclared ? "or the objects files " : ""}differ from the schema\n${lines.map((line) => `  ${line}\n`).join("")}${REMEDIES[compared]}`;
  return [{ kind: "drift", message, revisions: [] }];
}
