import type { Backfill, Insertion, RawQuery, RawResult } from "@revgraph/database";
import { onlineHazardsOf, type Change, type Hazard, type Row } from "@revgraph/schema-diff";
import { statementsFor } from "../changes/statements";
import { Away, isTemporaryDrop } from "../online/away";
import { EarlierChanges } from "../online/earlier-changes";
import { formOf, plainly, writesRows } from "../online/forms";
import { evidentObstacle, refusal } from "../online/obstacles";
import { statementsIn, type Ask } from "../online/stage";
import { classify } from "../sql/classify";
import { printable, redact } from "../sql/passwords";
import type { Statement } from "../sql/statement";
import { RecordingSession } from "./recording-session";

/** Writes down an online revision, and refuses a step that has no online form. */
export class OnlineRecording extends RecordingSession {
  readonly isOnline = true;
  isRefused = false;
  /** Those that `apply` was given. */
  readonly changes: Change[] = [];
  private readonly earlier = new EarlierChanges();
  private readonly away = new Away();

  /** @param ask absent where there is no database, so that only the change itself can be judged */
  constructor(private readonly ask?: Ask) {
    super(false);
  }

  override get hazards(): Hazard[] {
    return onlineHazardsOf(this.earlier.all)
      .flat()
      .map(({ kind, message }) => ({ kind, message: redact(message) }));
  }

  override async apply(change: Change): Promise<void> {
    if (writesRows(change)) this.requireNoTriggerAway();
    // Before anything is awaited, so that calls under Promise.all keep their order.
    const foreseen = change.mayBlock ? undefined : this.earlier.foresee(change, this.ask);
    for (const statements of this.transactionsFor(change))
      this.steps.push({ change: { kind: "execute", sql: statements[0]?.sql ?? "" }, statements });
    this.changes.push(change);
    this.earlier.add(change);
    if (isTemporaryDrop(change)) this.away.add(change);
    this.away.follow(change);
    const obstacle = await foreseen;
    if (!obstacle) return;
    this.isRefused = true;
    throw refusal(obstacle);
  }

  override run(query: RawQuery): Promise<RawResult[]> {
    const parts = classify(query.sql);
    if (parts.some(({ touchesRows }) => touchesRows)) this.requireNoTriggerAway();
    if (parts.some(({ isSetting }) => !isSetting)) this.earlier.add({ kind: "execute", sql: query.sql });
    return super.run(query);
  }

  override insert(insertion: Insertion): Promise<Row[]> {
    this.requireNoTriggerAway();
    return super.insert(insertion);
  }

  override backfill(backfill: Backfill): Promise<void> {
    this.requireNoTriggerAway();
    return super.backfill(backfill);
  }

  private transactionsFor(change: Change): Statement[][] {
    if (isTemporaryDrop(change)) return [];
    const plain = this.away.withOwnDrop(plainly(change)).flatMap(statementsFor);
    const form = this.earlier.needsNoForm(change) || evidentObstacle(change) ? undefined : formOf(change);
    const facts = form ? form.assume(change) : null;
    if (!form || facts === null) return [plain];
    if (facts === undefined) {
      const step = plain.find(({ shown, sql }) => (shown ?? sql).startsWith("ALTER"));
      const need = change.kind === "addConstraint" ? "a name for the constraint" : "a live run";
      this.unrecordable ??= `${need}, for the online form of ${printable(step?.shown ?? step?.sql ?? change.kind, 80)}`;
      return [];
    }
    return form.course(change, facts).stages.map((stage) => {
      if (stage.kind === "concurrent") return [{ sql: stage.sql }];
      return stage.kind === "fill" ? [] : statementsIn(stage.statements);
    });
  }

  private requireNoTriggerAway(): void {
    try {
      this.away.requireNoTrigger();
    } catch (error) {
      this.isRefused = true;
      throw error;
    }
  }
}
