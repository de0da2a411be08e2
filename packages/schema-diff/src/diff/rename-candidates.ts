import { distance } from "fastest-levenshtein";
import { showName, showType } from "../names";
import type { Column, Table } from "../schema";
import { withoutModifiers } from "../sql/column-type";
import type { Matching, Rename } from "./match";

/** A drop and an add that may be one thing under a new name. Only the user can tell. */
export interface RenameCandidate {
  readonly rename: Rename;
  readonly from: string;
  readonly to: string;
  /** The value of `--rename` that declares it. */
  readonly flag: string;
}

const SIMILAR = 0.5;

/** Tables, then columns, then enum values, and the likeliest first. */
export function likelyRenames(matching: Matching): RenameCandidate[] {
  const candidate = (rename: Rename, from: string, to: string): RenameCandidate => ({
    rename,
    from,
    to,
    flag: `${from}=${to}`,
  });
  const member = (
    kind: "column" | "value",
    pair: Matching["tables" | "enums"][number],
    from: string,
    to: string,
  ): RenameCandidate =>
    candidate(
      { kind, of: pair.from.name, from, to },
      `${showName(pair.to.name)}.${from}`,
      `${showName(pair.to.name)}.${to}`,
    );
  return [
    ...rank(matching.droppedTables, matching.createdTables, tableScore).map(([from, to]) =>
      candidate({ kind: "table", from: from.name, to: to.name }, showName(from.name), showName(to.name)),
    ),
    ...matching.tables.flatMap((pair) =>
      rank(pair.dropped, pair.added, columnScore).map(([from, to]) => member("column", pair, from.name, to.name)),
    ),
    ...matching.enums.flatMap((pair) => {
      const removed = pair.values.filter((value) => !pair.to.values.includes(value));
      const added = pair.to.values.filter((value) => !pair.values.includes(value));
      const score = (from: string, to: string): number => SIMILAR + similarity(from, to);
      return rank(removed, added, score).map(([from, to]) => member("value", pair, from, to));
    }),
  ];
}

function rank<T>(dropped: readonly T[], added: readonly T[], score: (from: T, to: T) => number): [T, T][] {
  const isOnlyPair = dropped.length === 1 && added.length === 1;
  return dropped
    .flatMap((from) => added.map((to) => ({ from, to, score: score(from, to) })))
    .filter((pair) => isOnlyPair || pair.score >= SIMILAR)
    .sort((a, b) => b.score - a.score)
    .map(({ from, to }) => [from, to]);
}

function similarity(a: string, b: string): number {
  const [left = "", right = ""] = [a, b].map((name) => name.toLowerCase().replaceAll("_", ""));
  return 1 - distance(left, right) / Math.max(left.length, right.length, 1);
}

function columnScore(from: Column, to: Column): number {
  const family = ({ type }: Column): string =>
    typeof type === "string" ? withoutModifiers(showType(type)).replace("varchar", "text") : "enum";
  return (family(from) === family(to) ? SIMILAR : 0) + similarity(from.name, to.name);
}

function tableScore(from: Table, to: Table): number {
  const shared = from.columns.filter(({ name }) => to.columns.some((column) => column.name === name)).length;
  return shared / Math.max(from.columns.length, to.columns.length, 1) + similarity(from.name.name, to.name.name) / 2;
}
