import { RevgraphError } from "@revgraph/core";
import {
  databaseErrorIn,
  type Direction,
  type Limits,
  type NamedRevision,
  type Runner,
  type State,
  type UnfinishedRevision,
  type Work,
} from "@revgraph/database";
import { textRows } from "../connection/connection";
import { ServerError } from "../connection/server-error";
import { abandonStep, progressIn } from "../online/progress";
import type { Link } from "../session/link";
import { OwnedSession } from "../session/owned-session";
import { checkDeferred } from "../session/settings";
import { Journal } from "../state/journal";
import type { StateStore } from "../state/state-store";
import { schemasSeenBy } from "../tenants/tenancy";
import type { LiveSession } from "./live-session";
import { OnlineSession } from "./online-session";
import { retrying } from "./retry";
import { SteppedSession } from "./stepped-session";
import { TransactionSession } from "./transaction-session";

/** A rollback leaves sequences where they are. This selects the statements that put them back. */
const SEQUENCE_POSITIONS = `SELECT format('SELECT setval(%s, %s, %L)', seqrelid, coalesce(pg_sequence_last_value(seqrelid), seqstart),
  pg_sequence_last_value(seqrelid) IS NOT NULL) FROM pg_sequence WHERE NOT pg_is_other_temp_schema((SELECT relnamespace FROM pg_class WHERE oid = seqrelid))`;

export class PostgresRunner implements Runner {
  private session?: OwnedSession;
  /** The last entry of the log that this run knows of. Null while there are no state tables, and undefined before `lock`. */
  private version?: string | null;
  private startedAt = 0;

  constructor(
    private readonly link: Link,
    private readonly store: StateStore,
    private readonly limits: Limits,
  ) {}

  async lock(): Promise<State | undefined> {
    if (this.session && this.version !== undefined) return undefined;
    await this.own();
    if (this.version && (await this.store.isStillAt(this.version))) return undefined;
    const { state, version } = await this.store.read(true);
    this.version = version;
    return state;
  }

  async commit(works: readonly Work[]): Promise<number[]> {
    const session = await this.own();
    if (this.version === null && works.some(({ record }) => record)) {
      await this.store.create(session);
      this.version = "0";
    }
    const finish = async (durations: number[]): Promise<number[]> => {
      const { tables } = this.store;
      const statements = works.flatMap(
        (work, index) => work.record?.map((change) => tables.write(change, durations[index])) ?? [],
      );
      const results = await session.commit(statements.length > 0 ? session.asOurselves(statements, this.proof) : "");
      this.version =
        results.findLast(({ command, rows }) => command === "INSERT" && rows[0])?.rows[0][0] ?? this.version;
      return durations;
    };
    const durations = await (works[0]?.stepwise
      ? this.inSteps(session, works[0], finish)
      : this.inTransaction(session, works, finish));
    // No statement brings a pooler's session back exactly, so the next work gets another.
    if (this.link.isPooled) await this.close();
    // On a scratch database the catalog is read next, on the same session.
    else if (this.version === undefined) await session.reset().then(() => session.commit());
    return durations;
  }

  async rehearse<T>(works: readonly Work[], observe: () => Promise<T>): Promise<T> {
    const session = await this.own();
    const positions = await textRows(session, SEQUENCE_POSITIONS);
    try {
      // The empty work has the last real one checked and cleared up after, as a commit would.
      return await this.inTransaction(session, [...works, {}], async () => session.send({ sql: "" }).then(observe));
    } finally {
      await session.rollBack();
      if (!session.connection.isLost) await session.send({ sql: positions.join(";") });
    }
  }

  async abandon({ revision, direction }: UnfinishedRevision): Promise<string[]> {
    const session = await this.own();
    const journal = new Journal(this.store.tables, revision, direction, this.proof);
    const steps = await journal.read(session);
    for (const step of steps.filter(progressIn)) {
      await abandonStep(session, journal, step);
      this.link.host.note(`Step ${step.step} of ${revision} was under way. Its helpers are removed.`);
    }
    return steps.filter(({ state }) => state === "done").map(({ summary }) => summary);
  }

  async logFailure(revision: NamedRevision, direction: Direction, error: string): Promise<void> {
    const sql = this.session?.asOurselves([this.store.tables.failure(revision, direction, this.elapsed, error)]);
    await this.session?.commit(sql, true).catch(() => {});
  }

  async close(): Promise<void> {
    await this.session?.release();
    this.session = undefined;
  }

  private get proof(): string {
    return this.store.tables.isUnchangedSince(this.version ?? "0");
  }

  private get elapsed(): number {
    return Math.round(performance.now() - this.startedAt);
  }

  private async own(): Promise<OwnedSession> {
    return (this.session ??= await OwnedSession.claim(this.link, this.store.lock, this.limits));
  }

  private inTransaction<T>(
    session: OwnedSession,
    works: readonly Work[],
    finish: (durations: number[]) => Promise<T>,
  ): Promise<T> {
    const enums = { isValueAdded: false, rebuilds: false };
    const attempt = async (): Promise<T> => {
      try {
        await session.reset(this.link.isPooled);
        session.begin();
        const durations: number[] = [];
        for (const work of works) {
          if (durations.length > 0) {
            const { tenancy } = this.link;
            const sql = checkDeferred(tenancy && schemasSeenBy(tenancy));
            await session.send({ sql, shown: "check the deferred constraints" });
            await session.reset();
          }
          durations.push(await this.supervise(session, work, new TransactionSession(session, enums)));
        }
        return await finish(durations);
      } catch (error) {
        await session.rollBack();
        const refusal = databaseErrorIn(error);
        if (enums.rebuilds || !enums.isValueAdded || !(refusal instanceof ServerError && refusal.usedNewEnumValue))
          throw error;
        // Adding a value in place is far cheaper, so that is tried first.
        enums.rebuilds = true;
        return attempt();
      }
    };
    return retrying(session, attempt);
  }

  private async inSteps<T>(session: OwnedSession, work: Work, finish: (durations: number[]) => Promise<T>): Promise<T> {
    const key = work.stepwise?.journal;
    const journal = key && new Journal(this.store.tables, key.revision, key.direction, this.proof);
    try {
      await session.reset(this.link.isPooled);
      const calls = new (work.stepwise?.isOnline ? OnlineSession : SteppedSession)(session, journal);
      const duration = await this.supervise(session, work, await calls.open());
      return await finish([duration]);
    } catch (error) {
      await session.rollBack();
      throw error;
    }
  }

  /** Runs a work's code until it ends, is interrupted or is found to hang. Gives the milliseconds that it took. */
  private async supervise({ monitor }: OwnedSession, work: Work, calls: LiveSession): Promise<number> {
    const { signal } = this.link.host;
    let onAbort = (): void => {};
    this.startedAt = performance.now();
    try {
      await new Promise<void>((resolve, reject) => {
        onAbort = () => reject(new RevgraphError("interrupted", "interrupted"));
        if (signal?.aborted) return onAbort();
        signal?.addEventListener("abort", onAbort);
        monitor.onStuck = reject;
        (work.run?.(calls) ?? Promise.resolve()).then(resolve, reject);
      });
      return this.elapsed;
    } finally {
      calls.close();
      signal?.removeEventListener("abort", onAbort);
      monitor.onStuck = undefined;
    }
  }
}
