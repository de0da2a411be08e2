import type { Limits, ScriptPlan } from "@revgraph/database";
import { guarded } from "../changes/form";
import { bareStatement } from "../run/bare-statement";
import type { RecordedStep, RecordingSession } from "../run/recording-session";
import * as settings from "../session/settings";
import { beginsOrEnds, classify } from "../sql/classify";
import type { Statement } from "../sql/statement";
import { StateTables } from "../state/state-tables";
import { chooseForms } from "./choose-forms";
import { withUsableEnumValues } from "./enum-values";
import { AS_BEFORE, AS_REVGRAPH, fixedSession, KNOWN_SETTINGS, opening, RESET, resettableSession } from "./opening";
import { passagesOf, type Passage } from "./passages";
import { define, defineRoutine, defineRun, PsqlScript, type Piece } from "./psql-script";
import { mayChangeSession } from "./session-changes";
import { withLiterals } from "./with-literals";

type Part = ScriptPlan["parts"][number];

/** A part, as it is written. */
interface Section extends Part {
  readonly isStepwise: boolean;
  readonly changesSession: boolean;
  readonly steps: readonly WrittenStep[];
}

interface WrittenStep {
  readonly statements: readonly Statement[];
  /** It brings back the server's value of a setting. */
  readonly resets: boolean;
}

/** The milliseconds since the transaction began. */
const DURATION = "(extract(epoch FROM clock_timestamp() - now()) * 1000)::bigint";
const CHECK_DEFERRED = { variable: "check_deferred" };

/** A script that does what the live run does, from the same SQL. */
export async function writeScript(plan: ScriptPlan): Promise<string> {
  const { isAtomic, limits } = plan;
  const tables = new StateTables(plan.stateSchema, true);
  const sections = await sectionsOf(plan);
  const isResettable = sections.some(({ changesSession }) => changesSession);
  const script = new PsqlScript();
  let needsReset = isResettable;
  for (const group of isAtomic ? [sections].filter(({ length }) => length > 0) : sections.map((it) => [it])) {
    script.heading(group.map(({ title, message = "" }) => `${title}  ${message}`.trim()).join("\n"));
    const work: Piece[] = [];
    for (const [index, { title, record, isStepwise, changesSession, steps }] of group.entries()) {
      if (index > 0) work.push(CHECK_DEFERRED, ...(needsReset ? [RESET] : []));
      else if (needsReset) script.add(RESET);
      needsReset = changesSession;
      if (isAtomic) work.push({ comment: title });
      if (isStepwise) await addSteps(script, steps, limits);
      else for (const piece of inTransaction(steps)) work.push(piece);
      const written = record.map((change) => tables.write(change, isStepwise || isAtomic ? undefined : DURATION));
      for (const piece of changesSession ? [AS_REVGRAPH, ...written, AS_BEFORE] : written) work.push(piece);
    }
    script.addTransaction(work);
  }
  const statements = sections.flatMap(({ steps }) => steps.flatMap((step) => step.statements));
  return [
    ...opening(plan, tables),
    ...(isResettable ? resettableSession(plan, tables) : fixedSession(plan)),
    ...(isAtomic && sections.length > 1 ? [define(CHECK_DEFERRED.variable, settings.checkDeferred())] : []),
    ...defineRun(limits),
    ...[...new Set(statements.flatMap(({ call }) => call?.routine ?? []))].map(defineRoutine),
    ...script.lines,
    "DO $$ BEGIN PERFORM pg_advisory_unlock_all(); END $$;",
    "",
  ].join("\n");
}

async function sectionsOf(plan: ScriptPlan): Promise<Section[]> {
  const { parts, isAtomic } = plan;
  const isStepwise = ({ recording }: Part): boolean => recording?.isTransactional === false;
  const passages = parts.map((part, index) => {
    const following = (): RecordedStep[] => (isAtomic ? parts.slice(index + 1).flatMap(stepsOf) : []);
    const steps = isStepwise(part) ? stepsOf(part) : withUsableEnumValues(stepsOf(part), following);
    return passagesOf(steps, !isStepwise(part));
  });
  const forms = await chooseForms(plan, passages);
  const write = (passage: Passage): WrittenStep[] => {
    const form = forms.get(passage);
    if (form) return [{ statements: guarded(form), resets: false }];
    return passage.steps.map(({ change, statements }) => ({
      statements,
      resets: change.kind === "execute" && classify(change.sql).some(({ isReset }) => isReset),
    }));
  };
  return parts.map((part, index) => ({
    ...part,
    isStepwise: isStepwise(part),
    changesSession: stepsOf(part).some(({ change }) => mayChangeSession(change)),
    steps: passages[index]?.flatMap(write) ?? [],
  }));
}

function stepsOf({ recording }: Part): RecordedStep[] {
  return (recording as RecordingSession | undefined)?.steps ?? [];
}

function inTransaction(steps: readonly WrittenStep[]): Piece[] {
  return steps.flatMap(({ statements, resets }): readonly Piece[] =>
    resets ? [...statements, KNOWN_SETTINGS] : statements,
  );
}

/** For a revision without a transaction. */
async function addSteps(script: PsqlScript, steps: readonly WrittenStep[], limits: Limits): Promise<void> {
  let isInOwnTransaction = false;
  for (const { statements } of steps) {
    const [first, second] = statements;
    if (!first) continue;
    if (second || first.call) {
      if (isInOwnTransaction) script.add(...statements);
      else script.addTransaction(statements);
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
