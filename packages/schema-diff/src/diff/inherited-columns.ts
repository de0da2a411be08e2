import { quoteName, quotePath, showName } from "../names";
import type { Column } from "../schema";
import { sameDefault } from "./column-comparison";
import { ancestorsOf, heirsOf } from "./heirs";
import type { ColumnPair, TablePair } from "./match";
import type { Draft } from "./phases";

function pairsAbove({ matching }: Draft, { from }: TablePair): TablePair[] {
  return ancestorsOf(matching.scope, from).flatMap(({ name }) => matching.tableOf(name) ?? []);
}

export function isRenamedAbove(draft: Draft, pair: TablePair, column: string): boolean {
  return pairsAbove(draft, pair).some(({ renamed }) => renamed.has(column));
}

/** A new column as it comes down from a parent table, if it does. */
export function addedAbove(draft: Draft, pair: TablePair, column: Column): ColumnPair | undefined {
  const given = pairsAbove(draft, pair)
    .flatMap(({ added }) => added)
    .find(({ name }) => name === column.name);
  if (!given && pair.from.form === "partition")
    draft.notices.push(
      `${showName(pair.to.name)} is a partition, so the column ${column.name} can be added only to its parent table.`,
    );
  const from = given && { ...column, nullable: given.nullable, default: given.default, comment: undefined };
  return from && { from, renamed: from, to: column, retyped: false };
}

/** An inherited column once the changes of the parent tables have reached it. */
export function asParentsLeaveIt(draft: Draft, pair: TablePair, column: ColumnPair): ColumnPair {
  const { from, to, renamed, retyped } = column;
  if (!from.inherited) return column;
  const [above] = pairsAbove(draft, pair).flatMap((parent) =>
    parent.columns.filter((it) => it.from.name === from.name).map((it) => ({ parent, ...it })),
  );
  // Older servers do not show an identity on the tables below.
  const isNumberedAbove = above
    ? (above.to.numbering ?? above.from.numbering) !== undefined
    : ancestorsOf(draft.matching.scope, pair.from).some(({ columns }) =>
        columns.some((it) => it.name === from.name && it.numbering),
      );
  const numbering = isNumberedAbove
    ? { numbering: to.numbering, ...((to.numbering ?? above?.from.numbering) && { default: above?.to.default }) }
    : {};
  if (!above) {
    if (retyped)
      draft.notices.push(
        `${showName(pair.to.name)}.${to.name} is inherited, so its type can be changed only in its parent table.`,
      );
    return { ...column, from: { ...from, ...numbering }, renamed: { ...renamed, ...numbering } };
  }
  const keepsDefault =
    !above.retyped && (above.from.default === above.to.default || sameDefault(draft, above.parent, above));
  const reached: Column = {
    ...renamed,
    ...(!keepsDefault && { default: above.to.default }),
    ...(above.from.nullable !== above.to.nullable && { nullable: above.to.nullable }),
    ...numbering,
    type: to.type,
    collation: to.collation,
    generated: undefined,
  };
  return { from: reached, renamed: reached, to: { ...to, generated: undefined }, retyped: false };
}

/** A parent's new default also replaces one that a table below has for itself. */
export function keepHeirsDefaults(draft: Draft, pair: TablePair, { from, to, retyped }: ColumnPair): void {
  for (const heir of heirsOf(draft.matching.scope, pair.from)) {
    const own = heir.columns.find(({ name }) => name === from.name)?.default;
    if (own === from.default) continue;
    const action = own === undefined ? "DROP DEFAULT" : `SET DEFAULT ${own}`;
    const sql = (column: Column): string =>
      `ALTER TABLE ONLY ${quotePath(heir.name)} ALTER COLUMN ${quoteName(column.name)} ${action}`;
    draft.afterDowngrade.push({ kind: "restore", sql: sql(from) });
    if (own === undefined || draft.matching.tableOf(heir.name)) continue;
    if (retyped)
      draft.notices.push(
        `${showName(heir.name)}.${to.name} loses its own default, ${own}, since its parent's column changes its type.`,
      );
    else draft.add("alterColumns", { kind: "restore", sql: sql(to) });
  }
}
