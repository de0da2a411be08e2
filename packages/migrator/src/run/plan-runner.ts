import { COMMIT, Journal, ROLLBACK, WITHOUT_WAITING_FOR_DISK, type StateStore } from "../backend";
import type { Context } from "../context";
import { databaseErrorIn, interrupted, toRevgraphError } from "../errors";
import { loadRevision, type Args } from "./execute-revision";
import { MigrationLock } from "./migration-lock";
import { typeormRecordSql, type Course, type PlanStep } from "./plan";
import { label, RevisionFailure } from "./revision-failure";
import { RevisionRunner } from "./revision-runner";
import { appliedIds, describePlace } from "./standing";
import { Transactions } from "./transactions";

/** Takes a database along a course: under the lock, each revision committed together with its record. */
export class PlanRunner {
  readonly ran: string[] = [];
  readonly adopted: string[] = [];
  applied = new Set<string>();
  /** What is left, with the next step last. */
  private remaining: PlanStep[] = [];
  private readonly lock: MigrationLock;
  private readonly transactions: Transactions;
  private readonly runner: RevisionRunner;
  /** The last commit has already opened the next transaction. */
  private isOpen = false;
  private isCommitting = false;
  private version?: string;
  private startedAt = 0;

  constructor(
    private readonly context: Context,
    private readonly store: StateStore,
    private readonly course: Course,
    args: Args,
  ) {
    this.lock = new MigrationLock(context, store);
    this.transactions = new Transactions(context, store.connection, store.isPooled);
    this.runner = new RevisionRunner(context, this.transactions, args);
  }

  async run(): Promise<void> {
    try {
      for (let outcome = "more"; outcome !== "done";) {
        outcome = await this.runner.transaction(() => this.nextTransaction());
        if (outcome === "stepwise") await this.lock.across(() => this.nextStepwise());
      }
    } catch (error) {
      throw await this.explain(error);
    } finally {
      await this.transactions.monitor.stop();
    }
  }

  private async nextTransaction(): Promise<"more" | "stepwise" | "done"> {
    await this.begin();
    const next = this.remaining.at(-1);
    if (!next || (!next.revision.transaction && !next.isAdopted)) {
      await this.store.connection.send({ sql: ROLLBACK });
      return next ? "stepwise" : "done";
    }
    const group = this.course.isAtomic ? this.remaining.toReversed() : [next];
    const durations: number[] = [];
    for (const step of group) {
      this.announce(step);
      if (!step.isAdopted) await this.runner.within(step.revision, this.course.direction, step !== group.at(-1));
      durations.push(this.elapsed);
    }
    await this.commit(group, durations);
    return this.remaining.length > 0 ? "more" : "done";
  }

  private async nextStepwise(): Promise<void> {
    if (this.store.isPooled) await this.refresh();
    const step = this.remaining.at(-1);
    if (!step || step.revision.transaction || step.isAdopted) return;
    this.announce(step);
    await this.runner.stepwise(
      step.revision,
      this.course.direction,
      new Journal(this.store.tables, step.revision.id, this.course.direction),
    );
    await this.transactions.begin();
    await this.commit([step], [this.elapsed]);
  }

  private async begin(): Promise<void> {
    this.context.signal?.throwIfAborted();
    if (this.isOpen) {
      this.isOpen = false;
      return;
    }
    const { pid, isFresh } = await this.lock.begin(this.transactions.beginning);
    this.transactions.monitor.pid = pid;
    if (isFresh && (await this.refresh())) await this.begin();
  }

  /** Plans anew if another run has been here. True if it had to make the state tables, which ends the transaction. */
  private async refresh(): Promise<boolean> {
    const { store, course, context } = this;
    if (this.version !== undefined && this.version === (await store.version())) return false;
    const state = await store.read();
    this.applied = appliedIds(course.graph, state);
    const steps = await course.steps(this.applied, store.connection, state.unfinished);
    for (const { revision, isAdopted } of steps)
      if (!isAdopted) await loadRevision(context, revision, course.direction);
    this.remaining = steps.reverse();
    if (steps.length === 0) return false;
    if (!state.exists) await store.createAndCommit();
    this.version = state.exists ? await store.version() : "";
    return !state.exists;
  }

