import { digest } from "@revgraph/core";
import { printable } from "../sql/passwords";
import type { Step } from "../state/journal";
import { changedError, type StepIdentity } from "./step-entries";

/** Numbers a revision's steps as they come, and holds each against what an earlier run wrote in its place. */
export class StepSequence {
  private count = 0;
  private readonly past: ReadonlyMap<number, Step>;
  /** Finished steps in whose place the file now has others. */
  private readonly displaced: Step[] = [];

  constructor(past: readonly Step[]) {
    this.past = new Map(past.map((step) => [step.step, step]));
  }

  /** @returns with `change` set if the past no longer matches the file */
  next(identity: StepIdentity): { entry: Step; earlier?: Step; change?: Error } {
    const { summary } = identity;
    const step = ++this.count;
    const fingerprint = fingerprintOf(identity);
    const entry: Step = { step, summary: printable(summary, 200), fingerprint, state: "done", data: null };
    const earlier = this.past.get(step);
    const isRenamed = earlier?.summary !== entry.summary;
    if (earlier?.fingerprint && earlier.fingerprint !== (earlier.state === "partial" ? digest(summary) : fingerprint))
      return {
        entry,
        change: changedError(earlier, isRenamed ? `is now: ${entry.summary}` : "now has other values or other code"),
      };
    if (earlier?.fingerprint === null && isRenamed) this.displaced.push(earlier);
    const moved = this.displaced.find((it) => it.summary === entry.summary);
    return {
      entry,
      earlier,
      change: moved && changedError(moved, `is now step ${step}, and steps are told by their place`),
    };
  }

  /** Whether an earlier run had this very step in the next place. */
  isNext(identity: StepIdentity): boolean {
    return this.past.get(this.count + 1)?.fingerprint === fingerprintOf(identity);
  }

  requireNoneSkipped(): void {
    const skipped = [...this.past.values()].find(({ step }) => step > this.count);
    if (skipped) throw changedError(skipped, "is gone");
  }
}

export function fingerprintOf({ summary, details }: StepIdentity): string {
  return digest(summary + (details?.() ?? ""));
}
