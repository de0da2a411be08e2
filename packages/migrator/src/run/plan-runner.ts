import { COMMIT, Journal, ROLLBACK, type StateStore } from "../backend";
import type { Context } from "../context";
import { databaseErrorIn, interrupted, toRevgraphError } from "../errors";
import { Committer } from "./committer";
import { loadRevision, type Args } from "./execute-revision";
import { MigrationLock } from "./migration-lock";
import type { Course, PlanStep } from "./plan";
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
  private readonly committer: Committer;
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
    this.committer = new Committer(context.project, store, course, this.transactions.beginning);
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
    try {
      return await this.runNextGroup();
    } catch (error) {
      // If the revision before did not commit after all, that is the failure.
      await this.committer.settle();
      throw error;
    }
  }

  private async runNextGroup(): Promise<"more" | "stepwise" | "done"> {
    const next = await this.begin();
    if (!next || (!next.revision.transaction && !next.isAdopted)) {
      await this.store.connection.send({ sql: ROLLBACK });
      return next ? "stepwise" : "done";
    }
    const group = this.course.isAtomic ? this.remaining.toReversed() : [next];
    const durations: number[] = [];
    for (const step of group) {
      this.announce(step);
      this.prepareMeanwhile(step);
      if (!step.isAdopted) await this.runner.within(step.revision, this.course.direction, step !== group.at(-1));
      durations.push(this.elapsed);
    }
    await this.committer.settle();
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

  /** Opens a transaction under the lock, and gives the step to take in it. */
  private async begin(): Promise<PlanStep | undefined> {
    const isOpen = this.committer.takeOpenTransaction();
    this.context.signal?.throwIfAborted();
    if (isOpen) return this.remaining.at(-1);
    const { pid, isFresh } = await this.lock.begin(this.transactions.beginning);
    this.transactions.monitor.pid = pid;
    return isFresh && (await this.refresh()) ? this.begin() : this.remaining.at(-1);
  }

  /** Plans anew if another run has been here. True if it had to make the state tables, which ends the transaction. */
  private async refresh(): Promise<boolean> {
    const { store, course, context } = this;
    if (this.version !== undefined && this.version === (await store.version())) return false;
    const state = await store.read();
    this.applied = appliedIds(course.graph, state);
    const steps = await course.steps(this.applied, store.connection, state.unfinished);
    // A file that does not load is found before anything runs.
    for (const { revision, isAdopted } of steps) {
      if (!isAdopted && !context.project.isPlain(revision)) await loadRevision(context, revision, course.direction);
    }
    this.remaining = steps.reverse();
    if (steps.length === 0) return false;
    if (!state.exists) await store.createAndCommit();
    this.version = state.exists ? await store.version() : "";
    return !state.exists;
  }

  /** Work that would otherwise keep the server waiting, done while it is busy. A failure shows again in its own turn. */
  private prepareMeanwhile({ revision }: PlanStep): void {
    const { project } = this.context;
    const following = this.remaining.at(-2);
    const prepare = async (): Promise<void> => {
      if (this.course.direction === "upgrade") project.recordOf(revision);
      if (following && project.isPlain(following.revision))
        await project.loaderFor(following.revision).loadRevision(following.revision);
    };
    setImmediate(() => void prepare().catch(() => {}));
  }

  private get elapsed(): number {
    return Math.round(performance.now() - this.startedAt);
  }

  private announce({ revision: { id, message }, isAdopted }: PlanStep): void {
    this.startedAt = performance.now();
    const emit = (): void =>
      this.context.emit({ type: "running", direction: this.course.direction, revision: id, message });
    if (!isAdopted) this.committer.afterLastCommit(emit);
  }

  private async commit(group: readonly PlanStep[], durations: readonly number[]): Promise<void> {
    this.remaining.length -= group.length;
    await this.committer.commit(group, durations, this.remaining.at(-1)?.revision, {
      onFailure: () => this.remaining.push(...group.toReversed()),
      onSuccess: (version) => {
        this.version = version ?? this.version;
        group.forEach((step, index) => this.noteDone(step, durations[index] ?? 0));
      },
    });
  }

  private noteDone({ revision, isAdopted }: PlanStep, durationMs: number): void {
    const { direction } = this.course;
    const { id, message } = revision;
    if (direction === "upgrade") this.applied.add(id);
    else this.applied.delete(id);
    (isAdopted ? this.adopted : this.ran).push(id);
    if (isAdopted) this.context.note(`recorded ${label(revision)} without running it, since TypeORM already has`);
    else this.context.emit({ type: "ran", direction, revision: id, message, durationMs });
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
    if (database?.sql === COMMIT && connection.isLost)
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
