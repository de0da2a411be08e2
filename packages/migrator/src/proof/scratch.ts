import { RevgraphError, type RevisionGraph } from "@revgraph/core";
import {
  addressOfUrl,
  COMMIT,
  contents,
  ROLLBACK,
  ScratchDatabase,
  sequencePositions,
  snapshot,
  type Connection,
  type Contents,
  type Direction,
  type Snapshot,
} from "../backend";
import type { Context } from "../context";
import { databaseErrorIn, interrupted } from "../errors";
import type { Args } from "../run/execute-revision";
import { label, RevisionFailure } from "../run/revision-failure";
import { RevisionRunner } from "../run/revision-runner";
import { Transactions } from "../run/transactions";

/** What an order of revisions leaves, or where it fails. */
export type Outcome =
  | { readonly failure: RevisionFailure }
  | { readonly failure?: undefined; readonly objects: Snapshot; readonly rows: Contents };

/** Loading the extensions doubles the embedded database's start, so it is done only for a history that may want one. */
const MAY_NEED_EXTENSION = /extension|createTables|^import\s+(?!type\b)|\b(require|import)\(/im;

/** A throwaway database on which revisions run, with no record and no lock. */
export class Scratch {
  private runner?: RevisionRunner;
  /** Undefined when what is in it is not the result of upgrades alone. */
  private applied?: Set<string>;

  private constructor(
    private readonly context: Context,
    readonly graph: RevisionGraph,
    private readonly database: ScratchDatabase,
    private readonly args: Args,
  ) {}

  /** The database is removed however the work ends. */
  static async use<T>(
    context: Context,
    graph: RevisionGraph,
    args: Args,
    work: (scratch: Scratch) => Promise<T>,
  ): Promise<T> {
    const { scratchUrl } = context.project.settings;
    const given = scratchUrl === undefined ? undefined : addressOfUrl(scratchUrl, context.project.root);
    const withExtensions = graph.order.some((id) => MAY_NEED_EXTENSION.test(graph.get(id).source));
    const database = new ScratchDatabase(given?.kind === "server" ? given : { kind: "embedded", withExtensions }, {
      signal: context.signal,
    });
    const scratch = new Scratch(context, graph, database, args);
    try {
      return await work(scratch);
    } catch (error) {
      throw context.signal?.aborted ? interrupted() : error;
    } finally {
      await scratch.runner?.transactions.monitor.stop();
      await database.dispose();
    }
  }

  get connection(): Connection {
    return this.opened.transactions.connection;
  }

  private get opened(): RevisionRunner {
    if (!this.runner) throw new Error("the scratch database is not open");
    return this.runner;
  }

  /** Brings it to exactly these revisions, given in order. A failure is the scratch database's, since they are not on trial. */
  async reach(ids: readonly string[]): Promise<void> {
    const wanted = new Set(ids);
    if (!this.applied || [...this.applied].some((id) => !wanted.has(id))) await this.empty();
    for (const id of ids) {
      const failure = this.applied?.has(id) ? undefined : await this.run(id, "upgrade");
      if (failure) throw cannotRun(failure);
    }
  }

  /** Runs and commits one revision. */
  async run(id: string, direction: Direction): Promise<RevisionFailure | undefined> {
    const { opened: runner, connection } = this;
    const revision = this.graph.get(id);
    const failure = await this.catching(async () => {
      if (!revision.transaction) return runner.stepwise(revision, direction);
      await runner.transaction(async () => {
        await runner.transactions.begin();
        await runner.within(revision, direction);
        await runner.blaming(revision, direction, () => connection.send({ sql: COMMIT }));
      });
    });
    if (failure && !revision.transaction) this.spoil();
    if (!failure) this.applied?.[direction === "upgrade" ? "add" : "delete"](id);
    return failure;
  }

  /** The next `reach` starts from nothing. */
  spoil(): void {
    this.applied = undefined;
  }

  /** Runs the revisions on top of the trunk, each as a real upgrade would. */
  async replay(trunk: readonly string[], ids: readonly string[]): Promise<Outcome> {
    await this.reach(trunk);
    for (const id of ids) {
      const failure = await this.run(id, "upgrade");
      if (failure) return { failure };
    }
    const outcome = await this.observe();
    // Their order is not the graph's.
    this.spoil();
    return outcome;
  }

  /** The same in one transaction that is rolled back, which spares replaying the trunk. They have to allow one. */
  async rehearse(trunk: readonly string[], ids: readonly string[]): Promise<Outcome> {
    await this.reach(trunk);
    const { opened: runner, connection } = this;
    const positions = await sequencePositions(connection);
    let outcome: Outcome | undefined;
    const failure = await this.catching(() =>
      runner.transaction(async () => {
        await runner.transactions.begin();
        for (const id of ids) await runner.within(this.graph.get(id), "upgrade", true);
        outcome = await this.observe();
        await connection.send({ sql: ROLLBACK });
      }),
    );
    if (positions !== "" && !connection.isLost) await connection.send({ sql: positions });
    return outcome ?? { failure: failure as RevisionFailure };
  }

  private async observe(): Promise<Outcome> {
    return { objects: await snapshot(this.connection), rows: await contents(this.connection) };
  }

  private async catching(work: () => Promise<void>): Promise<RevisionFailure | undefined> {
    try {
      await work();
      return undefined;
    } catch (error) {
      if (!(error instanceof RevisionFailure) || this.context.signal?.aborted) throw error;
      const database = databaseErrorIn(error);
      if (database?.isServerShortcoming || database?.code === "connection") throw cannotRun(error);
      return error;
    }
  }

  private async empty(): Promise<void> {
    const isFirst = !this.runner;
    await this.runner?.transactions.monitor.stop();
    const connection = await this.database.empty();
    if (connection.secret !== undefined) this.context.secrets.add(connection.secret);
    if (isFirst) this.context.emit({ type: "connected", place: `${connection.place} (scratch)` });
    this.runner = new RevisionRunner(this.context, new Transactions(this.context, connection, false), this.args);
    this.applied = new Set();
  }
}

function cannotRun({ revision, report }: RevisionFailure): RevgraphError {
  return new RevgraphError(
    "scratch",
    `the scratch database cannot run the history, so nothing is proved\n  Revision ${label(revision)}: ${report}\n` +
      "If it lacks something that your servers have, point --scratch-url at one of them. Otherwise correct that revision.",
  );
}
