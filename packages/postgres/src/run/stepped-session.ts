import { AsyncLocalStorage } from "node:async_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { digest } from "@revgraph/core";
import { databaseErrorIn, isRefusal } from "@revgraph/database";
import type { Change } from "@revgraph/schema-diff";
import { selectJson, textRows, type Query, type Queryable, type Result } from "../connection/connection";
import { ServerError } from "../connection/server-error";
import type { OwnedSession } from "../session/owned-session";
import { sessionSettings, setConfigs, type Settings } from "../session/settings";
import { beginsOrEnds, classify, type SqlPart } from "../sql/classify";
import type { Statement } from "../sql/statement";
import type { Journal, Step } from "../state/journal";
import { bareStatement } from "./bare-statement";
import { LiveSession, type Batch } from "./live-session";
import { retrying } from "./retry";
import { changedError, identityOf, pack, unknownOutcomeError, unpack, type StepIdentity } from "./step-entries";
import { StepSequence } from "./step-sequence";

/** What any other command writes may be on another server, of which this one keeps no account. */
const READING_COMMANDS = ["SELECT", "SHOW", "EXPLAIN", "FETCH"];
/** A row for the transaction if it has written, and for each open savepoint that has. */
const WRITING_LEVELS = "SELECT FROM pg_locks WHERE locktype = 'transactionid' AND pid = pg_backend_pid()";

/**
 * A revision with `transaction = false`. Each step commits together with its entry in the journal, so a second run
 * goes through the same code, gets the same results for the finished steps, and carries on after them.
 */
export class SteppedSession extends LiveSession {
  readonly isTransactional = false;
  protected readonly database: Queryable = { send: (query) => this.send(query) };
  /** Steps that only read, or failed. They count once a step that may rest on them is done. */
  private readonly unrecordedSteps = new Map<number, Step>();
  /** Those of them that went into the journal within the revision's own transaction, which may yet roll back. */
  private uncommittedSteps: Step[] = [];
  /** The entry that the journal has for the present step. */
  protected recorded?: Step;
  private sequence = new StepSequence([]);
  protected isResumed = false;
  private settings: Settings = {};
  /** The settings that statements have named to set_config, some of which the server may not list. */
  private readonly settingNames = new Set<string>();
  /** Tells the calls that the user's function makes within a step from those beside it, as under Promise.all. */
  private readonly caller = new AsyncLocalStorage<{ isRunning: boolean }>();
  protected isInOwnTransaction = false;

  /** @param journal absent on a scratch database, where nothing resumes */
  constructor(
    session: OwnedSession,
    protected readonly journal: Journal | undefined,
  ) {
    super(session);
  }

  async open(): Promise<this> {
    const { session, journal } = this;
    const past = (await journal?.read(session)) ?? [];
    const done = past.filter(({ state }) => state === "done").length;
    if (past.length > 0) session.link.host.note(`resuming ${journal?.revision} after ${done} finished steps`);
    this.sequence = new StepSequence(past);
    this.isResumed = past.length > 0;
    await this.changedSettings();
    await session.commit();
    return this;
  }

  async apply(change: Change): Promise<void> {
    const statements = this.statementsFor(change);
    const send = (): Promise<Result[]> => this.policies.aroundChange(change, () => this.sendAll(statements));
    await this.statements(statements, () => this.fenced([change], send));
  }

  override finish(): void {
    super.finish();
    if (this.isInOwnTransaction) throw new Error("it begins a transaction and does not commit it");
    this.sequence.requireNoneSkipped();
  }

  override close(): void {
    super.close();
    this.caller.disable();
  }

  /** Such a call joins the step's transaction. */
  protected get isInStep(): boolean {
    return this.caller.getStore()?.isRunning === true;
  }

  protected async runSql(query: Query): Promise<Result[]> {
    const parts = classify(query.sql);
    const results: Result[] = [];
    for (const part of parts) {
      const statement = parts.length === 1 ? query : { ...query, sql: part.sql };
      for (const name of part.settingNames) this.settingNames.add(name);
      // These shape the session, so a run that resumes needs them again.
      const isUnrecorded = part.control !== undefined || part.isSetting;
      const shaped = isUnrecorded ? await this.shapeSession(statement, part) : undefined;
      results.push(...(shaped ?? (await this.statements([statement], () => this.sendUsers(statement, [part])))));
    }
    return results;
  }

