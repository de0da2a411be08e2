import type { Contents, DescribedObject, Snapshot } from "@revgraph/database";

/** An object that two databases disagree on. A side that lacks it is undefined. */
export interface Difference {
  readonly object: string;
  readonly left?: string;
  readonly right?: string;
}

type Rows = readonly Record<string, unknown>[];

export function objectDifferences(left: Snapshot, right: Snapshot): Difference[] {
  const objects = [...left.keys(), ...[...right.keys()].filter((object) => !left.has(object))];
  const all = objects.filter((object) => left.get(object)?.definition !== right.get(object)?.definition);
  const describe = (object: string): DescribedObject => (left.get(object) ?? right.get(object)) as DescribedObject;
  const relationOf = (object: string): string => `${describe(object).schema}\0${describe(object).relation}`;
  // A table that one side lacks speaks for its columns and constraints.
  const whole = new Set(
    all
      .filter((it) => left.has(it) !== right.has(it) && describe(it).relation !== null && !describe(it).isPart)
      .map(relationOf),
  );
  return all
    .filter((object) => !(describe(object).isPart && whole.has(relationOf(object))))
    .map((object) => ({ object, left: left.get(object)?.definition, right: right.get(object)?.definition }));
}

interface Result {
  readonly objects: Snapshot;
  readonly rows: Contents;
}

/** @param repeat runs the first again. What differs between those two is time or chance. */
export async function outcomeDifferences(
  one: Result,
  other: Result,
  repeat: () => Promise<Result | { failure: object }>,
): Promise<Difference[]> {
  const differences = objectDifferences(one.objects, other.objects);
  if (differences.length > 0 || rowDifferences(one.rows, other.rows).length === 0) return differences;
  const again = await repeat();
  return rowDifferences(one.rows, other.rows, "rows" in again ? unsteadyColumns(one.rows, again.rows) : undefined);
}

/** By table, the columns that differ between two runs of the same revisions, and so come of time or chance. */
export function unsteadyColumns(first: Contents, again: Contents): Map<string, string[]> {
  return new Map(
    [...first].map(([table, rows]) => {
      const repeated = again.get(table) ?? [];
      const differs = (column: string): boolean => print(rows, [column]).join() !== print(repeated, [column]).join();
      return [table, Object.keys(rows[0] ?? {}).filter(differs)];
    }),
  );
}

/** @param unsteady by table, the columns that do not count */
export function rowDifferences(
  left: Contents,
  right: Contents,
  unsteady?: ReadonlyMap<string, readonly string[]>,
): Difference[] {
  return [...new Set([...left.keys(), ...right.keys()])].flatMap((table) => {
    const [ours, theirs] = [left.get(table) ?? [], right.get(table) ?? []];
    const all = [...new Set([ours[0], theirs[0]].flatMap((row) => Object.keys(row ?? {})))];
    const steady = all.filter((column) => !unsteady?.get(table)?.includes(column));
    const [a, b] = [print(ours, steady), print(theirs, steady)];
    const at = (a.length > b.length ? a : b).findIndex((_, index) => a[index] !== b[index]);
    if (at < 0) return [];
    const only = (rows: string[], other: string[]): string =>
      rows.find((row) => !other.includes(row)) ?? `${rows.length} rows`;
    return [
      {
        object: `the rows of ${table}`,
        left: only(a.slice(at), b.slice(at, at + 100)),
        right: only(b.slice(at), a.slice(at, at + 100)),
      },
    ];
  });
}

function print(rows: Rows, columns: readonly string[]): string[] {
  return rows.map((row) => JSON.stringify(Object.fromEntries(columns.map((column) => [column, row[column]])))).sort();
}

/** The two sides, each on a line, from where they part. */
export function describeSides({ left, right }: Difference, leftName: string, rightName: string): string {
  const [a, b] = [left, right].map((text) => text?.replace(/\s+/g, " ").trim());
  const shared =
    a === undefined || b === undefined ? 0 : [...a].findIndex((character, index) => character !== b[index]);
  const start = shared > 80 ? shared - 40 : 0;
  const show = (text: string | undefined): string =>
    text === undefined ? "does not exist" : (start > 0 ? "..." : "") + (text.slice(start, start + 160) || "exists");
  const width = Math.max(leftName.length, rightName.length) + 1;
  return `  ${`${leftName}:`.padEnd(width)} ${show(a)}\n  ${`${rightName}:`.padEnd(width)} ${show(b)}`;
}
