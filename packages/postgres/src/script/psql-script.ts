import type { Limits } from "@revgraph/database";
import { splitStatements } from "@revgraph/schema-diff";
import { FIRST_PAUSE_MS, LONGEST_PAUSE_MS } from "../run/retry";
import { classify } from "../sql/classify";
import { dollarTag } from "../sql/quote";
import { declarations, type Routine, type Statement } from "../sql/statement";
import { withLiterals } from "./with-literals";

/** SQL, the name of a psql variable that holds some, or a comment. */
export type Piece = Statement | string | { readonly variable: string } | { readonly comment: string };

/** psql has no loop, so the tries are written out. */
const MAX_RETRIES = 200;

/** The lines of a script for psql. */
export class PsqlScript {
  readonly lines: string[] = [];

  heading(text: string): void {
    this.lines.push("", ...comment(text));
  }

  /** Statements that run once. */
  add(...pieces: Piece[]): void {
    for (const piece of pieces) {
      const parts = [...this.flatten([piece])];
      // psql puts no variable into a quoted text, such as a routine's block.
      if (typeof piece === "object" && "call" in piece) this.lines.push(`SELECT ${asText(parts)} \\gexec`);
      else for (const part of parts) this.lines.push(typeof part === "string" ? part : `:revgraph_${part.variable}`);
    }
  }

  addTransaction(pieces: readonly Piece[]): void {
    this.addRetried(["BEGIN", ...pieces, "COMMIT"]);
  }

  /** Statements that are tried again together after a lock timeout. */
  addRetried(pieces: readonly Piece[]): void {
    // The server reads a whole message before it runs any of it, so such a setting would come too late.
    const setsEscapes = (piece: Piece): boolean =>
      typeof piece === "object" && "sql" in piece && classify(piece.sql).some((part) => part.setsEscapes);
    if (pieces.some(setsEscapes)) return this.add(...pieces);
    this.lines.push(
      `SELECT ${asText(this.flatten(pieces))} AS work \\gset revgraph_ \\set ON_ERROR_STOP off`,
      ":revgraph_run",
      ":revgraph_stop_if_failed",
    );
  }

  private *flatten(pieces: readonly Piece[]): Generator<string | { variable: string }> {
    for (const piece of pieces) {
      const given = typeof piece === "string" ? { sql: piece } : piece;
      if ("variable" in given) {
        yield given;
      } else if ("comment" in given) {
        yield* comment(given.comment);
      } else if (given.call) {
        const variables = declarations(given.call);
        const tag = dollarTag(variables + given.call.routine.body);
        yield* [
          ...comment(given.shown ?? ""),
          `DO ${tag} ${variables}`,
          { variable: given.call.routine.name },
          `${tag};`,
        ];
      } else {
        const sql = given.params?.length ? withLiterals(given.sql, given.params) : given.sql;
        for (const part of splitStatements(sql)) yield `${part.sql};`;
      }
    }
  }
}

/** SQL for the lines and variables as one text. */
function asText(pieces: Iterable<string | { variable: string }>): string {
  const parts: (string[] | string)[] = [];
  for (const piece of pieces) {
    const last = parts.at(-1);
    if (typeof piece !== "string") parts.push(`:'revgraph_${piece.variable}'`);
    else if (Array.isArray(last)) last.push(piece);
    else parts.push([piece]);
  }
  return parts.map((part) => (Array.isArray(part) ? quoted(part.join("\n")) : part)).join(" || ");
}

/** A comment that ends the text must not swallow the text that is joined to it. */
function quoted(sql: string): string {
  const tag = dollarTag(sql, "sql");
  return `${tag} ${sql}${sql.slice(sql.lastIndexOf("\n") + 1).includes("--") ? "\n" : " "}${tag}`;
}

export function comment(text: string): string[] {
  return text.split(/\r\n|[\r\n]/).map((line) => `-- ${line}`);
}

/** @param formatArguments SQL for the values of `%1$L` and so on in the statements */
export function define(variable: string, sql: string, formatArguments?: string): string {
  const text = quoted(`${sql};`);
  return `SELECT ${formatArguments ? `format(${text}, ${formatArguments})` : text} AS ${variable} \\gset revgraph_`;
}

/** A variable holds the block. A function would take the right to create one. */
export function defineRoutine({ name, body }: Routine): string {
  return define(name, `BEGIN\n${body};\nEND`);
}

/**
 * Defines the variable that sends `work` as a live run would: it expands to try, wait, try and so on, each of which does
 * nothing unless the last try lost a lock. psql reads ON_ERROR_STOP once for each line, so stopping takes a line of its
 * own. Every name has a prefix, written here as @, since psql would also replace a plain one in the user's `a[1:state]`.
 */
export function defineRun({ lockRetries }: Limits): string[] {
  const set = (variable: string, commands: string): string =>
    `\\set @${variable} '${`${commands} \\\\ `.replaceAll("\\", "\\\\").replaceAll("'", "''")}'`.replaceAll(
      "@",
      "revgraph_",
    );
  const pause = `SELECT :'@state' IN ('55P03', '40P01') AS again, least(:@pause * 2, ${LONGEST_PAUSE_MS / 1000}) AS pause, pg_sleep(:@pause)`;
  const tries = `:@try ${":@wait :@try ".repeat(Math.min(lockRetries, MAX_RETRIES))}`;
  return [
    "-- :revgraph_run sends the statements that stand quoted before it, and sends them again after a lock timeout.",
    set(
      "try",
      String.raw`\if :@again \\ SELECT :'@work' \gexec \set @failed :ERROR \set @again :ERROR \set @state :SQLSTATE \endif`,
    ),
    set(
      "wait",
      String.raw`\if :@again \\ ROLLBACK; BEGIN; SET LOCAL statement_timeout = 0; ${pause} \gset @ \\ COMMIT; \endif`,
    ),
    set("run", String.raw`\set @again true \set @pause ${FIRST_PAUSE_MS / 1000} \\ ${tries}\set ON_ERROR_STOP on`),
    set(
      "stop_if_failed",
      String.raw`\if :@failed \\ ROLLBACK; DO $$ BEGIN RAISE 'stopped by the error above'; END $$; \endif`,
    ),
  ];
}
