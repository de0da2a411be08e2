import { messageOf, RevgraphError } from "@revgraph/core";
import { DatabaseError } from "@revgraph/database";
import { SchemaError } from "@revgraph/schema-diff";
import { backend } from "./backend";

const MAX_SQL_LINES = 12;
const MAX_LINE = 200;

export function indent(text: string): string {
  return text.replace(/^(?=.)/gm, "  ");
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

/** The error as users may see it, down to its causes. */
export function withoutSecrets(error: unknown, secrets: Iterable<string> = []): RevgraphError {
  const failure = toRevgraphError(error);
  for (
    let inner: unknown = failure, depth = 0;
    typeof inner === "object" && inner !== null && depth < 10;
    inner = (inner as Error).cause, depth++
  ) {
    // TypeORM's errors carry the statement as it was sent.
    const { query, driverError } = inner as { query?: unknown; driverError?: unknown };
    if (typeof query === "string" && driverError instanceof DatabaseError) Reflect.set(inner, "query", driverError.sql);
    for (const key of ["message", "stack", "sql"]) {
      const text: unknown = Reflect.get(inner, key);
      if (typeof text === "string") Reflect.set(inner, key, backend.redact(text, secrets));
    }
  }
  return failure;
}
