import { digest } from "@revgraph/core";
import type { Change } from "@revgraph/schema-diff";
import {
  bareStatement,
  classify,
  COMMIT,
  DatabaseError,
  HAS_WRITTEN,
  ROLLBACK,
  statementsFor,
  textRows,
  underOwnRole,
  type Journal,
  type Query,
  type Queryable,
  type Result,
  type Statement,
  type Step,
} from "../backend";
import { LiveSession } from "./live-session";
import type { Session, StepIdentity } from "./session";
import { changedError, pack, plain, unknownOutcomeError, unpack } from "./step-entries";
import type { Transactions } from "./transactions";

/**
 * A revision with `transaction = false`. Each step commits together with its entry in the journal, so a second run
 * goes through the same code, gets the same results for the finished steps, and carries on after them.
 */
export class SteppedSession extends LiveSession implements Session {
  readonly isTransactional = false;
  private count = 0;
  private readonly past: ReadonlyMap<number, Step>;
  /** Steps that only read. They count as done once a step that may rest on them is. */
  private unwritten: Step[] = [];
  /** The user's function is running within a step, whose transaction its calls join. */
  private isInStep = false;
  private isInOwnTransaction = false;
  /** The revision's own timeouts, which beat the settings in each step that follows. */
  private readonly ownLimits: Query[] = [];
  /** Finished steps in whose place the file now has others. */
  private readonly displaced: Step[] = [];

  /** @param journal absent on a scratch database, where nothing resumes */
  constructor(
    private readonly transactions: Transactions,
    private readonly journal: Journal | undefined,
    past: readonly Step[],
  ) {
    super(transactions.connection);
    this.past = new Map(past.map((step) => [step.step, step]));
  }

  async apply(change: Change, statements: readonly Statement[] = statementsFor(change)): Promise<void> {
    await this.statements(statements);
  }

  async run(query: Query): Promise<Result[]> {
    this.noteSettings(query.sql);
    const parts = classify(query.sql);
    const results: Result[] = [];
    for (const { sql, control, isSetting } of parts) {
      const statement = parts.length === 1 ? query : { ...query, sql };
      if (isSetting && /(lock|statement)_timeout/i.test(sql) && !/^set\s+local/i.test(sql))
        this.ownLimits.push(statement);
      // These shape the session, so a run that resumes needs them again.
      results.push(
        ...(await (control || isSetting ? this.unrecorded(statement, control) : this.statements([statement]))),
      );
    }
    return results;
  }

  step<T>(identity: StepIdentity, work: (database: Queryable) => Promise<T>): Promise<T> {
    if (this.isInStep) return work(this);
    return this.numbered(identity, async (entry, earlier) => {
      if (earlier?.state === "done") return unpack<T>(earlier.data);
      return this.committing(identity, async () => {
        const result = await this.within(() => work(this));
        return { result, entry: { ...entry, data: pack(result) } };
      });
    });
  }

  async batches<Checkpoint>(
    identity: StepIdentity,
    work: (database: Queryable, checkpoint?: Checkpoint) => Promise<Checkpoint | undefined>,
  ): Promise<void> {
    if (this.isInStep) throw new Error("without a transaction, one backfill cannot run inside another");
    await this.numbered(identity, async (entry, earlier) => {
      if (earlier?.state === "done") return;
      let checkpoint = unpack<Checkpoint | undefined>(earlier?.data ?? null);
      do {
        checkpoint = await this.committing(identity, async () => {
          const result = await this.within(() => work(this, checkpoint));
          const partial = {
            ...entry,
            state: "partial",
            fingerprint: digest(identity.summary),
            data: pack(result),
          } as const;
          return { result, entry: result === undefined ? entry : partial };
        });
      } while (checkpoint !== undefined);
    });
  }

  finish(): void {
    this.requireQuiet();
    if (this.isInOwnTransaction) throw new Error("it begins a transaction and does not commit it");
    const skipped = [...this.past.values()].find(({ step }) => step > this.count);
    if (skipped) throw changedError(skipped, "is gone");
  }

  private unrecorded(statement: Query, control: string | undefined): Promise<Result[]> {
    if (this.isInStep && (control === "begin" || control === "end")) {
      // TypeORM opens one for each save. The step's own transaction has to hold.
      return this.send({
        sql:
          control === "begin"
            ? "SAVEPOINT revgraph"
            : `${/^(commit|end)/i.test(statement.sql) ? "RELEASE" : "ROLLBACK TO"} revgraph`,
      });
    }
    if (this.isInStep) return this.send(statement);
    return this.inTurn(async () => {
      if (control === "end") this.isInOwnTransaction = false;
      const results = await this.send(statement);
      if (control === "begin") await this.sendAll([{ sql: this.transactions.limits }, ...this.ownLimits]);
      this.isInOwnTransaction = this.connection.inTransaction;
      return results;
    });
  }

