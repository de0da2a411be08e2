import { deserialize, serialize } from "node:v8";
import { RevgraphError } from "@revgraph/core";
import type { Settings } from "../session/settings";
import type { Statement } from "../sql/statement";
import type { Step } from "../state/journal";

/** How a step is recognized when its revision resumes. Journals store these texts, so they can never change. */
export interface StepIdentity {
  readonly summary: string;
  /** What else has to be the same for a finished step to count. */
  details?(): string;
  /** The step may be started again after a lock timeout. */
  readonly isRepeatable: boolean;
  /** The step is known to write nothing. */
  readonly onlyReads?: boolean;
}

/** What a journal keeps of a step. */
export interface StepData<T> {
  readonly value?: T;
  /** What the step changed about the session, as from inside a function. */
  readonly settings?: Settings;
}

/** The first release stored the bare value, with no mark. */
const MARK = "2:";

export function fingerprintText(value: unknown): string {
  if (typeof value !== "object" || value === null) return String(value);
  return JSON.stringify(value, (_, inner) => (typeof inner === "bigint" ? String(inner) : inner));
}

export function identityOf(given: readonly Statement[]): StepIdentity {
  const statements = given.flatMap((it): Statement | [] =>
    it.knownAs === undefined ? it : it.knownAs === false ? [] : { sql: it.knownAs },
  );
  // V8 writes an array that `map` made in one of two ways, depending on whether the code has been optimized.
  const values = (params: readonly unknown[]): string => serialize([...params.map(fingerprintText)]).toString("base64");
  return {
    summary: statements.map(({ shown, sql }) => shown ?? sql).join("; "),
    details: () =>
      statements.map(({ call, sql, params }) => (call?.args.join() ?? sql) + (params ? values(params) : "")).join(),
    isRepeatable: true,
  };
}

/** Later versions of V8 read its format, and base64 fits a database of any encoding. */
export function pack(data: StepData<unknown>): string {
  return MARK + serialize(data).toString("base64");
}

export function unpack<T>(data: string | null = null): StepData<T> {
  if (data === null) return {};
  const stored: unknown = deserialize(Buffer.from(data.replace(MARK, ""), "base64"));
  return (data.startsWith(MARK) ? stored : { value: stored }) as StepData<T>;
}

export function changedError({ step, summary }: Step, how: string): RevgraphError {
  return new RevgraphError(
    "unfinished",
    `step ${step} has already run, and has changed since\n  It was: ${summary}\n  It ${how}\n` +
      "Put it back as it was. Or let the finished steps count as they are, with `revgraph settle --done`. " +
      "Or undo them by hand and start over, with `revgraph settle --forget`.",
  );
}

export function unknownOutcomeError({ step, summary }: Step): RevgraphError {
  return new RevgraphError(
    "unfinished",
    `step ${step} was under way when an earlier run stopped, and its outcome cannot be known\n  ${summary}\n` +
      "Look at the database. If the step took effect, run `revgraph settle --done`; to have it run again, `revgraph settle --redo`.",
  );
}
