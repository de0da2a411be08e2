import type { ScriptPlan } from "@revgraph/database";
import { sameName, type Change, type ObjectName } from "@revgraph/schema-diff";
import type { Form } from "../changes/form";
import { asAtStart, mayBreak, runsUsersSql, tablesMadeBy } from "./earlier-steps";
import { changesOf, type Passage } from "./passages";
import { rehearse, type BrokenForms } from "./rehearsal";

/**
 * Gives each passage the best form against which there is no evidence. That only spares the user a script that would
 * stop: what makes a form safe is its guard.
 * @param passages those of each part of the plan
 */
export async function chooseForms(plan: ScriptPlan, passages: readonly Passage[][]): Promise<Map<Passage, Form>> {
  const isOffered = ({ isPlain }: Form): boolean => !plan.prefersRoutines || !isPlain;
  const isInDoubt = ({ forms }: Passage): boolean => forms.some((it) => isOffered(it) && it.assumptions.length > 0);
  const doubts = new Map<Passage, { byEarlier: BrokenForms; onDatabase?: BrokenForms; made: readonly ObjectName[] }>();
  const earlier: Change[] = [];
  for (const passage of passages.flat()) {
    if (isInDoubt(passage)) {
      const byEarlier = passage.forms.map(({ assumptions }) => assumptions.some((it) => mayBreak(earlier, it)));
      const onDatabase = await brokenOnDatabase(plan, passage, earlier);
      doubts.set(passage, { byEarlier, onDatabase, made: earlier.some(runsUsersSql) ? [] : tablesMadeBy(earlier) });
    }
    for (const change of changesOf(passage)) earlier.push(change);
  }
  // The scratch database takes seconds to start, so it is asked only what nothing else can say.
  const isStartKnown = plan.catalog !== undefined || plan.start.applied.length === 0;
  const isWorthRehearsing = [...doubts.values()].some(({ byEarlier }) => !isStartKnown || byEarlier.includes(true));
  const rehearsed = isWorthRehearsing ? await rehearse(plan, passages) : undefined;

  const chosen = new Map<Passage, Form>();
  for (const passage of passages.flat()) {
    const { byEarlier, onDatabase, made = [] } = doubts.get(passage) ?? {};
    const onScratch = rehearsed?.get(passage);
    const isBroken = (place: number): boolean => Boolean((onScratch ?? byEarlier)?.[place] || onDatabase?.[place]);
    const isAsked = (onScratch ?? onDatabase) !== undefined;
    const form = passage.forms
      .filter((it, place) => isOffered(it) && !isBroken(place))
      .map((it) => withoutProved(it, made))
      .find(({ needsEvidence, assumptions }) => isAsked || !needsEvidence || assumptions.length === 0);
    if (form) chosen.set(passage, form);
  }
  return chosen;
}

async function brokenOnDatabase(
  { catalog }: ScriptPlan,
  passage: Passage,
  earlier: readonly Change[],
): Promise<BrokenForms | undefined> {
  const broken = await catalog?.brokenForms(changesOf(passage).map((change) => asAtStart(change, earlier)));
  // Other names can give other forms, and then the answers are not about these.
  return broken?.length === passage.forms.length ? broken : undefined;
}

/** @param made the tables that the script itself has made, with no SQL of the user's. They hold no surprise for a guard. */
function withoutProved(form: Form, made: readonly ObjectName[]): Form {
  const isMade = (table: ObjectName): boolean => made.some((it) => sameName(it, table));
  return { ...form, assumptions: form.assumptions.filter(({ tables }) => !(tables[0] && tables.every(isMade))) };
}
