import { setImmediate as nextTurn } from "node:timers/promises";
import type { Blame } from "@revgraph/database";
import type { Change } from "@revgraph/schema-diff";
import { joins, type ColumnStep } from "../changes/column-batch";
import { addEnumValueByRebuilding } from "../changes/enum";
import { BROKEN_ASSUMPTION, guarded } from "../changes/form";
import { formsOf } from "../changes/forms";
import type { Query, Queryable, Result } from "../connection/connection";
import { ServerError } from "../connection/server-error";
import type { OwnedSession } from "../session/owned-session";
import { beginsOrEnds, classify, ownTransactionError, type SqlPart } from "../sql/classify";
import type { Statement } from "../sql/statement";
import { LiveSession, type Batch } from "./live-session";
import { Savepoints } from "./savepoints";
import type { StepIdentity } from "./step-entries";

interface HeldCall {
  readonly change: ColumnStep;
  readonly blame: Blame;
}

const COLUMN_KINDS: readonly Change["kind"][] = ["addColumn", "alterColumn", "renameColumn"];

/** A revision inside a transaction that the runner opens and commits. */
export class TransactionSession extends LiveSession {
  readonly isTransactional = true;
  /** Column changes that wait for the next call, which may share their rewrite of the table. */
  private readonly held: HeldCall[] = [];
  private readonly savepoints = new Savepoints();

  /** @param enums `rebuilds` once the transaction has turned out to use a value that it adds */
  constructor(
    session: OwnedSession,
    private readonly enums: { isValueAdded: boolean; readonly rebuilds: boolean },
  ) {
    super(session);
  }

  async apply(change: Change, blame?: Blame): Promise<void> {
    this.enums.isValueAdded ||= change.kind === "addEnumValue";
    await super.inTurn(async () => {
      if (this.held.length > 0 && !(blame && joins(this.batch, change))) await this.sendHeld();
      // Within a savepoint the revision can catch a failure and go on, so the call itself has to throw it.
      if (!blame || this.savepoints.isAnyOpen || !joins(this.batch, change)) return this.sendChanges([change]);
      // These throw if the revision is over, or if the change cannot be written.
      void this.usable;
      this.statementsOf(change);
      this.held.push({ change, blame });
      // A call that nobody awaits is told by its being unfinished when the revision returns.
      await nextTurn();
    });
  }

  async flush(): Promise<void> {
    if (this.held.length > 0) await super.inTurn(() => this.sendHeld());
  }

  override finish(): void {
    super.finish();
    if (this.lastFailure) throw this.lastFailure;
    if (this.held.length > 0) throw new Error("it returned before a change was made. Put `await` before each call");
  }

  /** Whatever else runs finds the changes before it made. */
  protected override inTurn<T>(work: () => Promise<T>): Promise<T> {
    return super.inTurn(() => (this.held.length > 0 ? this.sendHeld().then(work) : work()));
  }

  private get batch(): ColumnStep[] {
    return this.held.map(({ change }) => change);
  }

  /** Their calls have returned, so no `catch` around a later call may swallow a failure. */
  private async sendHeld(): Promise<void> {
    const calls = this.held.splice(0);
    let place = 0;
    try {
      await this.sendChanges(
        calls.map(({ change }) => change),
        (it) => (place = it),
      );
    } catch (error) {
      calls[place]?.blame(error);
      this.refuse(error as Error);
    }
  }

  /** Where no form will do, each change goes by itself, which also shows which of them fails. */
  private async sendChanges(changes: readonly Change[], onSingle?: (place: number) => void): Promise<void> {
    await this.fenced(changes, async () => {
      if (await this.tryForms(changes)) return;
      for (const [place, change] of changes.entries()) {
        onSingle?.(place);
        await this.sendWatched([change], this.statementsOf(change));
      }
    });
  }

  /** Sends what a script would hold. Gives false, with nothing changed, if no form applies or one fails. */
  private async tryForms(changes: readonly Change[]): Promise<boolean> {
    // For other kinds a form only spares the reader a routine.
    if (!changes.every(({ kind }) => COLUMN_KINDS.includes(kind))) return false;
    for (const form of formsOf(changes).filter(({ needsEvidence }) => !needsEvidence)) {
      await this.send({ sql: "SAVEPOINT revgraph_form" });
      try {
        await this.sendWatched(changes, [...guarded(form), { sql: "RELEASE revgraph_form" }]);
        return true;
      } catch (error) {
        if (!(error instanceof ServerError) || error.code !== "database" || error.isLockConflict || error.isCancelled)
          throw error;
        await this.send({ sql: "ROLLBACK TO revgraph_form; RELEASE revgraph_form" });
        if (error.sqlState !== BROKEN_ASSUMPTION) break;
      }
    }
    return false;
  }

  private sendWatched([first, ...rest]: readonly Change[], statements: readonly Statement[]): Promise<Result[]> {
    return first
      ? this.policies.aroundChange(first, () => this.sendWatched(rest, statements))
      : this.sendAll(statements);
  }

  private statementsOf(change: Change): Statement[] {
    return change.kind === "addEnumValue" && this.enums.rebuilds
      ? addEnumValueByRebuilding(change)
      : this.statementsFor(change);
  }

  protected runSql(query: Query): Promise<Result[]> {
    const parts = classify(query.sql);
    const control = parts.find(beginsOrEnds);
    if (control) this.refuse(ownTransactionError(control));
    return this.inTurn(async () => {
      // The known settings have to be back before the statement that follows a RESET.
      const needsEach =
        parts.length > 1 &&
        (this.fence || parts.some(({ isReset }) => isReset) || (await this.policies.needsEach(parts)));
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
    this.savepoints.follow(parts);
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
