import type { Change, ChangeOf } from "../change";
import type { Translation } from "../changes/column";
import { quoteName, sameName, showName } from "../names";
import type { ForeignKey, ObjectName } from "../schema";
import type { Place, Repointing } from "./key-links";
import type { TablePair } from "./match";
import type { Draft } from "./phases";

/** Takes the step that a column has been given out of the draft, to be put elsewhere. */
export function takeAlteration(draft: Draft, { pair, column }: Place): ChangeOf<"alterColumn"> {
  const [table, { name, type }] = [pair.to.name, column.to];
  const planned = draft.take(
    "alterColumns",
    (it): it is ChangeOf<"alterColumn"> => it.kind === "alterColumn" && sameName(it.table, table) && it.column === name,
  );
  return planned ?? { kind: "alterColumn", table, column: name, patch: {}, was: {}, type };
}

export function translating(
  draft: Draft,
  place: Place,
  forth: Translation,
  back: Translation,
): Record<"up" | "down", ChangeOf<"alterColumn">> {
  const change = takeAlteration(draft, place);
  return {
    up: { ...change, patch: { ...change.patch, translate: forth } },
    down: { ...change, patch: { ...change.was, translate: back }, was: change.patch, hazards: undefined },
  };
}

/** Has each direction start by failing while any row has values in its columns. */
function stopWhileFilled(
  draft: Draft,
  pair: TablePair,
  ...ways: { columns: readonly string[]; message: string }[]
): void {
  const [up, down] = ways.map(({ columns, message }, index): Change => ({
    kind: "requireNone",
    table: (index === 0 ? pair.from : pair.to).name,
    where: columns.map((name) => `${quoteName(name)} IS NOT NULL`).join(" AND "),
    message,
  }));
  draft.add("requireTranslation", up ?? [], []);
  draft.add("dropEnums", [], down ? [down] : []);
}

/** Where the new parents cannot be worked out, the old values must not be taken for them. */
export function requireTranslation(draft: Draft, { pair, from, to }: Repointing): void {
  const show = (table: ObjectName, columns: readonly string[]): string => `${showName(table)} (${columns.join(", ")})`;
  const unless = from.columns.every((name) => pair.dropped.some((it) => it.name === name))
    ? " If the two are different relations, only remove it."
    : "";
  const way = (table: ObjectName, a: ForeignKey, b: ForeignKey): { columns: readonly string[]; message: string } => {
    const [old, next] = [a, b].map(({ references }) => show(references.table, references.columns));
    const change = old === next ? "whose values are replaced" : `and is to refer to ${next}`;
    return {
      columns: a.columns,
      message: `${show(table, a.columns)} refers to ${old}, ${change}. Translate the values, then remove this step.${unless}`,
    };
  };
  stopWhileFilled(draft, pair, way(pair.from.name, from, to), way(pair.to.name, to, from));
}

/** A relation that moves to columns which are there already needs the user to have filled them. */
export function requireNewLinks(draft: Draft, { pair, from, to }: Repointing): void {
  const waiting = pair.columns
    .filter((it) => to.columns.includes(it.to.name) && !from.columns.includes(it.from.name))
    .map((it) => it.from.name);
  if (waiting.length === 0) return;
  const [old, next] = [from.columns, waiting].map((names) => names.map(quoteName).join(", "));
  const message = `${showName(pair.from.name)} has a parent in ${from.columns.join(", ")} and none in ${waiting.join(", ")}, which takes over. Fill that first.`;
  draft.add(
    "requireTranslation",
    { kind: "requireNone", table: pair.from.name, where: `num_nulls(${old}) = 0 AND num_nulls(${next}) > 0`, message },
    [],
  );
}

/** The paths of a materialized-path tree are made of its primary key. */
export function requireNewPaths(draft: Draft, pair: TablePair): void {
  const path = pair.columns.find(({ to }) => to.name === pair.to.pathColumn);
  if (!path) return;
  const message = `${showName(pair.to.name)}.${path.to.name} holds values of the old primary key. Add a last step that builds the paths again, then remove this one.`;
  stopWhileFilled(draft, pair, { columns: [path.from.name], message }, { columns: [path.to.name], message });
}
