import type { Change, ChangeOf } from "../change";
import type { Translation } from "../changes/column";
import { losesData } from "../hazard";
import { quoteName, sameName, showName, storedName } from "../names";
import type { Column, ForeignKey } from "../schema";
import { foreignKeys } from "./join-columns";
import { holdersOf, repointedKeys, type Place, type Repointing } from "./key-links";
import type { ColumnPair, TablePair } from "./match";
import type { Draft } from "./phases";

const INTEGERS: readonly unknown[] = ["smallint", "integer", "bigint"];

/**
 * Keeps each row with its parent when a key comes to mean something else. It rewrites the steps that the columns have
 * been given, so it comes after those.
 * @returns the columns, as the database has them, whose values are replaced
 */
export function planKeys(draft: Draft): Set<Column> {
  const rewritten = new Set<Column>();
  const repointings = draft.matching.tables.flatMap((pair) => repointedKeys(draft.matching, pair));
  const replaced = draft.matching.tables.flatMap((pair) =>
    pair.columns.filter((column) => isReplaced(draft, pair, column)).map((column) => ({ pair, column })),
  );
  const waits = ({ to, parent }: Repointing): boolean =>
    replaced.some(({ pair, column }) => pair === parent && to.references.columns.includes(column.to.name));
  for (const it of repointings) if (!waits(it)) planRepointing(draft, it, rewritten);
  for (const place of replaced) planReplacement(draft, place, rewritten);
  for (const it of repointings) if (waits(it)) planRepointing(draft, it, rewritten);
  return rewritten;
}

/** No cast leads from a number to a uuid or back, and the new type makes its own values. */
function isReplaced({ matching }: Draft, pair: TablePair, { from, to }: ColumnPair): boolean {
  const toUuid = INTEGERS.includes(from.type) && to.type === "uuid" && to.default !== undefined;
  const toNumber = from.type === "uuid" && INTEGERS.includes(to.type) && to.numbering !== undefined;
  if ((!toUuid && !toNumber) || from.inherited) return false;
  const has = ({ columns }: { columns: readonly string[] }): boolean => columns.includes(from.name);
  const isKey = pair.from.constraints.some((it) => (it.kind === "primaryKey" || it.kind === "unique") && has(it));
  return (
    (isKey ||
      holdersOf(matching, { pair, column: pair.columns.find((it) => it.from === from) as ColumnPair }).length > 0) &&
    !foreignKeys(pair.from).some(has)
  );
}

function takeAlteration(draft: Draft, { pair, column }: Place): ChangeOf<"alterColumn"> {
  const [table, { name, type }] = [pair.to.name, column.to];
  const planned = draft.take(
    "alterColumns",
    (it): it is ChangeOf<"alterColumn"> => it.kind === "alterColumn" && sameName(it.table, table) && it.column === name,
  );
  return planned?.up ?? { kind: "alterColumn", table, column: name, patch: {}, was: {}, type };
}

function translating(draft: Draft, place: Place, forth: Translation, back: Translation): { up: Change; down: Change } {
  const change = takeAlteration(draft, place);
  return {
    up: { ...change, patch: { ...change.patch, translate: forth } },
    down: { ...change, patch: { ...change.was, translate: back }, was: change.patch, hazards: undefined },
  };
}

/** The new values are made in a spare column, from which the rows that refer to them get theirs. Going back does the same. */
function planReplacement(draft: Draft, place: Place, rewritten: Set<Column>): void {
  const { pair, column } = place;
  const [table, { name }] = [pair.to.name, column.to];
  let spare = storedName(`new_${name}`);
  while ([...pair.from.columns, ...pair.to.columns].some((it) => it.name === spare)) spare = storedName(`_${spare}`);
  const holders = holdersOf(draft.matching, place);
  const moves = holders.map((holder) => {
    const translation = { parent: table, by: { [holder.column.to.name]: name }, take: spare };
    return translating(draft, holder, translation, translation);
  });
  const change = takeAlteration(draft, place);
  const steps = (
    { type, default: sql }: Column,
    patch: typeof change.patch,
    was: typeof patch,
    moved: Change[],
  ): Change[] => {
    const made = type === "uuid" ? { default: sql ?? "gen_random_uuid()" } : { numbering: "serial" as const };
    const hazards = [
      losesData(
        table,
        `every value of ${showName(table)}.${name} gives way to a new one, and only foreign keys follow`,
      ),
    ];
    return [
      { kind: "addColumn", table, column: { name: spare, type, nullable: false, ...made } },
      ...moved,
      { ...change, patch: { ...patch, using: quoteName(spare) }, was, hazards },
      { kind: "dropColumn", table, column: spare, isSpent: true },
    ];
  };
  const { patch, was = {} } = change;
  draft.add(
    "translateKeys",
    steps(
      column.to,
      patch,
      was,
      moves.map(({ up }) => up),
    ),
    steps(
      column.from,
      was,
      patch,
      moves.map(({ down }) => down),
    ),
  );
  for (const it of [place, ...holders]) rewritten.add(it.column.from);
}

