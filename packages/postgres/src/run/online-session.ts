import { digest } from "@revgraph/core";
import {
  isRefusal,
  type Backfill,
  type Insertion,
  type RawQuery,
  type RawResult,
  type Recording,
} from "@revgraph/database";
import { labelOf, showName, type Change, type ObjectName, type Row } from "@revgraph/schema-diff";
import { ServerError } from "../connection/server-error";
import { Away, isTemporaryDrop } from "../online/away";
import { EarlierChanges } from "../online/earlier-changes";
import { fillBatch, type Batch, type Fill } from "../online/fill";
import { formOf, plainly, writesRows } from "../online/forms";
import { bequeathedTo, bequeathing, type Bequests } from "../online/index-extras";
import { locksFor } from "../online/locks";
import { obstaclesTo, refusal } from "../online/obstacles";
import { abandonStep, progressIn, type StepProgress } from "../online/progress";
import { runBrief, runConcurrent, runScan, underOwnNames } from "../online/run-stage";
import { inShortTries } from "../online/short-tries";
import { statementsIn, type Brief, type Course, type Form, type Sql, type Stage } from "../online/stage";
import { classify } from "../sql/classify";
import { nameLiteral, qualified } from "../sql/quote";
import type { Statement } from "../sql/statement";
import type { Step } from "../state/journal";
import { OnlineRecording } from "./online-recording";
import { retrying } from "./retry";
import { changedError, identityOf, type StepIdentity } from "./step-entries";
import { fingerprintOf } from "./step-sequence";
import { SteppedSession } from "./stepped-session";

/** What a finished step leaves in the journal. */
type Finished = Pick<StepProgress, "forward" | "bequests">;

interface Task {
  readonly change: Change;
  readonly identity: StepIdentity;
  readonly entry: Step;
  /** The changes that are expected to follow. */
  readonly later: readonly Change[];
  readonly forward: string[];
  readonly bequests: Bequests;
}

const IN_OWN_TRANSACTION = { reason: "it is inside a transaction of the revision's own, or inside a backfill" };

/** An online revision. Each change is one step of the journal, and goes through stages that each commit. */
export class OnlineSession extends SteppedSession {
  readonly isOnline = true;
  private readonly earlier = new EarlierChanges();
  private readonly away = new Away();
  private readonly broughtForward: string[] = [];
  private readonly bequests: Bequests = {};
  private expected: readonly Change[] = [];
  private applied = 0;

  lookAhead(): Recording {
    // The catalog of a revision that is under way says nothing about its first steps.
    const recording = new OnlineRecording(this.isResumed ? undefined : (...sql) => this.inTurn(() => this.ask(...sql)));
    this.expected = recording.changes;
    return recording;
  }

  override async apply(change: Change): Promise<void> {
    if (this.isInStep) return this.applyWithin(change);
    const later = this.expected.slice(++this.applied);
    const form = this.earlier.needsNoForm(change) ? undefined : formOf(change);
    const isUnused = this.earlier.isUnused(change);
    this.earlier.add(change);
    if (writesRows(change)) this.away.requireNoTrigger();
    if (writesRows(change) || (change.kind === "detachPartition" && change.concurrently)) return super.apply(change);
    if (isTemporaryDrop(change)) return this.inTurn(async () => this.away.add(change));
    const identity = this.identityOf(change);
    await this.numbered(
      identity,
      (entry) =>
        this.fenced(
          [change],
          () => this.carryOut({ change, identity, entry, later, forward: [], bequests: {} }, form, isUnused),
          this.away.names,
        ),
      (finished) => this.follow(change, later, finished),
    );
  }

  override run(query: RawQuery): Promise<RawResult[]> {
    if (classify(query.sql).some(({ touchesRows }) => touchesRows)) this.away.requireNoTrigger();
    return super.run(query);
  }

  override insert(insertion: Insertion): Promise<Row[]> {
    this.away.requireNoTrigger();
    return super.insert(insertion);
  }

  override backfill(backfill: Backfill): Promise<void> {
    this.away.requireNoTrigger();
    return super.backfill(backfill);
  }

  protected override retrying<T>(attempt: (opening?: string) => Promise<T>): Promise<T> {
    return inShortTries(this.session, attempt);
  }

  private identityOf(change: Change): StepIdentity {
    return identityOf(this.statementsFor(change));
  }

  private async applyWithin(change: Change): Promise<void> {
    if (!change.mayBlock && !this.earlier.isUnused(change) && (await this.look(change, formOf(change), false)) !== null)
      throw refusal(IN_OWN_TRANSACTION);
    await super.apply(change);
  }