  private get elapsed(): number {
    return Math.round(performance.now() - this.startedAt);
  }

  private announce({ revision: { id, message }, isAdopted }: PlanStep): void {
    this.startedAt = performance.now();
    if (!isAdopted) this.context.emit({ type: "running", direction: this.course.direction, revision: id, message });
  }

  /** The records, the commit and the next BEGIN go in one round trip. */
  private async commit(group: readonly PlanStep[], durations: readonly number[]): Promise<void> {
    const { store, context } = this;
    const { direction } = this.course;
    const records = group.flatMap(({ revision, isAdopted }, index) => [
      direction === "upgrade"
        ? store.tables.add(
            context.project.recordOf(revision),
            isAdopted ? "adopt" : direction,
            isAdopted ? null : durations[index],
          )
        : store.tables.remove(revision, direction, durations[index]),
      ...(isAdopted ? [] : typeormRecordSql(revision, direction === "upgrade")),
      ...(revision.transaction ? [] : [store.tables.forgetSteps(revision.id)]),
    ]);
    const following = this.remaining.at(-1 - group.length);
    // The run's last commit waits for the disk, and so for all those before it.
    const goesOn = following?.revision.transaction === true && !store.isPooled;
    const ending = goesOn
      ? [WITHOUT_WAITING_FOR_DISK, COMMIT, this.transactions.beginning]
      : store.isPooled
        ? [store.versionSql, COMMIT]
        : [COMMIT];
    const { revision: last } = group.at(-1) as PlanStep;
    this.isCommitting = true;
    const results = await this.runner.blaming(last, direction, () =>
      store.connection.send({ sql: [...records, ...ending].join(";\n"), shown: COMMIT, rows: "text" }),
    );
    this.isCommitting = false;
    this.isOpen = goesOn;
    if (store.isPooled) this.version = results.at(-2)?.rows[0]?.[0];
    group.forEach(({ revision, isAdopted }, index) => {
      const { id, message } = revision;
      this.remaining.pop();
      if (direction === "upgrade") this.applied.add(id);
      else this.applied.delete(id);
      (isAdopted ? this.adopted : this.ran).push(id);
      if (isAdopted) context.note(`recorded ${label(revision)} without running it, since TypeORM already has`);
      else context.emit({ type: "ran", direction, revision: id, message, durationMs: durations[index] ?? 0 });
    });
  }

  /** Logs a revision's failure, and says where it leaves the database. */
  private async explain(error: unknown): Promise<unknown> {
    const { connection, tables } = this.store;
    const place = `The database is at ${describePlace(this.course.graph, this.applied)}.`;
    if (!(error instanceof RevisionFailure)) {
      if (toRevgraphError(error).code !== "interrupted") return error;
      return this.version === undefined ? interrupted() : interrupted(place);
    }
    const { revision, direction } = error;
    const database = databaseErrorIn(error);
    const blockers = database && this.transactions.blockersBehind(database);
    let standing = `${this.course.isAtomic ? "The whole plan was" : "It was"} rolled back. ${place}`;
    if (!revision.transaction)
      standing = `It has no transaction, so its finished steps stay, and the next ${direction} resumes after them (or starts over, after \`revgraph settle --forget\`). ${place}`;
    if (this.isCommitting && connection.isLost)
      standing =
        "It was being committed, together with its record. `revgraph current` shows whether that went through, and running this again is safe.";
    if (!connection.isLost) {
      await this.transactions.abandon();
      const entry = tables.note(
        revision,
        direction,
        this.elapsed,
        this.context.clean(error.message.split("\n")[0] ?? ""),
      );
      await connection.send({ sql: entry }).catch(() => {});
    }
    return error.toError(standing, blockers);
  }
}
