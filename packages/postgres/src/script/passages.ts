import type { Change } from "@revgraph/schema-diff";
import { joins, type ColumnStep } from "../changes/column-batch";
import type { Form } from "../changes/form";
import { formsOf } from "../changes/forms";
import type { RecordedStep } from "../run/recording-session";

/** Steps that a script writes as one: a single step, or column changes that share a rewrite. */
export interface Passage {
  readonly steps: readonly RecordedStep[];
  /** Those that may stand in for the steps' own statements, the best first. */
  readonly forms: readonly Form[];
}

export const changesOf = ({ steps }: Pick<Passage, "steps">): Change[] => steps.map(({ change }) => change);

/** Cuts a revision's steps where the live run does. */
export function passagesOf(steps: readonly RecordedStep[], isTransactional: boolean): Passage[] {
  const groups: RecordedStep[][] = [];
  let batch: ColumnStep[] = [];
  for (const step of steps) {
    const { change } = step;
    if (batch.length > 0 && joins(batch, change)) {
      batch.push(change);
      groups.at(-1)?.push(step);
    } else {
      batch = isTransactional && joins([], step.change) ? [step.change] : [];
      groups.push([step]);
    }
  }
  // A script does not resume, so no guard may stop it between two steps that commit.
  const isAllowed = ({ assumptions }: Form): boolean => isTransactional || assumptions.length === 0;
  return groups.map((group) => ({ steps: group, forms: formsOf(changesOf({ steps: group })).filter(isAllowed) }));
}
