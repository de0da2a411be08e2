import { basename } from "node:path";
import { displayPath, messageOf, RevgraphError, type ErrorCode, type Revision } from "@revgraph/core";
import { databaseErrorIn, type Direction } from "@revgraph/database";
import { indent, statementDetails } from "../errors";

/** A revision that threw, or whose statement the server refused. */
export class RevisionFailure extends Error {
  /** It was found by going through the revision, of which nothing has run. */
  isForeseen = false;

  constructor(
    readonly revision: Revision,
    readonly direction: Direction,
    override readonly cause: unknown,
    message = messageOf(cause),
    private readonly place?: () => string | undefined,
  ) {
    super(message);
  }

  /** Blames a revision for what went wrong around it, such as its commit. A fault in the project's files stays what it is. */
  static of(revision: Revision, direction: Direction, error: unknown): unknown {
    const isFileProblem = error instanceof RevgraphError && error.exitStatus === 2;
    return error instanceof RevisionFailure || isFileProblem ? error : new RevisionFailure(revision, direction, error);
  }

  /** For a revision that was never written. */
  get reportWithoutFile(): string {
    const file = basename(this.revision.path);
    return this.report
      .split("\n")
      .filter((line) => !line.includes(file))
      .join("\n");
  }

  /** What went wrong, where, and in which SQL. The lines after the first are indented. */
  get report(): string {
    const database = databaseErrorIn(this.cause);
    const [headline, ...rest] = this.message.split("\n");
    return [
      headline,
      `  at ${this.place?.() ?? displayPath(this.revision.path)}`,
      ...rest.map((line) => indent(line.trim())),
      ...(database ? statementDetails(database) : []),
    ].join("\n");
  }

  /** @param standing where the failure leaves the database */
  toError(standing: string, isInterrupted = false): RevgraphError {
    const name = `${this.direction} of revision ${label(this.revision)}`;
    const options = { cause: this.cause };
    if (isInterrupted) return new RevgraphError("interrupted", `the ${name} was interrupted\n${standing}`, options);
    const database = databaseErrorIn(this.cause);
    const blockers = database?.blockers;
    const inner = this.cause instanceof RevgraphError ? this.cause.code : database?.code;
    const isKept = inner === "unfinished" || inner === "connection" || inner === "lock-lost";
    const code: ErrorCode = blockers ? "lock-timeout" : isKept ? inner : "revision-failed";
    const held = blockers?.map((blocker) => `  Blocked by ${blocker}\n`).join("") ?? "";
    const remedy = blockers
      ? " Run this again once that transaction has ended, or raise --lock-timeout or lockRetries."
      : "";
    return new RevgraphError(code, `the ${name} failed: ${this.report}\n${held}${standing}${remedy}`, options);
  }
}

/** A revision as messages name it. */
export function label({ id, message }: { readonly id: string; readonly message: string }): string {
  return message === "" ? id : `${id} (${message.split("\n")[0]})`;
}
