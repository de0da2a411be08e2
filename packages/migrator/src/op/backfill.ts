import { setImmediate as nextTurn } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { messageOf } from "@revgraph/core";
import type { Session } from "@revgraph/database";
import { showName, type ObjectName } from "@revgraph/schema-diff";
import type { Context } from "../context";
import { known, memberNames, toCondition } from "./arguments";
import type { BackfillOptions, Operations, Row } from "./types";

const LONGEST_TURN_MS = 100;

type ChangeRow = Parameters<Operations["backfill"]>[2];

export async function backfill(
  session: Session,
  table: ObjectName,
  options: BackfillOptions,
  change: ChangeRow,
  context: Context,
): Promise<void> {
  const { read, batchSize = context.limits.batchSize } = known(options, ["read", "batchSize", "where"]);
  const wanted = memberNames(read);
  const where = options.where === undefined ? undefined : toCondition(options.where);
  if (!Number.isSafeInteger(batchSize) || batchSize < 1)
    throw new TypeError("batchSize has to be a whole number, 1 or more");
  if (typeof change !== "function")
    throw new TypeError("the third argument has to be a function, which gives a row's changes");

  await session.backfill({
    table,
    read: wanted,
    where,
    batchSize,
    code: String(change),
    visit: (rows, key, columns) => changesFor(rows, key, columns, change, table),
    report: (progress) => context.progress(`backfill of ${showName(table)}`, progress),
  });
}

async function changesFor(
  rows: readonly unknown[][],
  key: readonly string[],
  columns: readonly string[],
  change: ChangeRow,
  table: ObjectName,
): Promise<(Row | undefined)[]> {
  const changes: (Row | undefined)[] = [];
  let turnBegan = Date.now();
  for (const values of rows) {
    // A function that computes, as a hash does, must leave a turn for signals and for keeping the connection alive.
    if (Date.now() - turnBegan > LONGEST_TURN_MS) turnBegan = await nextTurn().then(Date.now);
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