function planRepointing(draft: Draft, repointing: Repointing, rewritten: Set<Column>): void {
  const { pair, from, to, parent, isCertain } = repointing;
  const kept = (name: string): ColumnPair | undefined => pair.columns.find((it) => it.from.name === name);
  const newName = (table: TablePair | undefined, name: string): string => table?.renamed.get(name) ?? name;
  const before = Object.fromEntries(
    from.columns.map((name, index) => [newName(pair, name), newName(parent, from.references.columns[index] ?? "")]),
  );
  const after = Object.fromEntries(to.columns.map((name, index) => [name, to.references.columns[index] ?? ""]));
  const overwritten = from.columns
    .flatMap((name) => kept(name) ?? [])
    .filter(({ to: { name } }) => Object.hasOwn(after, name) && after[name] !== before[name]);
  const holders = overwritten.flatMap((column) => holdersOf(draft.matching, { pair, column }));
  const isGoneEarly = (table: TablePair | undefined, names: readonly string[]): boolean =>
    draft
      .from("dropWhatIsInTheWay", "dropWhatIsInTheWay")
      .some(
        (it) => it.kind === "dropColumn" && table && sameName(it.table, table.from.name) && names.includes(it.column),
      );
  const isReplacedFirst = parent?.columns.some(
    (it) => rewritten.has(it.from) && from.references.columns.includes(it.from.name),
  );
  const isComposite = from.columns.length > 1 || to.columns.length > 1;
  if (
    !isCertain ||
    isReplacedFirst ||
    overwritten.length > 1 ||
    (isComposite && holders.length > 0) ||
    isGoneEarly(pair, from.columns) ||
    isGoneEarly(parent, from.references.columns)
  )
    return requireTranslation(draft, repointing);

  const table = pair.to.name;
  const via = (by: Translation["by"], take = ""): Translation => ({ parent: to.references.table, by, take });
  const fill = ({ name, type, nullable }: Column, translate: Translation): Change => {
    return {
      kind: "alterColumn",
      table,
      column: name,
      type,
      patch: { translate, nullable: nullable ? undefined : false },
    };
  };
  // A column is empty when it is added, and when the downgrade brings it back.
  const up = pair.added
    .filter(({ name }) => Object.hasOwn(after, name))
    .flatMap((column) => {
      const isIt = (it: Change): it is ChangeOf<"addColumn"> =>
        it.kind === "addColumn" && sameName(it.table, table) && it.column.name === column.name;
      if (!draft.take("addColumns", isIt)) return [];
      draft.add("addColumns", { kind: "addColumn", table, column: { ...column, nullable: true } });
      return fill(column, via(before, after[column.name]));
    });
  const down = pair.dropped
    .filter(({ name }) => from.columns.includes(name))
    .flatMap((column) => {
      const isIt = (it: Change): it is ChangeOf<"dropColumn"> =>
        it.kind === "dropColumn" && sameName(it.table, table) && it.column === column.name;
      const drop = draft.take("dropColumns", isIt);
      if (!drop) return [];
      draft.add("dropColumns", { ...drop.up, was: { ...column, nullable: true } });
      return fill(column, via(after, before[column.name]));
    });
  for (const column of overwritten) {
    const [old, next] = [before[column.to.name] ?? "", after[column.to.name] ?? ""];
    for (const place of [{ pair, column }, ...holders]) {
      const { name } = place.column.to;
      const isOwn = place.column === column;
      const move = translating(
        draft,
        place,
        via(isOwn ? before : { [name]: old }, next),
        via(isOwn ? after : { [name]: next }, old),
      );
      up.push(move.up);
      down.push(move.down);
      rewritten.add(place.column.from);
    }
  }
  draft.add("translateKeys", up, down);
}

/** Where the new parents cannot be worked out, the old values must not be taken for them. */
function requireTranslation(draft: Draft, { pair, from, to }: Repointing): void {
  const show = (table: ForeignKey["references"]["table"], columns: readonly string[]): string =>
    `${showName(table)} (${columns.join(", ")})`;
  const stop = (a: ForeignKey, b: ForeignKey, table: TablePair["from"]): Change => ({
    kind: "requireNone",
    table: table.name,
    where: a.columns.map((name) => `${quoteName(name)} IS NOT NULL`).join(" AND "),
    message:
      `${show(table.name, a.columns)} refers to ${show(a.references.table, a.references.columns)}, and is to refer to ` +
      `${show(b.references.table, b.references.columns)}. Translate the values, then remove this step.`,
  });
  draft.add("requireTranslation", stop(from, to, pair.from), []);
  draft.add("dropEnums", [], [stop(to, from, pair.to)]);
}
