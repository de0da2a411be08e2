import { isRefusal } from "@revgraph/database";
import { ServerError } from "../connection/server-error";
import { unpack } from "../run/step-entries";
import type { OwnedSession } from "../session/owned-session";
import type { Journal, Step } from "../state/journal";
import type { Cursor } from "./fill";
import type { Bequests } from "./index-extras";
import { claimTables, locksOn } from "./locks";
import { inShortTries } from "./short-tries";
import { statementsIn, type Course } from "./stage";

/** How far an online step has come. Journals store this. */
export interface StepProgress {
  /** Of the change, which must not be another when the step resumes. */
  readonly fingerprint: string;
  /** What the step found when it began. */
  readonly facts: unknown;
  /** The id of the stage that is next. */
  readonly stage: string;
  readonly cursor?: Cursor;
  /** The fingerprints of the later steps that this one had to bring forward. */
  readonly forward?: readonly string[];
  readonly bequests?: Bequests;
  /** What to run if the step is given up here. The revision's file may be gone by then. */
  readonly leaving: Course["undo"];
  /** The change has taken effect, and `leaving` only finishes its checks. */
  readonly isDecided: boolean;
}

/** Undefined for an entry of any other kind, such as that of a backfill. */
export function progressIn(step: Step | undefined): StepProgress | undefined {
  const value = step?.state === "partial" ? unpack<Partial<StepProgress>>(step.data).value : undefined;
  return value?.stage === undefined ? undefined : (value as StepProgress);
}

/** Removes what the step has made, together with its entry. */
export async function abandonStep(session: OwnedSession, journal: Journal | undefined, step: Step): Promise<void> {
  const { leaving, isDecided } = progressIn(step) ?? {};
  const forget = (sql: Course["undo"]): Promise<void> =>
    inShortTries(session, async (limitWaits) => {
      try {
        session.begin();
        const statements = sql ? [limitWaits, claimTables(locksOn(sql.table)), ...sql.statements] : [];
        for (const statement of statementsIn(statements)) await session.send(statement);
        await session.commit(
          journal && session.asOurselves([journal.remove(step.step)], journal.proof(step.step, step)),
        );
      } catch (error) {
        await session.rollBack();
        throw error;
      }
    });
  await forget(leaving).catch((error: unknown) => {
    if (!isDecided || !isRefusal(error) || (error instanceof ServerError && error.isPassing)) throw error;
    session.link.host.warn(`A foreign key stays NOT VALID, until op.validateConstraint: ${error.message}`);
    return forget(undefined);
  });
}