  private follow(change: Change, later: readonly Change[], { forward = [], bequests }: Finished = {}): void {
    if (change.kind === "createObject" && change.succeeds) delete this.bequests[labelOf(change.succeeds)];
    Object.assign(this.bequests, bequests);
    const own = this.broughtForward.indexOf(fingerprintOf(this.identityOf(change)));
    if (own >= 0) this.broughtForward.splice(own, 1);
    this.away.follow(change);
    this.broughtForward.push(...forward);
    for (const it of forward.length > 0 ? later : [])
      if (forward.includes(fingerprintOf(this.identityOf(it)))) this.away.follow(it);
  }

  private async carryOut(task: Task, form: Form<Change, unknown> | undefined, isUnused: boolean): Promise<Finished> {
    const { change, entry, forward, bequests } = task;
    if (this.recorded?.state === "started")
      this.refuse(changedError(this.recorded, "was begun before the revision was online"));
    if (this.recorded && progressIn(this.recorded)?.fingerprint !== entry.fingerprint) await this.abandon();
    forward.push(...(progressIn(this.recorded)?.forward ?? []));
    Object.assign(bequests, progressIn(this.recorded)?.bequests);
    try {
      let progress = progressIn(this.recorded) ?? (await this.begin(task, form, isUnused));
      const course = progress && form?.course(change, progress.facts);
      while (progress && course)
        progress = await this.advance(task, course, progress).catch((error) =>
          Promise.reject(underOwnNames(error, course)),
        );
      return { forward, bequests };
    } catch (error) {
      const progress = progressIn(this.recorded);
      if (!progress) throw error;
      // What the server refuses for good would leave the application under a half-made check or trigger.
      const isFinal = error instanceof ServerError && isRefusal(error) && !error.isPassing && !progress.isDecided;
      if (isFinal) await this.abandon().catch(() => {});
      // A revision that caught this and went on would lose the entry that knows of the helpers.
      if (this.recorded) this.refuse(error as Error);
      throw error;
    }
  }

  private async abandon(): Promise<void> {
    await abandonStep(this.usable, this.journal, this.recorded as Step);
    this.recorded = undefined;
  }

  /** Looks at the database. A change that needs no stages is made in the same transaction. */
  private async begin(
    task: Task,
    form: Form<Change, unknown> | undefined,
    isUnused: boolean,
  ): Promise<StepProgress | undefined> {
    try {
      return await this.tryToBegin(task, form, isUnused);
    } catch (error) {
      const { indexes } = this.away;
      if (indexes.length === 0 || !(error instanceof ServerError && error.isAboutSchema)) throw error;
      const progress = await this.tryToBegin(task, form, isUnused, indexes);
      this.session.link.host.warn(
        `${indexes.map(showName).join(", ")} stood in a step's way, and is missing until it is made anew.`,
      );
      return progress;
    }
  }

  private tryToBegin(
    task: Task,
    form: Form<Change, unknown> | undefined,
    isUnused: boolean,
    inTheWay: readonly ObjectName[] = [],
  ): Promise<StepProgress | undefined> {
    const { change, entry } = task;
    const work = async (): Promise<StepProgress | undefined> => {
      if (this.broughtForward.includes(entry.fingerprint as string)) return undefined;
      await this.sendAll(inTheWay.map((index) => ({ sql: `DROP INDEX IF EXISTS ${qualified(index)}` })));
      const facts = await this.look(change, form, isUnused);
      if (form && facts !== null && !this.isInOwnTransaction)
        return progressAt(form.course(change, facts), 0, { fingerprint: entry.fingerprint as string, facts });
      if (facts !== null && !change.mayBlock) throw refusal(IN_OWN_TRANSACTION);
      const [own, ...drop] = (await this.plainSteps(change)).reverse().map((it) => this.statementsFor(it));
      const stage: Brief = { kind: "brief", locks: locksFor(change), statements: own ?? [] };
      await this.policies.aroundChange(change, () => this.makingRoom(task, stage, drop.flat()));
      return undefined;
    };
    return this.commitProgress(task, () => bequeathing(this.database, this.away.indexes, task.bequests, work));
  }

  private async plainSteps(change: Change): Promise<Change[]> {
    if (change.kind === "createObject" && change.succeeds?.kind === "index") {
      const isGone = await this.ask<boolean>(`SELECT to_json(to_regclass(${nameLiteral(change.succeeds)}) IS NULL)`);
      if (isGone) return [{ ...change, succeeds: undefined }];
    }
    return this.away.withOwnDrop(plainly(change));
  }

  /** The facts for the change's online form, or null if the plain one is to run. */
  private async look(change: Change, form: Form<Change, unknown> | undefined, isUnused: boolean): Promise<unknown> {
    const ask = this.ask.bind(this);
    const [obstacle] = isUnused ? [] : await obstaclesTo(change, ask);
    if (obstacle && !change.mayBlock) throw refusal(obstacle);
    return obstacle || !form ? null : form.look(change, ask);
  }

