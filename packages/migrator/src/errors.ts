import { RevgraphError } from "@revgraph/core";
import { SchemaError } from "@revgraph/schema-diff";
import { DatabaseError } from "./backend";

const MAX_SQL_LINES = 12;
const MAX_LINE = 200;

/** Users' code may throw anything, and from another realm. */
export function messageOf(error: unknown): string {
  const { message } = (error ?? {}) as { message?: unknown };
  return typeof message === "string" && message !== "" ? message : String(error);
}

export function indent(text: string): string {
  return text.replace(/^(?=.)/gm, "  ");
}

/** The database's error behind one that TypeORM or revgraph wrapped around it. */
export function databaseErrorIn(error: unknown): DatabaseError | undefined {
  for (let inner = error, depth = 0; inner && depth < 5; depth++) {
    if (inner instanceof DatabaseError) return inner;
    const { driverError, cause } = inner as { driverError?: unknown; cause?: unknown };
    inner = driverError ?? cause;
  }
  return undefined;
}

/** The lines that follow a failed statement's message: its SQL, and the server's detail and hint. */
export function statementDetails({ sql, position, detail, hint, remedy }: DatabaseError): string[] {
  return [
    ...(sql === undefined ? [] : [excerpt(sql, position)]),
    ...(detail ? [`Detail: ${detail}`] : []),
    ...(hint ? [`Hint: ${hint}`] : []),
    ...(remedy ? [`Hint: ${remedy}`] : []),
  ].map(indent);
}

function excerpt(sql: string, position: number | undefined): string {
  const lines = sql.split("\n").map((line) => line.replaceAll("\t", " "));
  const before =
    position === undefined
      ? undefined
      : [...sql.slice(0, position * 2)]
          .slice(0, position - 1)
          .join("")
          .split("\n");
  const row = before ? before.length - 1 : 0;
  const column = before?.at(-1)?.length ?? 0;
  const first = Math.max(0, row - MAX_SQL_LINES / 2);
  const shown = lines.slice(first, first + MAX_SQL_LINES).flatMap((line, index) => {
    const isMarked = before !== undefined && first + index === row;
    const start = isMarked && column > MAX_LINE - 20 ? column - MAX_LINE / 2 : 0;
    const text = `| ${line.slice(start, start + MAX_LINE)}${line.length > start + MAX_LINE ? " ..." : ""}`.trimEnd();
    return isMarked ? [text, `| ${" ".repeat(column - start)}^`] : line.trim() === "" ? [] : [text];
  });
  return [...shown, ...(lines.length > first + MAX_SQL_LINES ? ["| ..."] : [])].join("\n");
}

export function interrupted(detail = "Nothing was changed."): RevgraphError {
  return new RevgraphError("interrupted", `interrupted\n${detail}`);
}

/** Whatever went wrong, as the one kind of error that the library throws. */
export function toRevgraphError(error: unknown): RevgraphError {
  if (error instanceof RevgraphError) return error;
  const options = { cause: error };
  if (error instanceof SchemaError) return new RevgraphError(error.code, error.message, options);
  if (error instanceof DatabaseError) {
    return new RevgraphError(
      error.code,
      [error.message, ...statementDetails(Object.assign(error, { sql: undefined }))].join("\n"),
      options,
    );
  }
  const { name, syscall, path } = (error ?? {}) as { name?: string; syscall?: string; path?: string };
  if (name === "AbortError") return interrupted();
  if (syscall && path)
    return new RevgraphError("file-system", `${messageOf(error)}\nCheck the path and its permissions.`, options);
  return new RevgraphError(
    "internal",
    `${messageOf(error)}\nThis is a fault in revgraph. --debug shows where.`,
    options,
  );
}

/** Takes out the connection's own password, and whatever is written as one. */
export function redact(text: string, secrets: Iterable<string>): string {
  let clean = text
    .replace(/(\b[a-z][a-z\d+]*:\/\/[^\s:/@]*):\S*@/gi, "$1:***@")
    .replace(/\b(password\s+)E?'(?:[^']|'')*'?/gi, "$1'***'")
    .replace(/([?& '"]password=)[^\s&'"]+/gi, "$1***");
  for (const secret of secrets) clean = clean.replaceAll(secret, "***");
  return clean;
}

/** The error as users may see it, down to its causes. */
export function withoutSecrets(error: unknown, secrets: Iterable<string> = []): RevgraphError {
  const failure = toRevgraphError(error);
  for (
    let inner: unknown = failure, depth = 0;
    typeof inner === "object" && inner !== null && depth < 10;
    inner = (inner as Error).cause, depth++
  ) {
    for (const key of ["message", "stack", "sql"]) {
      const text: unknown = Reflect.get(inner, key);
      if (typeof text === "string") Reflect.set(inner, key, redact(text, secrets));
    }
  }
  return failure;
}
