import type { Direction, StateStore } from "../backend";
import type { Project } from "../project/project";
import { typeormRecordSql, type PlanStep } from "./plan";

/** The SQL that records a run's revisions. */
export class RecordWriter {
  private isAllowed?: boolean;
  private isPrepared = false;

  /** @param mayPrepare the session lasts, and no revision discards what is prepared in it */
  constructor(
    private readonly project: Project,
    private readonly store: StateStore,
    private readonly direction: Direction,
    private readonly mayPrepare: () => boolean,
  ) {}

  sqlFor({ revision, isAdopted }: PlanStep, duration: number): string[] {
    const { direction } = this;
    const { tables } = this.store;
    return [
      ...(direction === "upgrade"
        ? this.addition({ revision, isAdopted }, duration)
        : [tables.remove(revision, direction, duration)]),
      ...(isAdopted ? [] : typeormRecordSql(revision, direction === "upgrade")),
      ...(revision.transaction ? [] : [tables.forgetSteps(revision.id)]),
    ];
  }

  /** After a failure it is not known whether the server got as far as preparing. */
  stopPreparing(): void {
    this.isPrepared = this.isAllowed = false;
  }

  private addition({ revision, isAdopted }: PlanStep, duration: number): string[] {
    const { tables } = this.store;
    const record = this.project.recordOf(revision);
    if (isAdopted) return [tables.add(record, "adopt")];
    if (!(this.isAllowed ??= this.mayPrepare())) return [tables.add(record, "upgrade", duration)];
    const preparation = this.isPrepared ? [] : [tables.prepareUpgrade()];
    this.isPrepared = true;
    return [...preparation, tables.preparedUpgrade(record, duration)];
  }
}
