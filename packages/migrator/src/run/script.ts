import { displayPath, RevgraphError, type RevisionGraph } from "@revgraph/core";
import {
  addEnumValueByRebuilding,
  beginSql,
  CHECK_DEFERRED,
  COMMIT,
  limitsSql,
  mayChangeSession,
  RESET_SESSION,
  Script,
  SCRIPT_DURATION,
  StateTables,
  TypeormRecord,
  type Timeouts,
} from "../backend";
import type { Context } from "../context";
import type { Args } from "./execute-revision";
import { typeormRecordSql, type Course, type PlanStep } from "./plan";
import { record } from "./preview";
import type { RecordedStep } from "./recording-session";
import { label } from "./revision-failure";
import { describePlace } from "./standing";
import { timeoutsOf } from "./transactions";

export function newScript(context: Context): { script: Script; tables: StateTables } {
  const tables = new StateTables(context.project.settings.stateSchema, true);
  return { script: new Script(tables), tables };
}

export function scriptText(
  script: Script,
  what: string,
  graph: RevisionGraph,
  before: ReadonlySet<string>,
  after: ReadonlySet<string>,
): string {
  const name = describePlace(graph, before);
  return script.text(`revgraph ${what} from ${name} to ${describePlace(graph, after)}`, { applied: [...before], name });
}

/** The whole plan as SQL, or nothing at all. */
export async function writeScript(
  context: Context,
  course: Course,
  steps: readonly PlanStep[],
  before: ReadonlySet<string>,
  after: ReadonlySet<string>,
  args: Args,
): Promise<string> {
  const { direction, isAtomic } = course;
  const { project } = context;
  const timeouts = timeoutsOf(context);
  const { script, tables } = newScript(context);
  const recorded: (PlanStep & { calls: RecordedStep[] })[] = [];
  for (const step of steps) {
    const { unrecordable, steps: calls } = await record(context, step, direction, args);
    recorded.push({ ...step, calls });
    if (unrecordable === undefined) continue;
    throw new RevgraphError(
      "needs-connection",
      `revision ${label(step.revision)} cannot be written as SQL, since it needs ${unrecordable}\n  ${displayPath(step.revision.path)}\n` +
        `Run that revision with \`revgraph ${direction}\`, and write scripts for the ranges before and after it.`,
    );
  }

  const imported =
    direction === "upgrade"
      ? steps.filter(({ revision, isAdopted }) => revision.typeormMigration !== undefined && !isAdopted)
      : [];
  for (const table of new Set(imported.map(({ revision }) => revision.typeormTable ?? "migrations"))) {
    script.add(new TypeormRecord(table).refuseAnyOf(imported.map(({ revision }) => revision.typeormMigration ?? "")));
  }
  recorded.forEach(({ revision, isAdopted, calls }, index) => {
    script.heading(`${isAdopted ? "adopt" : direction} ${revision.id}  ${revision.message}`.trim());
    const opens = !isAtomic || index === 0;
    if (revision.transaction) {
      if (opens) script.add(beginSql(timeouts));
      addInTransaction(script, calls, () => (isAtomic ? recorded.slice(index + 1).flatMap((it) => it.calls) : []));
    } else {
      for (const call of calls) addAlone(script, call, timeouts);
    }
    if (calls.some(({ change }) => change.kind === "execute" && mayChangeSession(change.sql))) {
      script.add(`${RESET_SESSION}; SET client_encoding = 'UTF8'${isAtomic ? `; ${limitsSql(timeouts)}` : ""}`);
    }
    if (!revision.transaction && opens) script.add(beginSql(timeouts));
    const duration = revision.transaction && !isAtomic && !isAdopted ? SCRIPT_DURATION : null;
    const isUpgrade = direction === "upgrade";
    script.add(
      isUpgrade
        ? tables.add(project.recordOf(revision), isAdopted ? "adopt" : direction, duration)
        : tables.remove(revision, direction, duration),
    );
    if (!isAdopted) for (const sql of typeormRecordSql(revision, isUpgrade)) script.add(sql);
    script.add(isAtomic && index < recorded.length - 1 ? CHECK_DEFERRED : COMMIT);
  });
  return scriptText(script, direction, course.graph, before, after);
}

/** @param following the calls of the later revisions in the same transaction */
function addInTransaction(script: Script, calls: readonly RecordedStep[], following: () => RecordedStep[]): void {
  calls.forEach(({ change, statements }, position) => {
    const isUsed =
      change.kind === "addEnumValue" &&
      [...calls.slice(position + 1), ...following()].some((call) => mayUse(call, change.value));
    for (const statement of isUsed ? addEnumValueByRebuilding(change) : statements) script.add(statement);
  });
}

function addAlone(script: Script, { statements }: RecordedStep, timeouts: Timeouts): void {
  // A step of several statements has to stay whole.
  const isWrapped = statements.length > 1;
  const isConcurrent = statements.some(({ sql }) => /\bconcurrently\b/i.test(sql));
  script.add(
    isWrapped ? beginSql(timeouts) : limitsSql({ ...timeouts, lock: isConcurrent ? 0 : timeouts.lock }, "SESSION"),
  );
  for (const statement of statements) script.add(statement);
  if (isWrapped) script.add(COMMIT);
}

/** A script cannot try the cheap way first, so a new enum value that may be used is added the safe way. */
function mayUse({ change, statements }: RecordedStep, value: string): boolean {
  if (change.kind === "addEnumValue") return false;
  if (change.kind === "alterColumn" && typeof change.patch.type === "object") return true;
  // A cast can bring it out of a text column.
  if (change.kind === "execute" && /::|\bcast\b/i.test(change.sql)) return true;
  const text = statements.map(({ sql, params, call }) => `${call?.args ?? sql} ${params ?? ""}`).join();
  return text.includes(value) || text.includes(value.replaceAll("'", "''"));
}