  protected step<T>(identity: StepIdentity, work: (database: Queryable) => Promise<T>): Promise<T> {
    if (this.isInStep) return work(this.database);
    return this.numbered(identity, (entry) =>
      this.commitStep(
        identity,
        () => this.asStep(() => work(this.database)),
        () => ({ entry, mayBeRead: identity.onlyReads }),
      ),
    );
  }

  protected async batches<Checkpoint>(identity: StepIdentity, work: Batch<Checkpoint>): Promise<void> {
    if (this.isInStep) throw new Error("without a transaction, one backfill cannot run inside another");
    await this.numbered(identity, async (entry) => {
      const partial: Step = { ...entry, state: "partial", fingerprint: digest(identity.summary) };
      let checkpoint = unpack<Checkpoint>(this.recorded?.data).value;
      do {
        const batch = (): Promise<Checkpoint | undefined> => this.asStep(() => work(this.database, checkpoint));
        checkpoint = await this.commitStep(identity, batch, (next) => ({
          entry: next === undefined ? entry : partial,
        }));
        if (checkpoint !== undefined) await this.pause();
      } while (checkpoint !== undefined);
    });
  }

  /** Between two batches. A pause within the revision's own transaction would only keep its locks for longer. */
  protected async pause(atLeast = 0): Promise<void> {
    const { limits, link } = this.session;
    const time = Math.max(atLeast, limits.batchPause);
    if (time > 0 && !this.isInOwnTransaction) await sleep(time, undefined, { signal: link.host.signal });
  }

  /** @param attempt may be given a statement with which to start its transaction */
  protected retrying<T>(attempt: (opening?: string) => Promise<T>): Promise<T> {
    return retrying(this.session, attempt);
  }

  /** Runs a setting, or a statement that controls a transaction. Gives nothing for one that has turned out to be a step. */
  private shapeSession(statement: Query, part: SqlPart): Promise<Result[] | undefined> {
    const set = async (): Promise<Result[]> => {
      this.policies.forget();
      const results = await this.sendFenced(statement, part, true);
      if (part.isReset) await this.usable.restoreKnownSettings();
      return results;
    };
    if (this.isInStep) {
      // TypeORM opens a transaction for each save. The step's own has to hold.
      const nested = { begin: "SAVEPOINT", commit: "RELEASE", rollback: "ROLLBACK TO" }[part.control as string];
      return nested ? this.send({ sql: `${nested} revgraph` }) : set();
    }
    const run = (): Promise<Result[]> =>
      part.staysOpen || !beginsOrEnds(part) ? set() : this.usable.endTransaction(statement);
    return this.inTurn(async () => {
      const isQuery = part.isSetting && !part.takesNoSnapshot;
      if (isQuery && this.sequence.isNext(identityOf([statement]))) return undefined;
      if (this.isInOwnTransaction) return isQuery ? this.unlessWriting(run) : this.inOwnTransaction(part, run);
      if (part.control === "begin") {
        this.isInOwnTransaction = true;
        return (await this.send({ sql: `COMMIT; ${statement.sql}` })).slice(1);
      }
      return this.undoing(async () => {
        this.usable.begin();
        const results = await (isQuery ? this.unlessWriting(run) : run());
        await this.usable.endTransaction();
        await this.changedSettings();
        return results;
      });
    });
  }

  /** Undoes a `SELECT set_config(...), reprice()` that writes. Unless it is a step, a run that resumes would repeat it. */
  private async unlessWriting(send: () => Promise<Result[]>): Promise<Result[] | undefined> {
    const before = await textRows(this.database, `SAVEPOINT revgraph; ${WRITING_LEVELS}`);
    const results = await send();
    const hasWritten = (await textRows(this.database, WRITING_LEVELS)).length > before.length;
    await this.send({ sql: `${hasWritten ? "ROLLBACK TO revgraph;" : ""} RELEASE revgraph` });
    return hasWritten ? undefined : results;
  }

