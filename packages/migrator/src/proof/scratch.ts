import { setImmediate as nextTurn } from "node:timers/promises";
import { RevgraphError, withShortcuts, type Revision, type RevisionGraph } from "@revgraph/core";
import {
  databaseErrorIn,
  isRefusal,
  type Contents,
  type Database,
  type Direction,
  type Runner,
  type ScratchSpace,
  type Session,
  type Snapshot,
  type Work,
} from "@revgraph/database";
import {
  entityExtensions,
  inOrder,
  neededBy,
  UNCHECK_BODIES,
  type Change,
  type StoredObject,
  type WholeSchema,
} from "@revgraph/schema-diff";
import { backend } from "../backend";
import type { Context } from "../context";
import { interrupted } from "../errors";
import { callRevision, type Args } from "../run/call-revision";
import { label, RevisionFailure } from "../run/revision-failure";

/** What an order of revisions leaves, or where it fails. */
export type Outcome =
  | { readonly failure: RevisionFailure }
  | { readonly failure?: undefined; readonly objects: Snapshot; readonly rows: Contents };

/** A throwaway database on which revisions run, with no record. */
export class Scratch {
  /** Where it matters that names without a schema mean what they do on the configured database. */
  defaultSchema?: string;
  /** The same for all that gives names and constants their meaning, as `Catalog.conventions` has it. */
  conventions?: readonly string[];
  /** The revision that is running, or ran last. */
  current?: Revision;
  /** The extensions that no revision makes. */
  preinstalled?: readonly string[];
  private opened?: { readonly database: Database; readonly runner: Runner };
  /** Undefined when what is in it is not the result of upgrades alone. */
  private applied?: Set<string>;

  private constructor(
    private readonly context: Context,
    readonly graph: RevisionGraph,
    private readonly space: ScratchSpace,
    private readonly args: Args,
  ) {}

  /** The database is removed however the work ends. */
  static async use<T>(
    context: Context,
    graph: RevisionGraph,
    args: Args,
    work: (scratch: Scratch) => Promise<T>,
  ): Promise<T> {
    const space = backend.scratchSpace(context.project.settings.scratchUrl, context);
    const scratch = new Scratch(context, graph, space, args);
    try {
      return await work(scratch);
    } catch (error) {
      throw context.signal?.aborted ? interrupted() : error;
    } finally {
      await scratch.opened?.runner.close();
      await space.dispose();
    }
  }

  get database(): Database {
    if (!this.opened) throw new Error("the scratch database is not open");
    return this.opened.database;
  }

  /** Brings it to exactly these revisions, given in order. A failure is the scratch database's, since they are not on trial. */
  async reach(ids: readonly string[]): Promise<void> {
    const wanted = new Set(ids);
    if (!this.applied || [...this.applied].some((id) => !wanted.has(id))) await this.empty();
    const pending = ids.filter((id) => !this.applied?.has(id));
    for (const id of withShortcuts(this.graph, pending, this.applied?.size === 0)) {
      const failure = await this.run(id, "upgrade");
      if (failure) throw cannotRun(failure);
    }
  }

  /** Runs and commits one revision. */
  async run(id: string, direction: Direction): Promise<RevisionFailure | undefined> {
    const failure = await this.catching(direction, (runner) =>
      runner.commit([this.workFor(this.graph.get(id), direction)]),
    );
    if (failure && !this.graph.get(id).transaction) this.spoil();
    const { graph } = this;
    const moved = graph.squashes.isShortcut(id) ? graph.withoutShortcuts(graph.withNeeds([id])) : [id];
    if (!failure) for (const it of moved) this.applied?.[direction === "upgrade" ? "add" : "delete"](it);
    return failure;
  }

  /** Starts afresh with the wanted objects and what they need, as far as this server can have them. Gives those that it cannot. */
  async copy({ objects, defaultSchema }: WholeSchema, wanted: readonly StoredObject[]): Promise<StoredObject[]> {
    const byId = new Map(objects.map((object) => [object.id, object]));
    const roots = wanted.flatMap(({ id }) => byId.get(id) ?? []);
    this.defaultSchema = defaultSchema;
    await this.empty();
    this.spoil();
    const refused: StoredObject[] = [];
    for (const object of inOrder(roots, { needs: (it) => neededBy(it, byId) }))
      if (object.sql && !(await this.attempt(UNCHECK_BODIES, { kind: "execute", sql: object.sql })))
        refused.push(object);
    return refused;
  }

