import { digest } from "@revgraph/core";
import { databaseErrorIn, isRefusal } from "@revgraph/database";
import type { Change } from "@revgraph/schema-diff";
import { statementsFor } from "../changes/statements";
import { selectJson, textRows, type Query, type Queryable, type Result } from "../connection/connection";
import { ServerError } from "../connection/server-error";
import type { OwnedSession } from "../session/owned-session";
import { SESSION_SETTINGS, setConfigs, type Settings } from "../session/settings";
import { beginsOrEnds, classify, type SqlPart } from "../sql/classify";
import type { Statement } from "../sql/statement";
import type { Journal, Step } from "../state/journal";
import { bareStatement } from "./bare-statement";
import { LiveSession, type Batch } from "./live-session";
import { retrying } from "./retry";
import { identityOf, pack, unknownOutcomeError, unpack, type StepIdentity } from "./step-entries";
import { StepSequence } from "./step-sequence";

const HAS_WRITTEN = "SELECT txid_current_if_assigned() IS NOT NULL";

/**
 * A revision with `transaction = false`. Each step commits together with its entry in the journal, so a second run
 * goes through the same code, gets the same results for the finished steps, and carries on after them.
 */
export class SteppedSession extends LiveSession {
  readonly isTransactional = false;
  private readonly database: Queryable = { send: (query) => this.send(query) };
  /** Steps that only read, or failed. They count once a step that may rest on them is done. */
  private readonly unwritten = new Map<number, Step>();
  /** The entry that the journal has for the present step. */
  private written?: Step;
  private settings: Settings = {};
  /** The user's function is running within a step, whose transaction its calls join. */
  private isInStep = false;
  private isInOwnTransaction = false;

  private constructor(
    session: OwnedSession,
    private readonly journal: Journal | undefined,
    private readonly sequence: StepSequence,
  ) {
    super(session);
  }

  /** @param journal absent on a scratch database, where nothing resumes */
  static async open(session: OwnedSession, journal: Journal | undefined): Promise<SteppedSession> {
    const past = (await journal?.read(session)) ?? [];
    const done = past.filter(({ state }) => state === "done").length;
    if (past.length > 0) session.link.host.note(`resuming ${journal?.revision} after ${done} finished steps`);
    const opened = new SteppedSession(session, journal, new StepSequence(past));
    await opened.changedSettings();
    await session.commit();
    return opened;
  }

  async apply(change: Change): Promise<void> {
    await this.statements(statementsFor(change));
  }

  override finish(): void {
    super.finish();
    if (this.isInOwnTransaction) throw new Error("it begins a transaction and does not commit it");
    this.sequence.requireNoneSkipped();
  }

  protected async runSql(query: Query): Promise<Result[]> {
    const parts = classify(query.sql);
    const results: Result[] = [];
    for (const part of parts) {
      const statement = parts.length === 1 ? query : { ...query, sql: part.sql };
      // These shape the session, so a run that resumes needs them again.
      const isUnrecorded = part.control !== undefined || part.isSetting;
      results.push(...(await (isUnrecorded ? this.unrecorded(statement, part) : this.statements([statement]))));
    }
    return results;
  }

  protected step<T>(identity: StepIdentity, work: (database: Queryable) => Promise<T>): Promise<T> {
    if (this.isInStep) return work(this.database);
    return this.numbered(identity, (entry) =>
      this.committing(identity, entry, () => this.within(() => work(this.database))),
    );
  }

  protected async batches<Checkpoint>(identity: StepIdentity, work: Batch<Checkpoint>): Promise<void> {
    if (this.isInStep) throw new Error("without a transaction, one backfill cannot run inside another");
    await this.numbered(identity, async (entry) => {
      const partial: Step = { ...entry, state: "partial", fingerprint: digest(identity.summary) };
      let checkpoint = unpack<Checkpoint>(this.written?.data).value;
      do {
        const batch = (): Promise<Checkpoint | undefined> => this.within(() => work(this.database, checkpoint));
        checkpoint = await this.committing(identity, (next) => (next === undefined ? entry : partial), batch);
      } while (checkpoint !== undefined);
    });
  }

