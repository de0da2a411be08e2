import type { ScriptPlan, Session } from "@revgraph/database";
import { brokenFormsSql } from "../changes/form";
import type { RecordedStep } from "../run/recording-session";
import type { Passage } from "./passages";

/** For each of a passage's forms, whether one of its assumptions is false. */
export type BrokenForms = readonly boolean[];

/** Runs the steps on the scratch database, and asks each guard on the way. Leaves out the passages that could not run there. */
export async function rehearse(plan: ScriptPlan, passages: readonly Passage[][]): Promise<Map<Passage, BrokenForms>> {
  const found = new Map<Passage, BrokenForms>();
  await plan.rehearse?.(async (part, session) => {
    for (const passage of passages[part] ?? []) {
      const broken = await ask(session, passage);
      for (const step of passage.steps) await replay(session, step);
      found.set(passage, broken);
    }
  });
  return found;
}

async function ask(session: Session, { forms }: Passage): Promise<BrokenForms> {
  if (forms.length === 0) return [];
  const [result] = await session.run({ sql: `${brokenFormsSql(forms)} AS broken`, wants: "rows" });
  return result?.rows[0]?.broken as BrokenForms;
}

async function replay(session: Session, { change, statements }: RecordedStep): Promise<void> {
  // A recording has the values of these only in their statements.
  if (change.kind !== "execute" && change.kind !== "insertRows") return session.apply(change);
  for (const { sql, params } of statements) await session.run({ sql, params, wants: "nothing" });
}