  /** Runs a revision, which need be in no file, on an empty database. It is on trial, whatever the server lacks. */
  async tryAlone(revision: Revision): Promise<RevisionFailure | undefined> {
    await this.empty();
    this.spoil();
    return this.catching("upgrade", (runner) => runner.commit([this.workFor(revision, "upgrade")])).catch(
      (error: unknown) => {
        if (error instanceof RevgraphError && error.cause instanceof RevisionFailure) return error.cause;
        throw error;
      },
    );
  }

  /** @param object its label in a snapshot */
  isPreinstalled(object: string): boolean {
    return this.preinstalled?.some((name) => object === `extension ${name}`) ?? false;
  }

  /** The next `reach` starts from nothing. */
  spoil(): void {
    this.applied = undefined;
  }

  /** Runs the revisions on top of the trunk, each as a real upgrade would. */
  async replay(trunk: readonly string[], ids: readonly string[]): Promise<Outcome> {
    await this.reach(trunk);
    for (const id of this.graph.withoutShortcuts(ids)) {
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
    let outcome: Outcome | undefined;
    const works = this.graph.withoutShortcuts(ids).map((id) => this.workFor(this.graph.get(id), "upgrade"));
    const failure = await this.catching(
      "upgrade",
      async (runner) => (outcome = await runner.rehearse(works, () => this.observe())),
    );
    return outcome ?? { failure: failure as RevisionFailure };
  }

  private workFor(revision: Revision, direction: Direction): Work {
    this.context.project.working("running revisions on the scratch database");
    return {
      stepwise: revision.transaction ? undefined : { isOnline: revision.online },
      run: (session) => callRevision(this.context, (this.current = revision), direction, session, this.args),
    };
  }

  private async observe(): Promise<Outcome> {
    return { objects: await this.database.catalog.snapshot(), rows: await this.database.rows.contents() };
  }

  private async catching(
    direction: Direction,
    work: (runner: Runner) => Promise<unknown>,
  ): Promise<RevisionFailure | undefined> {
    this.current = undefined;
    try {
      await work(this.opened?.runner as Runner);
      return undefined;
    } catch (thrown) {
      const error = this.current ? RevisionFailure.of(this.current, direction, thrown) : thrown;
      if (!(error instanceof RevisionFailure) || this.context.signal?.aborted) throw error;
      const cause = databaseErrorIn(error);
      if (cause?.isServerShortcoming || cause?.code === "connection") throw cannotRun(error);
      return error;
    }
  }

  private async empty(): Promise<void> {
    await this.opened?.runner.close();
    this.context.project.working("starting the scratch database");
    // The embedded database starts in its own thread while this one loads the data source.
    const [database, extensions] = await Promise.all([
      this.space.empty(this.defaultSchema, this.conventions),
      this.preinstalled ?? nextTurn().then(() => extensionsLeftToOthers(this.context)),
    ]);
    if (!this.opened) this.context.emit({ type: "connected", place: `${database.place} (scratch)` });
    this.opened = { database, runner: database.runner({ ...this.context.limits, batchPause: 0 }) };
    this.applied = new Set();
    // If this server lacks the extension, a revision that needs it says so.
    for (const name of (this.preinstalled = extensions)) await this.attempt({ kind: "createExtension", name });
  }

  private attempt(...changes: readonly Change[]): Promise<boolean> {
    return this.tryWork(async (session) => {
      for (const change of changes) await session.apply(change);
    });
  }

  /** Commits the work, unless the server refuses it. */
  async tryWork(run: (session: Session) => Promise<void>): Promise<boolean> {
    try {
      await this.opened?.runner.commit([{ run }]);
      return true;
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return false;
    }
  }
}

/** With `installExtensions: false` no revision makes them, so the scratch database needs an administrator's part played. */
async function extensionsLeftToOthers({ project }: Context): Promise<string[]> {
  if (project.settings.dataSource === undefined) return [];
  // A history can be proved while the data source does not load, as in the middle of a merge.
  const options = await project.application.options().catch(() => undefined);
  if ((options as { installExtensions?: boolean } | undefined)?.installExtensions !== false) return [];
  return project.entities().then(entityExtensions, () => []);
}

function cannotRun(failure: RevisionFailure): RevgraphError {
  const { revision, report } = failure;
  return new RevgraphError(
    "scratch",
    `the scratch database cannot run the history, so nothing is proved\n  Revision ${label(revision)}: ${report}\n` +
      "If it lacks something that your servers have, point --scratch-url at one of them. Otherwise correct that revision.",
    { cause: failure },
  );
}
