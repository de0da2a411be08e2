import { isDeepStrictEqual } from "node:util";
import { showName, type ObjectName } from "@revgraph/schema-diff";
import { TableWalk, type Queryable, type RowKey } from "../backend";
import { messageOf } from "../errors";
import type { MigratorEvent } from "../events";
import type { Session } from "../run/session";
import { known, memberNames, toCondition } from "./arguments";
import type { BackfillOptions, Operations, Row } from "./types";

const DEFAULT_BATCH_SIZE = 2000;

type ChangeRow = Parameters<Operations["backfill"]>[2];

interface Checkpoint {
  readonly after?: RowKey;
  readonly done: number;
}

export async function backfill(
  session: Session,
  table: ObjectName,
  options: BackfillOptions,
  change: ChangeRow,
  emit: (event: MigratorEvent) => void,
): Promise<void> {
  const { read, batchSize = DEFAULT_BATCH_SIZE } = known(options, ["read", "batchSize", "where"]);
  const wanted = memberNames(read);
  const where = options.where === undefined ? undefined : toCondition(options.where);
  if (!Number.isSafeInteger(batchSize) || batchSize < 1)
    throw new TypeError("batchSize has to be a whole number, 1 or more");
  if (typeof change !== "function")
    throw new TypeError("the third argument has to be a function, which gives a row's changes");

  const task = `backfill of ${showName(table)}`;
  let walk: TableWalk | undefined;
  let done = 0;
  const report = (finished: boolean): void =>
    emit({ type: "progress", task, done, total: finished ? done : Math.max(done, walk?.estimate ?? 0), finished });

  async function nextBatch(database: Queryable, checkpoint: Checkpoint = { done: 0 }): Promise<Checkpoint | undefined> {
    walk ??= await TableWalk.open(database, table, where);
    done = checkpoint.done;
    report(false);
    const columns = [...new Set([...walk.key, ...wanted])];
    const batch = await walk.read(database, columns, batchSize, checkpoint.after);
    await walk.write(database, batch, await changesFor(batch.rows, walk.key, columns, change, table));
    done += batch.rows.length;
    return batch.upTo && { after: batch.upTo, done };
  }

  // The function may be corrected while the backfill is under way. Once it is finished, that is a change to the past.
  const step = {
    summary: `${task}${typeof where === "string" ? ` where ${where}` : ""}`,
    details: () => String(change).replace(/\s+/g, ""),
    isRepeatable: true,
  };
  await session.batches(step, nextBatch);
  if (walk) report(true);
}

async function changesFor(
  rows: readonly unknown[][],
  key: readonly string[],
  columns: readonly string[],
  change: ChangeRow,
  table: ObjectName,
): Promise<(Row | undefined)[]> {
  const changes: (Row | undefined)[] = [];
  for (const values of rows) {
    const row: Row = {};
    for (let index = 0; index < columns.length; index++) row[columns[index] as string] = values[key.length + index];
    try {
      let result = change(row);
      // An await for each of a million rows would cost more than the rest.
      if (typeof result?.then === "function") result = await result;
      changes.push(realChanges(result as Row | undefined, columns, key.length, values));
    } catch (error) {
      const place = `(${key.join(", ")}) = (${values.slice(0, key.length).join(", ")})`;
      throw new Error(`the row of ${showName(table)} with ${place}: ${messageOf(error)}`, { cause: error });
    }
  }
  return changes;
}

/**
 * Without the values that are handed back as they were read, of which null may have been JSON's. The key has to be one
 * of those: a row whose key changed could be met again, or never.
 * @param values the key as text, then the columns, of which the key's come first
 */
function realChanges(
  changes: Row | null | undefined,
  columns: readonly string[],
  keyLength: number,
  values: readonly unknown[],
): Row | undefined {
  if (changes == null) return undefined;
  if (typeof changes !== "object" || Array.isArray(changes))
    throw new TypeError("the function has to give an object of the columns to set, or nothing");
  const copy = { ...changes };
  columns.forEach((name, index) => {
    const [given, read] = [copy[name], values[keyLength + index]];
    if (given === undefined) return;
    if (index < keyLength && !isDeepStrictEqual(given, read))
      throw new TypeError(`a backfill cannot change ${name}, by which it walks the table. Use op.update`);
    // An object may have been changed in place.
    if (index < keyLength || (given === read && (typeof given !== "object" || given === null))) copy[name] = undefined;
  });
  return copy;
}