  private unrecorded(statement: Query, part: SqlPart): Promise<Result[]> {
    const set = async (): Promise<Result[]> => {
      const results = await this.send(statement, true);
      if (part.isReset) await this.open.restoreKnownSettings();
      return results;
    };
    if (this.isInStep) {
      // TypeORM opens a transaction for each save. The step's own has to hold.
      const nested = { begin: "SAVEPOINT", commit: "RELEASE", rollback: "ROLLBACK TO" }[part.control as string];
      return nested ? this.send({ sql: `${nested} revgraph` }) : set();
    }
    return this.inTurn(async () => {
      if (part.control === "begin" && !this.isInOwnTransaction) {
        this.isInOwnTransaction = true;
        return (await this.send({ sql: `COMMIT; ${statement.sql}` })).slice(1);
      }
      if (this.isInOwnTransaction && (!beginsOrEnds(part) || part.staysOpen)) return set();
      this.isInOwnTransaction = false;
      const results = await this.alone(() => (beginsOrEnds(part) ? this.open.leaving(statement, "BEGIN") : set()));
      await this.changedSettings();
      return results;
    });
  }

  private async statements(statements: readonly Statement[]): Promise<Result[]> {
    if (this.isInStep) return this.sendAll(statements);
    const [first, second] = statements;
    if (!first) return [];
    const identity = identityOf(statements);
    const results = await this.numbered(identity, async (entry) => {
      if (this.written) return this.bare(first, entry);
      return this.committing(identity, entry, () => this.sendAll(statements)).catch((error: unknown) => {
        // The server knows best which statements cannot be in a transaction.
        if (!(error instanceof ServerError && error.refusedTransaction) || second || this.isInOwnTransaction)
          throw error;
        return this.bare(first, entry);
      });
    });
    // A step that the user has settled as done has no results.
    return results ?? [];
  }

  /** Gives what the step gave before, or runs it. */
  private numbered<T>(identity: StepIdentity, work: (entry: Step) => Promise<T>): Promise<T> {
    return this.inTurn(async () => {
      const { entry, earlier, change } = this.sequence.next(identity);
      if (change) this.refuse(change);
      if (earlier?.state === "done" || earlier?.state === "failed") return this.replay<T>(earlier);
      this.written = earlier;
      try {
        const value = await work(entry);
        const settings = this.isInOwnTransaction ? undefined : await this.changedSettings();
        if (settings) await this.note({ ...entry, data: pack({ value, settings }) });
        return value;
      } catch (error) {
        const failure = databaseErrorIn(error);
        if (failure?.code === "lock-lost" || failure?.code === "connection") this.refuse(failure);
        // If the revision catches this and goes on, the failure is part of its past. Tried again, the step might succeed.
        const { message, sqlState } = Object(error) as { message?: string; sqlState?: string };
        const data = pack({ value: { message: String(message), sqlState, code: sqlState } });
        this.unwritten.set(entry.step, { ...entry, state: "failed", data });
        throw error;
      }
    });
  }

  private async replay<T>({ state, data }: Step): Promise<T> {
    const { value, settings } = unpack<T>(data);
    if (state === "failed") throw Object.assign(new Error(), value);
    if (settings) {
      await this.alone(() => this.send({ sql: `SELECT ${setConfigs(settings).join(", ")}` }));
      await this.changedSettings();
    }
    return value as T;
  }

  /** Asks the server what has changed about the session since the last time. Null is a setting that was reset. */
  private async changedSettings(): Promise<Settings | undefined> {
    const before = this.settings;
    const after = (this.settings = await selectJson<Settings>(this.database, SESSION_SETTINGS));
    const names = Object.keys({ ...before, ...after }).filter((name) => before[name] !== after[name]);
    return names.length > 0 ? Object.fromEntries(names.map((name) => [name, after[name] ?? null])) : undefined;
  }

