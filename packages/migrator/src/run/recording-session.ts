import { hazardsOf, type Change, type Hazard } from "@revgraph/schema-diff";
import { classify, statementsFor, type Query, type Result, type ServerInfo, type Statement } from "../backend";
import { ownTransactionError, type Session, type StepIdentity } from "./session";

export interface RecordedStep {
  readonly change: Change;
  readonly statements: readonly Statement[];
}

/** Writes down what a revision would do, for `--sql` and `--dry-run`. */
export class RecordingSession implements Session {
  readonly isLive = false;
  readonly server: ServerInfo = { version: "15.0", schema: "public" };
  readonly steps: RecordedStep[] = [];
  /** The first thing that cannot be written down. */
  unrecordable?: string;
  /** The steps after it are unknown. */
  isCutShort = false;
  private violation?: Error;
  private isInOwnTransaction = false;

  constructor(readonly isTransactional: boolean) {}

  get hazards(): Hazard[] {
    return hazardsOf(this.steps.map(({ change }) => change)).flat();
  }

  async apply(change: Change, statements: readonly Statement[] = statementsFor(change)): Promise<void> {
    this.steps.push({ change, statements });
  }

  async run(query: Query, wants: "nothing" | "rows" | "whatever it returns"): Promise<Result[]> {
    const parts = classify(query.sql);
    const control = parts.findLast((part) => part.control === "begin" || part.control === "end");
    if (control && this.isTransactional) throw (this.violation = ownTransactionError(control.sql));
    if (control) this.isInOwnTransaction = control.control === "begin";
    if (wants === "rows" || (wants !== "nothing" && parts.some(({ returnsRows }) => returnsRows))) {
      this.requireRows(`the rows of ${query.sql.trim().replace(/\s+/g, " ").slice(0, 80)}`);
    }
    await this.apply({ kind: "execute", sql: query.sql }, [query]);
    return [];
  }

  async step<T>({ summary }: StepIdentity): Promise<T> {
    this.requireRows(`the result of ${summary}`);
  }

  async batches({ summary }: StepIdentity): Promise<void> {
    this.unrecordable ??= `rows, for the ${summary}`;
  }

  finish(): void {
    if (this.violation) throw this.violation;
    if (this.isInOwnTransaction) throw new Error("it begins a transaction and does not commit it");
  }

  requireRows(what: string): never {
    this.unrecordable ??= what;
    this.isCutShort = true;
    throw new Error(`it needs ${what}`);
  }
}
