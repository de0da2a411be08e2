import { digest } from "@revgraph/core";
import { showName, type ObjectName } from "@revgraph/schema-diff";
import { InsertWriter, numberedColumns, sendInserts } from "../backend";
import type { Session } from "../run/session";
import { known } from "./arguments";
import type { InsertOptions, Row } from "./types";

const BATCH_ROWS = 5000;

export async function bulkInsert(
  session: Session,
  table: ObjectName,
  rows: Iterable<Row> | AsyncIterable<Row>,
  options: InsertOptions,
): Promise<Row[]> {
  if (typeof rows !== "object" || rows === null || !(Symbol.iterator in rows || Symbol.asyncIterator in rows)) {
    throw new TypeError("the rows have to be an array, or an iterable");
  }
  if (options.onConflict !== "ignore") known(options.onConflict, ["columns", "update"]);
  if (!session.isLive && !options.returning) {
    const writer = new InsertWriter(table, options);
    const statements = [];
    for await (const batch of batches(rows)) statements.push(...writer.write(batch));
    await session.apply({ kind: "insertRows", table, rows: [], key: [] }, [...statements, ...writer.finish()]);
    return [];
  }
  const step = {
    summary: `bulkInsert into ${showName(table)}`,
    details: () =>
      Array.isArray(rows)
        ? digest(JSON.stringify(rows, (_, value) => (typeof value === "bigint" ? String(value) : value)))
        : "",
    // A generator cannot be read again.
    isRepeatable: Array.isArray(rows),
  };
  return session.step(step, async (database) => {
    const writer = new InsertWriter(table, options, await numberedColumns(database, table));
    const returned: Row[][] = [];
    for await (const batch of batches(rows)) returned.push(await sendInserts(database, writer.write(batch)));
    await sendInserts(database, writer.finish());
    return returned.flat();
  });
}

/** Each row is copied as it comes, since a generator may hand out one object again and again. */
async function* batches(rows: Iterable<Row> | AsyncIterable<Row>): AsyncGenerator<Row[]> {
  const copy = (row: Row): Row =>
    Array.isArray(rows) || typeof row !== "object" || row === null || Array.isArray(row) ? row : { ...row };
  const batch: Row[] = [];
  if (Symbol.iterator in rows) {
    for (const row of rows) if (batch.push(copy(row)) === BATCH_ROWS) yield batch.splice(0);
  } else {
    for await (const row of rows) if (batch.push(copy(row)) === BATCH_ROWS) yield batch.splice(0);
  }
  if (batch.length > 0) yield batch;
}
