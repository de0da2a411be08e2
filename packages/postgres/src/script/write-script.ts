import { hash } from "node:crypto";
import type { Change } from "@revgraph/schema-diff";
import type { Limits, ScriptPlan } from "@revgraph/database";
import { addEnumValueByRebuilding } from "../changes/enum";
import { bareStatement } from "../run/bare-statement";
import type { RecordedStep, RecordingSession } from "../run/recording-session";
import { MigrationLock } from "../session/lock";
import * as settings from "../session/settings";
import { beginsOrEnds, classify } from "../sql/classify";
import { dollarQuoted, literal } from "../sql/quote";
import { perform, type Routine } from "../sql/statement";
import { STATE_FORMAT, StateTables } from "../state/state-tables";
import { TypeormRecord } from "../state/typeorm-record";
import { comment, define, defineRoutine, defineRun, PsqlScript, type Piece } from "./psql-script";
import { withLiterals } from "./with-literals";

type Part = ScriptPlan["parts"][number];

/** The milliseconds since the transaction began. */
const DURATION = "(extract(epoch FROM clock_timestamp() - now()) * 1000)::bigint";
const [RESET, KNOWN_SETTINGS] = [{ variable: "reset" }, { variable: "known_settings" }];

/** The changes that hold no value and no expression. */
const WITHOUT_VALUES: readonly Change["kind"][] = [
  "createSchema",
  "createExtension",
  "createEnum",
  "addEnumValue",
  "setTableComment",
  "dropSchema",
  "dropExtension",
  "dropEnum",
  "dropTable",
  "dropColumn",
  "dropConstraint",
  "dropIndex",
  "dropView",
  "renameEnum",
  "renameTable",
  "renameColumn",
  "renameConstraint",
  "renameIndex",
];

/** A script that does what the live run does, from the same SQL. */
export async function writeScript(plan: ScriptPlan): Promise<string> {
  const { parts, isAtomic, limits } = plan;
  const tables = new StateTables(plan.stateSchema, true);
  const script = new PsqlScript();
  const routines = new Set<Routine>();
  const record = ({ record: changes }: Part, duration?: string): Piece[] => [
    { variable: "as_revgraph" },
    ...changes.map((change) => tables.write(change, duration)),
    { variable: "as_before" },
  ];
  for (const group of isAtomic ? [parts].filter(({ length }) => length > 0) : parts.map((part) => [part])) {
    script.heading(group.map(({ title, message = "" }) => `${title}  ${message}`.trim()).join("\n"));
    const work: Piece[] = [];
    for (const [index, part] of group.entries()) {
      const isStepwise = part.recording?.isTransactional === false;
      const steps = isStepwise
        ? stepsOf(part)
        : withUsableEnumValues(stepsOf(part), () => group.slice(index + 1).flatMap(stepsOf));
      for (const routine of routinesOf(steps)) routines.add(routine);
      if (index === 0) script.add(RESET);
      else work.push({ variable: "check_deferred" }, RESET);
      if (isAtomic) work.push({ comment: part.title });
      if (isStepwise) await addSteps(script, steps, limits);
      else for (const piece of inTransaction(steps)) work.push(piece);
      work.push(...record(part, isStepwise || isAtomic ? undefined : DURATION));
    }
    script.addRetried(["BEGIN", ...work, "COMMIT"]);
  }
  const end = "DO $$ BEGIN PERFORM pg_advisory_unlock_all(); END $$;";
  return [...opening(plan, tables), ...[...routines].map(defineRoutine), ...script.lines, "", end, ""].join("\n");
}

function stepsOf({ recording }: Part): RecordedStep[] {
  return (recording as RecordingSession | undefined)?.steps ?? [];
}

function routinesOf(steps: readonly RecordedStep[]): Routine[] {
  return [...new Set(steps.flatMap(({ statements }) => statements.flatMap(({ call }) => call?.routine ?? [])))];
}

function inTransaction(steps: readonly RecordedStep[]): Piece[] {
  return steps.flatMap(({ change, statements }): readonly Piece[] =>
    change.kind === "execute" && classify(change.sql).some(({ isReset }) => isReset)
      ? [...statements, KNOWN_SETTINGS]
      : statements,
  );
}

/**
 * A script cannot try the cheap way first, so a new enum value that may be used is added the safe way.
 * @param following the steps of the later revisions in the same transaction
 */
function withUsableEnumValues(steps: readonly RecordedStep[], following: () => RecordedStep[]): RecordedStep[] {
  return steps.map(({ change, statements }, position) => {
    const isUsed =
      change.kind === "addEnumValue" && [...steps.slice(position + 1), ...following()].some(mayUseEnumValue);
    return { change, statements: isUsed ? addEnumValueByRebuilding(change) : statements };
  });
}

function mayUseEnumValue({ change }: RecordedStep): boolean {
  if (change.kind === "addColumn") return (change.column.default ?? change.column.generated) !== undefined;
  return !WITHOUT_VALUES.includes(change.kind);
}

