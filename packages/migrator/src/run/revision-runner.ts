import { RevgraphError, type Revision } from "@revgraph/core";
import { CHECK_DEFERRED, RESET_SESSION, type Direction, type Journal } from "../backend";
import type { Context } from "../context";
import { databaseErrorIn } from "../errors";
import { executeRevision, type Args } from "./execute-revision";
import type { LiveSession } from "./live-session";
import { RevisionFailure } from "./revision-failure";
import type { Session } from "./session";
import { SteppedSession } from "./stepped-session";
import { TransactionSession } from "./transaction-session";
import type { Transactions } from "./transactions";

/** Runs revisions on a connection. What is recorded, and who else may run, is its caller's business. */
export class RevisionRunner {
  private rebuildsEnums = false;

  constructor(
    private readonly context: Context,
    readonly transactions: Transactions,
    private readonly args: Args,
  ) {}

  /**
   * Tries a transaction until it commits or has to be given up. After a failure it is rolled back.
   * @param attempt opens it, calls `within` and commits
   */
  async transaction<T>(attempt: () => Promise<T>): Promise<T> {
    const once = async (): Promise<T> => {
      try {
        return await attempt();
      } catch (error) {
        await this.transactions.abandon();
        if (this.rebuildsEnums || !databaseErrorIn(error)?.usedNewEnumValue) throw error;
        // Adding a value in place is far cheaper, so that is tried first.
        this.rebuildsEnums = true;
        return once();
      }
    };
    try {
      return await this.transactions.retrying(once);
    } finally {
      this.rebuildsEnums = false;
    }
  }

  /** Runs a revision in the open transaction. */
  async within(revision: Revision, direction: Direction, isFollowed = false): Promise<void> {
    const { connection } = this.transactions;
    const session = new TransactionSession(connection, this.rebuildsEnums);
    await this.supervised(revision, direction, session);
    if (isFollowed)
      await this.blaming(revision, direction, () =>
        connection.send({ sql: CHECK_DEFERRED, shown: "check the deferred constraints" }),
      );
    if (session.changedSettings) await connection.send({ sql: `${RESET_SESSION}; ${this.transactions.limits}` });
  }

  /** Runs a revision that has `transaction = false`. */
  async stepwise(revision: Revision, direction: Direction, journal?: Journal): Promise<void> {
    const { connection } = this.transactions;
    const past = (await journal?.read(connection)) ?? [];
    if (past.length > 0)
      this.context.note(
        `resuming ${revision.id} after ${past.filter(({ state }) => state === "done").length} finished steps`,
      );
    const session = new SteppedSession(this.transactions, journal, past);
    try {
      await this.supervised(revision, direction, session);
    } catch (error) {
      await this.transactions.abandon();
      throw error;
    } finally {
      if (session.changedSettings && !connection.isLost) await connection.send({ sql: RESET_SESSION });
    }
  }

  /** For a statement of ours that can fail because of the revision, as a commit does on a deferred constraint. */
  async blaming<T>(revision: Revision, direction: Direction, work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      const isFileProblem = error instanceof RevgraphError && error.exitStatus === 2;
      throw error instanceof RevisionFailure || isFileProblem ? error : new RevisionFailure(revision, direction, error);
    }
  }

  private async supervised(revision: Revision, direction: Direction, session: Session & LiveSession): Promise<void> {
    try {
      await this.blaming(revision, direction, () =>
        this.transactions.supervise(() => executeRevision(this.context, revision, direction, session, this.args)),
      );
    } finally {
      session.close();
    }
  }
}