  private async inOwnTransaction(part: SqlPart, send: () => Promise<Result[]>): Promise<Result[]> {
    const ends = beginsOrEnds(part) && !part.staysOpen;
    let command = "ROLLBACK";
    try {
      const results = await send();
      command = results[0]?.command ?? "";
      return results;
    } finally {
      if (command === "ROLLBACK") for (const step of this.uncommittedSteps) this.unrecordedSteps.set(step.step, step);
      if (command === "ROLLBACK" || command === "COMMIT") this.uncommittedSteps = [];
      this.isInOwnTransaction = !ends;
      if (ends) await this.usable.endTransaction().then(() => this.changedSettings());
    }
  }

  private async statements(statements: readonly Statement[], send: () => Promise<Result[]>): Promise<Result[]> {
    if (this.isInStep) return send();
    const [first, second] = statements;
    if (!first) return [];
    const identity = identityOf(statements);
    const results = await this.numbered(identity, async (entry) => {
      if (this.recorded?.state === "partial")
        this.refuse(changedError(this.recorded, "was begun online, and the revision no longer is"));
      if (this.recorded) return this.runBare(first, entry);
      const isRead = (results: Result[]): boolean => results.every(({ command }) => READING_COMMANDS.includes(command));
      return this.commitStep(identity, send, (results) => ({ entry, mayBeRead: isRead(results) })).catch(
        (error: unknown) => {
          // The server knows best which statements cannot be in a transaction.
          if (!(error instanceof ServerError && error.refusedTransaction) || second || this.isInOwnTransaction)
            throw error;
          return this.runBare(first, entry);
        },
      );
    });
    // A step that the user has settled as done has no results.
    return results ?? [];
  }

  /**
   * Gives what the step gave before, or runs it.
   * @param note sees the result before the next step starts
   */
  protected numbered<T>(
    identity: StepIdentity,
    work: (entry: Step) => Promise<T>,
    note?: (value: T) => void,
  ): Promise<T> {
    return this.inTurn(async () => {
      const value = await this.runOrReplay(identity, work);
      note?.(value);
      return value;
    });
  }

  private async runOrReplay<T>(identity: StepIdentity, work: (entry: Step) => Promise<T>): Promise<T> {
    const { entry, earlier, change } = this.sequence.next(identity);
    if (change) this.refuse(change);
    if (earlier?.state === "done" || earlier?.state === "failed") return this.replay<T>(earlier);
    this.recorded = earlier;
    try {
      const value = await work(entry);
      const settings = this.isInOwnTransaction ? undefined : await this.changedSettings();
      if (settings) await this.record({ ...entry, data: pack({ value, settings }) });
      return value;
    } catch (error) {
      const failure = databaseErrorIn(error);
      if (failure?.code === "lock-lost" || failure?.code === "connection") this.refuse(failure);
      // If the revision catches this and goes on, the failure is part of its past. Tried again, the step might succeed.
      const { message, sqlState } = Object(error) as { message?: string; sqlState?: string };
      const data = pack({ value: { message: String(message), sqlState, code: sqlState } });
      this.unrecordedSteps.set(entry.step, { ...entry, state: "failed", data });
      throw error;
    }
  }

  private async replay<T>({ state, data }: Step): Promise<T> {
    const { value, settings } = unpack<T>(data);
    if (state === "failed") throw Object.assign(new Error(), value);
    if (settings) {
      await this.usable.commit(`SELECT ${setConfigs(settings).join(", ")}`);
      await this.changedSettings();
    }
    return value as T;
  }

  /** Asks the server what has changed about the session since the last time. Null is a setting that was reset. */
  private async changedSettings(): Promise<Settings | undefined> {
    const before = this.settings;
    const after = (this.settings = await selectJson<Settings>(this.database, sessionSettings(this.settingNames)));
    const names = Object.keys({ ...before, ...after }).filter(
      (name) => (before[name] ?? null) !== (after[name] ?? null),
    );
    return names.length > 0 ? Object.fromEntries(names.map((name) => [name, after[name] ?? null])) : undefined;
  }

  private async asStep<T>(work: () => Promise<T>): Promise<T> {
    const step = { isRunning: true };
    return this.caller.run(step, work).finally(() => (step.isRunning = false));
  }