/** For a revision without a transaction. */
async function addSteps(script: PsqlScript, steps: readonly RecordedStep[], limits: Limits): Promise<void> {
  let isInOwnTransaction = false;
  for (const { statements } of steps) {
    const [first, second] = statements;
    if (!first) continue;
    if (second || first.call) {
      if (isInOwnTransaction) script.add(...statements);
      else script.addRetried(["BEGIN", ...statements, "COMMIT"]);
      continue;
    }
    for (const part of classify(first.params?.length ? withLiterals(first.sql, first.params) : first.sql)) {
      if (isInOwnTransaction || part.control || part.isSetting) script.add(part.sql);
      else await addStatement(script, part.sql, limits);
      if (part.isReset) script.add(KNOWN_SETTINGS);
      if (beginsOrEnds(part)) isInOwnTransaction = part.staysOpen;
    }
  }
}

async function addStatement(script: PsqlScript, sql: string, limits: Limits): Promise<void> {
  const { isConcurrent, commitsItself, discardsSession, clearUp } = await bareStatement(sql);
  if (discardsSession) return script.add(RESET);
  if (!isConcurrent) return commitsItself ? script.add(sql) : script.addRetried([sql]);
  const { before, after } = settings.withoutLockTimeout(limits);
  script.add(before);
  // A failed try leaves an invalid index, which the next run of the script drops. Within one run there is no second try.
  if (clearUp) script.lines.push(`${clearUp()} \\gexec`);
  script.add(sql, after);
}

function opening({ title, start, limits, parts, isAtomic }: ScriptPlan, tables: StateTables): string[] {
  const { meta, revisions, steps } = tables;
  const lock = new MigrationLock(tables.schema);
  const guard = `BEGIN
  IF (SELECT max(format) FROM ${meta}) > ${STATE_FORMAT} THEN RAISE 'the state tables are from a newer revgraph'; END IF;
  IF EXISTS (SELECT FROM ${steps}) THEN RAISE 'a revision is unfinished' USING HINT = 'See revgraph current.'; END IF;
  IF (SELECT md5(coalesce(string_agg(id, ' ' ORDER BY id COLLATE "C"), '')) FROM ${revisions}) <> '${hash("md5", start.applied.toSorted().join(" "))}' THEN
    RAISE 'this script starts from %, and the database is not there', ${literal(start.name)} USING HINT = 'See revgraph current, and write the script again.';
  END IF;
END`;
  const imported = parts
    .filter(({ recording }) => recording)
    .flatMap(({ record }) => record.flatMap((it) => (it.action === "typeorm" && it.isApplied ? it : [])));
  const notYetRun = [...new Set(imported.map(({ table }) => table))].map(
    (table) => `${new TypeormRecord(table).refuseAnyOf(imported.map(({ name }) => name))};`,
  );
  const home = { user: "%1$L", role: "%2$L", searchPath: "%3$L" };
  const homeValues = ":'revgraph_user', :'revgraph_role', :'revgraph_path'";
  const known = `${settings.setUnsetSql(settings.knownSettings(limits, home.searchPath))};\n${settings.STOP_WITH_CLIENT}`;
  const reset = `RESET ALL; ${settings.DISCARD_OBJECTS};\n${perform(settings.goHome(home, false), lock.releaseOthers)}`;
  const { before, after } = settings.asOurselves(home, lock.hold);
  return [
    ...comment(`${title}\nRun it with psql, on a direct connection: psql -f <this file> <url>`),
    "\\set ON_ERROR_STOP on",
    "\\pset tuples_only on",
    "SET client_encoding = 'UTF8'; SET standard_conforming_strings = on; SET statement_timeout = 0;",
    "",
    "-- Take the lock, and stop unless the database is where this script starts.",
    "BEGIN ISOLATION LEVEL READ COMMITTED;",
    `DO ${dollarQuoted(`BEGIN\n  IF NOT ${lock.take} THEN RAISE 'another revgraph run is under way'; END IF;\nEND`)};`,
    `${tables.create()};`,
    `DO ${dollarQuoted(guard)};`,
    ...notYetRun,
    "COMMIT;",
    "",
    "-- Each revision starts from the same session, and its record is written under the script's own role and lock.",
    `SELECT session_user AS user, current_setting('role') AS role, ${settings.FIXED_SEARCH_PATH} AS path \\gset revgraph_`,
    define(KNOWN_SETTINGS.variable, known, homeValues),
    `${define(RESET.variable, reset, homeValues)}\n\\set revgraph_reset :revgraph_reset :revgraph_known_settings`,
    define("as_revgraph", before, homeValues),
    define("as_before", after),
    ...(isAtomic ? [define("check_deferred", settings.CHECK_DEFERRED)] : []),
    "",
    "-- :revgraph_run sends the statements that stand quoted before it, and sends them again after a lock timeout.",
    ...defineRun(limits),
  ];
}
