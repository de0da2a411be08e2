import type { Revision } from "@revgraph/core";
import { COMMIT, WITHOUT_WAITING_FOR_DISK, type StateStore } from "../backend";
import type { Project } from "../project/project";
import { typeormRecordSql, type Course, type PlanStep } from "./plan";
import { RevisionFailure } from "./revision-failure";

interface Outcome {
  /** @param version of the record, where others may write it between our transactions */
  onSuccess(version?: string): void;
  onFailure(): void;
}

/** Commits revisions together with their records, in as few round trips as is safe. */
export class Committer {
  private isOpen = false;
  private lastCommit?: Promise<void>;
  private mayPrepare: boolean;
  private isPrepared = false;

  /** @param beginning the SQL that opens a revision's transaction */
  constructor(
    private readonly project: Project,
    private readonly store: StateStore,
    private readonly course: Course,
    private readonly beginning: string,
  ) {
    const { graph } = course;
    this.mayPrepare = !store.isPooled && !graph.order.some((id) => /deallocate|discard/i.test(graph.get(id).source));
  }

  /** Whether the last commit has already opened the next transaction. */
  takeOpenTransaction(): boolean {
    const { isOpen } = this;
    this.isOpen = false;
    return isOpen;
  }

  /** It may return before the server has answered. Then `settle` has to come before the next commit. */
  async commit(
    group: readonly PlanStep[],
    durations: readonly number[],
    following: Revision | undefined,
    outcome: Outcome,
  ): Promise<void> {
    const { connection, isPooled, versionSql } = this.store;
    const goesOn = following?.transaction === true && !isPooled;
    const statements = [
      ...group.flatMap((step, index) => this.recordSql(step, durations[index] ?? 0)),
      // The run's last commit waits for the disk, and so for all those before it.
      ...(goesOn ? [WITHOUT_WAITING_FOR_DISK] : []),
      ...(isPooled ? [versionSql] : []),
      COMMIT,
    ];
    // The BEGIN is a message of its own, so it also happens if the commit fails. What the next revision sends can then
    // only be rolled back, and may go out before the answer is in.
    const [committed, begun] = connection.sendAhead([
      { sql: statements.join(";\n"), shown: COMMIT, rows: "text" },
      ...(goesOn ? [{ sql: this.beginning }] : []),
    ]);
    this.isOpen = goesOn;
    this.lastCommit = committed?.then(
      async (results) => {
        outcome.onSuccess(isPooled ? results.at(-2)?.rows[0]?.[0] : undefined);
        await begun;
      },
      (error: unknown) => {
        // It is not known whether the server got as far as preparing.
        this.isOpen = this.mayPrepare = false;
        outcome.onFailure();
        throw new RevisionFailure((group.at(-1) as PlanStep).revision, this.course.direction, error);
      },
    );
    this.lastCommit?.catch(() => {});
    // Any other revision might look at the database by a connection of its own.
    if (!goesOn || !this.project.isPlain(following)) await this.settle();
  }

  /** Waits for the commit that is under way, if there is one, and throws if it failed. */
  async settle(): Promise<void> {
    const { lastCommit } = this;
    this.lastCommit = undefined;
    await lastCommit;
  }

  afterLastCommit(action: () => void): void {
    if (this.lastCommit) this.lastCommit.then(action).catch(() => {});
    else action();
  }

  private recordSql(step: PlanStep, duration: number): string[] {
    const { revision, isAdopted } = step;
    const { tables } = this.store;
    const isUpgrade = this.course.direction === "upgrade";
    return [
      ...(isUpgrade ? this.additionSql(step, duration) : [tables.remove(revision, "downgrade", duration)]),
      ...(isAdopted ? [] : typeormRecordSql(revision, isUpgrade)),
      ...(revision.transaction ? [] : [tables.forgetSteps(revision.id)]),
    ];
  }

  private additionSql({ revision, isAdopted }: PlanStep, duration: number): string[] {
    const { tables } = this.store;
    const record = this.project.recordOf(revision);
    if (isAdopted) return [tables.add(record, "adopt")];
    if (!this.mayPrepare) return [tables.add(record, "upgrade", duration)];
    const preparation = this.isPrepared ? [] : [tables.prepareUpgrade()];
    this.isPrepared = true;
    return [...preparation, tables.preparedUpgrade(record, duration)];
  }
}