  private statements(statements: readonly Statement[]): Promise<Result[]> {
    if (this.isInStep) return this.sendAll(statements);
    const [first] = statements;
    if (!first) return Promise.resolve([]);
    const identity: StepIdentity = {
      summary: statements.map(({ shown, sql }) => shown ?? sql).join("; "),
      details: () =>
        statements
          .map(({ call, sql, params }) => (call?.args.join() ?? sql) + (params ? pack(params.map(plain)) : ""))
          .join(),
      isRepeatable: true,
    };
    return this.numbered(identity, async (entry, earlier) => {
      if (earlier?.state === "done") return unpack<Result[] | undefined>(earlier.data) ?? [];
      if (earlier) return this.bare(first, entry, earlier);
      try {
        return await this.committing(identity, async () => {
          const result = await this.sendAll(statements);
          return {
            result,
            entry: { ...entry, data: pack(result.map(({ command, rowCount, rows }) => ({ command, rowCount, rows }))) },
          };
        });
      } catch (error) {
        // The server knows best which statements cannot be in a transaction.
        const isRefused =
          error instanceof DatabaseError &&
          error.refusedTransaction &&
          statements.length === 1 &&
          !this.isInOwnTransaction;
        if (isRefused) return this.bare(first, entry);
        throw error;
      }
    });
  }

  /** A failure that the revision catches and goes on from is part of its past too. Tried again later, it might succeed. */
  private numbered<T>(identity: StepIdentity, work: (entry: Step, earlier?: Step) => Promise<T>): Promise<T> {
    return this.inTurn(async () => {
      const { entry, earlier } = this.next(identity);
      if (earlier?.state === "failed") throw Object.assign(new Error(), unpack<object>(earlier.data));
      try {
        return await work(entry, earlier);
      } catch (error) {
        const { message, sqlState } = Object(error) as { message?: string; sqlState?: string };
        this.unwritten = [
          ...this.unwritten.filter(({ step }) => step !== entry.step),
          { ...entry, state: "failed", data: pack({ message: String(message), sqlState, code: sqlState }) },
        ];
        throw error;
      }
    });
  }

  private next({ summary, details }: StepIdentity): { entry: Step; earlier?: Step } {
    const step = ++this.count;
    const entry: Step = {
      step,
      summary: this.transactions.printable(summary),
      fingerprint: digest(summary + (details?.() ?? "")),
      state: "done",
      data: null,
    };
    const earlier = this.past.get(step);
    const expected = earlier?.state === "partial" ? digest(summary) : entry.fingerprint;
    if (earlier && earlier.fingerprint !== null && earlier.fingerprint !== expected) {
      this.close();
      throw changedError(
        earlier,
        earlier.summary === entry.summary ? "now has other values or other code" : `is now: ${entry.summary}`,
      );
    }
    if (earlier?.fingerprint === null && earlier.summary !== entry.summary) this.displaced.push(earlier);
    const moved = this.displaced.find((it) => it.summary === entry.summary);
    if (moved) {
      this.close();
      throw changedError(moved, `is now step ${step}, and steps are told by their place`);
    }
    return { entry, earlier };
  }

  private async within<T>(work: () => Promise<T>): Promise<T> {
    this.isInStep = true;
    try {
      return await work();
    } finally {
      this.isInStep = false;
    }
  }

  private async committing<T>(identity: StepIdentity, work: () => Promise<{ result: T; entry: Step }>): Promise<T> {
    const recorded = async (): Promise<T> => {
      const { result, entry } = await work();
      const wrote =
        entry.state === "partial" || this.past.has(entry.step) || (await textRows(this, HAS_WRITTEN))[0]?.[0] === "t";
      if (wrote) await this.record(entry);
      else this.unwritten.push(entry);
      return result;
    };
    if (this.isInOwnTransaction) return recorded();
    const attempt = async (): Promise<T> => {
      await this.transactions.begin(this);
      try {
        await this.sendAll(this.ownLimits);
        const result = await recorded();
        await this.send({ sql: COMMIT });
        return result;
      } catch (error) {
        await this.send({ sql: ROLLBACK }).catch(() => {});
        throw error;
      }
    };
    return identity.isRepeatable ? this.transactions.retrying(attempt) : attempt();
  }

  private async record(entry: Step): Promise<void> {
    if (this.journal) await this.keepJournal(this.journal.write([...this.unwritten, entry]));
    this.unwritten = [];
  }

  private async keepJournal(sql: string): Promise<void> {
    await this.send({ sql: this.changedSettings ? underOwnRole(sql) : sql, shown: "record the step" });
  }

  /** A statement outside any transaction, between a note that it starts and one that it is done. */
  private async bare(statement: Statement, entry: Step, earlier?: Step): Promise<Result[]> {
    const bare = bareStatement(statement.sql);
    const outcome = earlier && (await bare.recover(this, earlier.data ?? ""));
    if (outcome === "unknown") throw unknownOutcomeError(entry);
    let results: Result[] = [];
    if (outcome !== "done") {
      const before = await bare.prepare(this);
      await this.record({ ...entry, state: "started", data: before });
      try {
        results = await this.transactions.outside(this, statement, bare.isConcurrent, this.ownLimits);
      } catch (error) {
        // A failed build leaves an invalid index, which slows writes and may reject them.
        const left = await bare.recover(this, before).catch(() => "unknown");
        if (left === "undone" && this.journal) await this.keepJournal(this.journal.withdraw());
        throw error;
      }
    }
    await this.record(entry);
    return results;
  }
}
