import type { Change } from "@revgraph/schema-diff";
import { addEnumValueByRebuilding } from "../changes/enum";
import type { Query, Queryable, Result } from "../connection/connection";
import type { OwnedSession } from "../session/owned-session";
import { beginsOrEnds, classify, ownTransactionError, type SqlPart } from "../sql/classify";
import { LiveSession, type Batch } from "./live-session";
import type { StepIdentity } from "./step-entries";

/** A revision inside a transaction that the runner opens and commits. */
export class TransactionSession extends LiveSession {
  readonly isTransactional = true;

  /** @param enums `rebuilds` once the transaction has turned out to use a value that it adds */
  constructor(
    session: OwnedSession,
    private readonly enums: { isValueAdded: boolean; readonly rebuilds: boolean },
  ) {
    super(session);
  }

  async apply(change: Change): Promise<void> {
    this.enums.isValueAdded ||= change.kind === "addEnumValue";
    const statements =
      change.kind === "addEnumValue" && this.enums.rebuilds
        ? addEnumValueByRebuilding(change)
        : this.statementsFor(change);
    await this.inTurn(() => this.policies.aroundChange(change, () => this.sendAll(statements)));
  }

  override finish(): void {
    super.finish();
    if (this.lastFailure) throw this.lastFailure;
  }

  protected runSql(query: Query): Promise<Result[]> {
    const parts = classify(query.sql);
    const control = parts.find(beginsOrEnds);
    if (control) this.refuse(ownTransactionError(control));
    return this.inTurn(async () => {
      // The known settings have to be back before the statement that follows a RESET.
      const needsEach =
        parts.length > 1 && (parts.some(({ isReset }) => isReset) || (await this.policies.needsEach(parts)));
      if (!needsEach) return this.sendParts(query, parts);
      const results: Result[] = [];
      for (const part of parts) results.push(...(await this.sendParts({ ...query, sql: part.sql }, [part])));
      return results;
    });
  }

  private async sendParts(query: Query, parts: readonly SqlPart[]): Promise<Result[]> {
    const results = await this.sendUsers(query, parts);
    // The server has the last word, should it have read the text differently.
    if (!this.session.connection.inTransaction || results.some(({ command }) => command === "COMMIT"))
      this.refuse(
        new Error("it ended its own transaction, so its earlier statements may have been committed without a record"),
      );
    if (parts[0]?.isReset) await this.usable.restoreKnownSettings();
    return results;
  }

  protected step<T>(_identity: StepIdentity, work: (database: Queryable) => Promise<T>): Promise<T> {
    return work({ send: (query) => this.inTurn(() => this.send(query)) });
  }

  protected batches<Checkpoint>(identity: StepIdentity, work: Batch<Checkpoint>): Promise<void> {
    return this.step(identity, async (database) => {
      let checkpoint: Checkpoint | undefined;
      do checkpoint = await work(database, checkpoint);
      while (checkpoint !== undefined);
    });
  }
}
