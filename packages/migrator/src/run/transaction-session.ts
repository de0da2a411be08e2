import type { Change } from "@revgraph/schema-diff";
import {
  addEnumValueByRebuilding,
  classify,
  statementsFor,
  type Connection,
  type Query,
  type Queryable,
  type Result,
  type Statement,
} from "../backend";
import { LiveSession } from "./live-session";
import { ownTransactionError, type Session, type StepIdentity } from "./session";

/** A revision inside a transaction that the runner opens and commits. */
export class TransactionSession extends LiveSession implements Session {
  readonly isTransactional = true;
  private violation?: Error;
  private isAborted = false;

  /** @param rebuildsEnums the revision has turned out to use a value that it adds */
  constructor(
    connection: Connection,
    private readonly rebuildsEnums: boolean,
  ) {
    super(connection);
  }

  override async send(query: Query): Promise<Result[]> {
    try {
      const results = await super.send(query);
      this.isAborted = false;
      return results;
    } catch (error) {
      this.isAborted = true;
      throw error;
    }
  }

  async apply(change: Change, statements?: readonly Statement[]): Promise<void> {
    statements ??=
      change.kind === "addEnumValue" && this.rebuildsEnums ? addEnumValueByRebuilding(change) : statementsFor(change);
    await this.inTurn(() => this.sendAll(statements));
  }

  run(query: Query): Promise<Result[]> {
    const mayControl = /\b(begin|start|commit|end|rollback|abort|prepare)\b/i.test(query.sql);
    const control = mayControl
      ? classify(query.sql).find((part) => part.control === "begin" || part.control === "end")
      : undefined;
    if (control) throw (this.violation = ownTransactionError(control.sql));
    this.noteSettings(query.sql);
    return this.inTurn(async () => {
      const results = await this.send(query);
      if (this.connection.inTransaction) return results;
      this.close();
      throw (this.violation = new Error(
        "it ended its own transaction, so its earlier statements may have been committed without a record",
      ));
    });
  }

  step<T>(_identity: StepIdentity, work: (database: Queryable) => Promise<T>): Promise<T> {
    return work({ send: (query) => this.inTurn(() => this.send(query)) });
  }

  async batches<Checkpoint>(
    identity: StepIdentity,
    work: (database: Queryable, checkpoint?: Checkpoint) => Promise<Checkpoint | undefined>,
  ): Promise<void> {
    await this.step(identity, async (database) => {
      let checkpoint: Checkpoint | undefined;
      do checkpoint = await work(database, checkpoint);
      while (checkpoint !== undefined);
    });
  }

  finish(): void {
    if (this.violation) throw this.violation;
    if (this.isAborted && this.lastFailure) throw this.lastFailure;
    this.requireQuiet();
  }
}
