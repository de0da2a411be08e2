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
  next({ summary, details }: StepIdentity): { entry: Step; earlier?: Step; change?: Error } {
    const step = ++this.count;
    const fingerprint = digest(summary + (details?.() ?? ""));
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

  requireNoneSkipped(): void {
    const skipped = [...this.past.values()].find(({ step }) => step > this.count);
    if (skipped) throw changedError(skipped, "is gone");
  }
}
