import { displayPath, RevgraphError, type ErrorCode, type Revision } from "@revgraph/core";
import type { Direction } from "../backend";
import { databaseErrorIn, indent, messageOf, statementDetails } from "../errors";

/** A revision that threw, or whose statement the server refused. */
export class RevisionFailure extends Error {
  constructor(
    readonly revision: Revision,
    readonly direction: Direction,
    override readonly cause: unknown,
    message = messageOf(cause),
    private readonly place?: () => string | undefined,
  ) {
    super(message);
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

  /**
   * @param standing where that leaves the database
   * @param blockers who held the lock, if the retries ran out
   */
  toError(standing: string, blockers?: readonly string[]): RevgraphError {
    const name = `${this.direction} of revision ${label(this.revision)}`;
    const options = { cause: this.cause };
    const inner = this.cause instanceof RevgraphError ? this.cause.code : databaseErrorIn(this.cause)?.code;
    if (inner === "interrupted")
      return new RevgraphError("interrupted", `the ${name} was interrupted\n${standing}`, options);
    const code: ErrorCode = blockers
      ? "lock-timeout"
      : inner === "unfinished" || inner === "connection"
        ? inner
        : "revision-failed";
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