  private async advance(task: Task, course: Course, progress: StepProgress): Promise<StepProgress | undefined> {
    const place = course.stages.findIndex(({ id }) => id === progress.stage);
    const stage = course.stages[place] as Stage;
    const next = progressAt(course, place + 1, progress);
    if (stage.task) this.session.link.host.working?.(stage.task);
    if (stage.kind === "fill") return this.fill(task, stage.fill, progress, next);
    if (stage.kind === "concurrent")
      await retrying(this.session, () => this.undoing(() => runConcurrent(this.usable, stage)));
    return this.commitProgress(task, async () => {
      if (stage.kind === "scan") await runScan(this.database, stage);
      if (stage.kind === "brief")
        await (stage.isDecisive ? this.makingRoom(task, stage) : runBrief(this.database, stage));
      return next;
    });
  }

  private async fill(
    task: Task,
    fill: Fill,
    progress: StepProgress,
    next?: StepProgress,
  ): Promise<StepProgress | undefined> {
    const { limits, link } = this.session;
    const report = (done: number, total: number, finished: boolean): void =>
      link.host.progress?.(`filling ${fill.shown}`, { done, total, finished });
    for (let last: Partial<Batch> = { cursor: progress.cursor }; ;) {
      let batch!: Batch;
      let startedAt = 0;
      await this.commitProgress(task, async () => {
        startedAt = performance.now();
        batch = await this.policies.aroundChange(task.change, () =>
          fillBatch(this.database, fill, limits.batchSize, last),
        );
        return batch.cursor ? { ...progress, cursor: batch.cursor } : next;
      });
      last = batch;
      // A scratch database has no rows to speak of.
      if (this.journal && batch.done > 0) report(batch.done, batch.total, !batch.cursor);
      if (!batch.cursor) return next;
      // Where a batch holds up writes, they get half of the time.
      await this.pause(batch.hasBlocked ? performance.now() - startedAt : 0);
    }
  }

  /** Runs a stage. If an object that is to be replaced stands in its way, that is replaced in the same transaction. */
  private async makingRoom({ change, later, forward }: Task, stage: Brief, ownDrop: Statement[] = []): Promise<void> {
    forward.length = 0;
    const room = this.away.around(change, later);
    if (!room) return runBrief(this.database, stage, ownDrop);
    await this.send({ sql: "SAVEPOINT revgraph_room" });
    try {
      await runBrief(this.database, stage, ownDrop);
    } catch (error) {
      if (!(error instanceof ServerError) || error.isPassing) throw error;
      await this.send({ sql: "ROLLBACK TO revgraph_room" });
      const after = room.after.filter((it) => !this.broughtForward.includes(fingerprintOf(this.identityOf(it))));
      const sqlOf = (changes: Change[]): Statement[] => changes.flatMap((it) => this.statementsFor(it));
      await runBrief(this.database, stage, sqlOf(room.before), sqlOf(after));
      forward.push(...after.map((it) => fingerprintOf(this.identityOf(it))));
    }
  }

  /** Commits the work together with how far it has brought the step, which is nothing once the step is done. */
  private async commitProgress(
    { change, identity, entry, forward, bequests }: Task,
    work: () => Promise<StepProgress | undefined>,
  ): Promise<StepProgress | undefined> {
    const partial: Step = { ...entry, state: "partial", fingerprint: digest(identity.summary) };
    const value = await this.commitStep<StepProgress | Finished>(
      identity,
      async () => {
        const progress = await work();
        if (!progress) await this.sendAll(bequeathedTo(change, this.bequests).flatMap((it) => this.statementsFor(it)));
        return { ...progress, forward, bequests };
      },
      (it) => ({ entry: "stage" in it ? partial : entry }),
    );
    return "stage" in value ? value : undefined;
  }

  private async ask<T>(...sql: Sql[]): Promise<T> {
    const back = { sql: "ROLLBACK TO revgraph_ask; RELEASE revgraph_ask" };
    await this.send({ sql: "SAVEPOINT revgraph_ask" });
    try {
      const results = await this.sendAll(statementsIn(sql).map((it) => ({ shown: "look at the table", ...it })));
      await this.send(back);
      return JSON.parse(results.at(-1)?.rows[0]?.[0] ?? "null") as T;
    } catch (error) {
      if (isRefusal(error)) await this.send(back);
      throw error;
    }
  }
}

function progressAt(
  { stages, undo }: Course,
  place: number,
  { fingerprint, facts }: Pick<StepProgress, "fingerprint" | "facts">,
): StepProgress | undefined {
  const stage = stages[place];
  const isDecided = stages.slice(0, place).some(({ isDecisive }) => isDecisive);
  const rest = stages.slice(place).flatMap((it) => (it.kind === "scan" ? statementsIn(it.statements) : []));
  const leaving = undo && isDecided ? { ...undo, statements: rest.map(({ sql }) => sql) } : undo;
  return stage && { fingerprint, facts, stage: stage.id, leaving, isDecided };
}