  private async within<T>(work: () => Promise<T>): Promise<T> {
    this.isInStep = true;
    return work().finally(() => (this.isInStep = false));
  }

  /** Runs a step, and commits it with its entry. */
  private committing<T>(
    identity: StepIdentity,
    entryFor: Step | ((value: T) => Step),
    work: () => Promise<T>,
  ): Promise<T> {
    const attempt = async (): Promise<T> => {
      if (!this.isInOwnTransaction) this.open.begin();
      const value = await work();
      const entry = { ...(typeof entryFor === "function" ? entryFor(value) : entryFor), data: pack({ value }) };
      const counts =
        entry.state === "partial" || this.written || (await textRows(this.database, HAS_WRITTEN))[0]?.[0] === "t";
      if (counts) await this.note(entry);
      else await this.noteLater(entry);
      return value;
    };
    if (this.isInOwnTransaction) return attempt();
    const once = (): Promise<T> => attempt().catch((error: unknown) => this.undo(error));
    return identity.isRepeatable ? retrying(this.session, once) : once();
  }

  /** Writes the entry, with the proof that this run may. Unless the revision has begun a transaction, that commits. */
  private async note(entry: Step): Promise<void> {
    const { journal, open, written } = this;
    const entries = [...new Map(this.unwritten).set(entry.step, entry).values()];
    const sql = journal ? open.asOurselves([journal.write(entries)], journal.proof(entry.step, written)) : "";
    if (this.isInOwnTransaction) {
      await this.send({ sql, shown: "record the step" });
    } else {
      await open.commit(sql);
      this.unwritten.clear();
    }
    this.written = entry;
  }

  private async noteLater(entry: Step): Promise<void> {
    if (!this.isInOwnTransaction) await this.open.commitUnrecorded();
    this.unwritten.set(entry.step, entry);
  }

  /** Work that is no step, in a transaction of its own. */
  private async alone<T>(work: () => Promise<T>): Promise<T> {
    try {
      const result = await work();
      if (!this.isInOwnTransaction) await this.open.commitUnrecorded();
      return result;
    } catch (error) {
      return this.undo(error);
    }
  }

  private async undo(error: unknown): Promise<never> {
    await this.open.rollBack();
    throw error;
  }

  /** A statement outside any transaction, between a note that it starts and one that it is done. */
  private async bare(statement: Statement, entry: Step): Promise<Result[]> {
    const bare = await bareStatement(statement.sql);
    if (bare.discardsSession)
      return this.open
        .reset()
        .then(() => this.note(entry))
        .then(() => []);
    const clearUp = async (before?: string): Promise<string> => {
      for (const [sql] of bare.clearUp ? await textRows(this.database, bare.clearUp(before)) : [])
        await this.open.outside({ sql: sql as string }, true);
      return (bare.probe && (await textRows(this.database, bare.probe))[0]?.[0]) ?? "";
    };
    const outcomeSince = async (before: string): Promise<string> => bare.outcome(before, await clearUp(before));
    const attempt = async (): Promise<Result[]> => {
      const outcome = this.written ? await outcomeSince(this.written.data ?? "") : "undone";
      if (outcome === "unknown") throw unknownOutcomeError(entry);
      if (outcome === "done") return [];
      const before = await clearUp();
      await this.note({ ...entry, state: "started", data: before });
      return this.open.outside(statement, bare.isConcurrent === true).catch(async (error: unknown) => {
        if (!isRefusal(error) || bare.commitsItself) throw error;
        const left = await outcomeSince(before);
        if (left !== "done") await this.withdraw(entry);
        throw error;
      });
    };
    const once = (): Promise<Result[]> => attempt().catch((error: unknown) => this.undo(error));
    const value = await (bare.commitsItself ? once() : retrying(this.session, once));
    await this.note({ ...entry, data: pack({ value }) });
    return value;
  }

  private async withdraw({ step }: Step): Promise<void> {
    const { journal, open } = this;
    if (journal) await open.commit(open.asOurselves([journal.withdraw()], journal.proof(step, this.written)));
    this.written = undefined;
  }
}