  private async mayHaveWritten(mayBeRead = false): Promise<boolean> {
    if (!mayBeRead && !this.isInOwnTransaction) return true;
    const sql = mayBeRead
      ? "txid_current_if_assigned() IS NOT NULL"
      : "current_setting('transaction_read_only') = 'off'";
    return (await textRows(this.database, `SELECT ${sql}`))[0]?.[0] === "t";
  }

  /** Runs a step, and commits it with its entry. The entry of one that has only read waits for the next that writes. */
  protected commitStep<T>(
    identity: StepIdentity,
    work: () => Promise<T>,
    describe: (value: T) => { entry: Step; mayBeRead?: boolean },
  ): Promise<T> {
    const attempt = async (opening?: string): Promise<T> => {
      if (!this.isInOwnTransaction) this.usable.begin();
      if (opening) await this.send({ sql: opening, shown: "start the transaction" });
      const value = await work();
      const { entry: blank, mayBeRead } = describe(value);
      const entry = { ...blank, data: pack({ value }) };
      if (await this.mayHaveWritten(mayBeRead)) return this.record(entry).then(() => value);
      if (!this.isInOwnTransaction) await this.usable.endTransaction();
      this.unrecordedSteps.set(entry.step, entry);
      return value;
    };
    if (this.isInOwnTransaction) return attempt();
    return identity.isRepeatable
      ? this.retrying((opening) => this.undoing(() => attempt(opening)))
      : this.undoing(attempt);
  }

  /** Writes the entry, with the proof that this run may. Unless the revision has begun a transaction, that commits. */
  private async record(entry: Step): Promise<void> {
    const { journal, usable, recorded, isInOwnTransaction } = this;
    this.unrecordedSteps.delete(entry.step);
    const earlier = [...this.unrecordedSteps.values()];
    const sql = journal
      ? usable.asOurselves([journal.write([...earlier, entry])], journal.proof(entry.step, recorded))
      : "";
    await (isInOwnTransaction ? this.send({ sql, shown: "record the step" }) : usable.commit(sql));
    if (isInOwnTransaction) this.uncommittedSteps = this.uncommittedSteps.concat(earlier);
    this.unrecordedSteps.clear();
    this.recorded = entry;
  }

  protected undoing<T>(work: () => Promise<T>): Promise<T> {
    return work().catch(async (error: unknown) => {
      await this.usable.rollBack();
      throw error;
    });
  }

  /** A statement outside any transaction, between an entry that says it has started and one that it is done. */
  private async runBare(statement: Statement, entry: Step): Promise<Result[]> {
    const bare = await bareStatement(statement.sql);
    const clearUp = async (before?: string): Promise<string> => {
      for (const [sql] of bare.clearUp ? await textRows(this.database, bare.clearUp(before)) : [])
        await this.usable.sendOutsideTransaction({ sql: sql as string }, true);
      return (bare.probe && (await textRows(this.database, bare.probe))[0]?.[0]) ?? "";
    };
    const withdraw = async (before: string): Promise<void> => {
      const { journal, usable } = this;
      if (bare.outcome(before, await clearUp(before)) === "done") return;
      if (journal)
        await usable.commit(usable.asOurselves([journal.withdraw()], journal.proof(entry.step, this.recorded)));
      this.recorded = undefined;
    };
    const attempt = async (): Promise<Result[]> => {
      if (bare.discardsSession) return this.usable.reset().then(() => []);
      const earlier = this.recorded && (this.recorded.data ?? "");
      const outcome = earlier === undefined ? "undone" : bare.outcome(earlier, await clearUp(earlier));
      if (outcome === "unknown") throw unknownOutcomeError(entry);
      if (outcome === "done") return [];
      const before = await clearUp();
      await this.record({ ...entry, state: "started", data: before });
      const send = (): Promise<Result[]> => this.usable.sendOutsideTransaction(statement, bare.isConcurrent === true);
      return (this.fence?.aroundStatement(statement.sql, send) ?? send()).catch(async (error: unknown) => {
        // If clearing up fails too, the entry stays for the next try, and the first error is the one to show.
        if (isRefusal(error) && !bare.commitsItself) await withdraw(before).catch(() => {});
        throw error;
      });
    };
    const value = await (bare.commitsItself
      ? this.undoing(attempt)
      : retrying(this.session, () => this.undoing(attempt)));
    await this.record({ ...entry, data: pack({ value }) });
    return value;
  }
}
