import { invertChanges, type Change, type ChangeOf } from "../change";
import { quoteName, quotePath, sameName, showName } from "../names";
import type { Attached, Column, Table } from "../schema";
import { holdsChangingEnum } from "./enums";
import { beyondDefinition, noteTakenAlong, reattach, restoreInDowngrade, showAttached } from "./extras";
import { heirsOf } from "./heirs";
import type { TablePair } from "./match";
import { HASHED_NAME } from "./part-matching";
import type { Draft } from "./phases";
import { asAttached } from "./scope";

/** The server refuses to drop a column that one of these uses. */
const BLOCKING: readonly Attached["kind"][] = ["trigger", "policy", "rule"];

export function planDrops(draft: Draft, pair: TablePair): void {
  if (pair.dropped.length === 0) return;
  const { matching, oracle } = draft;
  const heirs = heirsOf(matching.scope, pair.from);
  const attached = new Map(
    [pair.from, ...heirs].flatMap((table) => uncompared(draft, table).map((it) => [it, table] as const)),
  );
  // Generated columns go before the columns that they read.
  for (const column of pair.dropped.toSorted(
    (a, b) => Number(a.generated === undefined) - Number(b.generated === undefined),
  )) {
    if (column.inherited === "only") continue;
    const place = `${showName(pair.from.name)}.${column.name}`;
    const users = [...attached].filter(([it]) => it.columns.includes(column.name) && attached.delete(it));
    const lost = users.filter(([{ kind }]) => !BLOCKING.includes(kind));
    for (const [it] of users.filter((user) => !lost.includes(user)))
      draft.notices.push(`${place} cannot be dropped while ${showAttached(it)} uses it. Change that first.`);
    noteTakenAlong(
      draft,
      lost.map(([it]) => showAttached(it)),
      `the column ${place}`,
    );

    const atOnce = reattach(
      draft,
      lost.map(([it]) => it),
    );
    const isInTheWay =
      column.generated !== undefined ||
      atOnce.length > 0 ||
      [...pair.renamed.values()].includes(column.name) ||
      holdsChangingEnum(matching, column);
    const drop: ChangeOf<"dropColumn"> = {
      kind: "dropColumn",
      table: (isInTheWay ? pair.from : pair.to).name,
      column: column.name,
      was: column,
    };
    const sparing = sparingHeirs(draft, pair.from, column, isInTheWay);
    draft.add(isInTheWay ? "dropWhatIsInTheWay" : "dropColumns", sparing ?? drop, [
      ...invertChanges([drop]),
      ...atOnce,
    ]);
    for (const heir of heirs) restoreOwnRules(draft, heir, column);

    for (const { name } of [pair.from, ...heirs.filter((heir) => goesAlong(heir, column))])
      restoreInDowngrade(draft, name, [
        ...oracle.extrasOf(name, "column", column.name),
        ...oracle.extrasOf(name, "sequence", column.name),
      ]);
    for (const [it, { name }] of lost) {
      const extras = oracle.extrasOf(name, it.kind === "statistics" ? "attached" : "part", it.name);
      restoreInDowngrade(draft, name, beyondDefinition(extras, it.kind === "index" ? [it] : []));
    }
  }
}

/** The steps, where an inheriting table's entity keeps a column that its parent's gives up. A partition cannot. */
function sparingHeirs(draft: Draft, table: Table, column: Column, usesOldNames: boolean): Change[] | undefined {
  const { matching } = draft;
  const keeps = ({ name, form }: Table): boolean =>
    form !== "partition" && matching.tableOf(name)?.columns.some(({ from }) => from.name === column.name) === true;
  const heirs = heirsOf(matching.scope, table);
  if (!heirs.some((heir) => keeps(heir) && goesAlong(heir, column))) return undefined;
  const nameOf = ({ name }: Table): Table["name"] => (usesOldNames ? name : (matching.tableOf(name)?.to.name ?? name));
  const children = heirs.filter(
    (heir) => heir.parents?.some((it) => sameName(it, table.name)) && !keeps(heir) && goesAlong(heir, column),
  );
  return [
    { kind: "execute", sql: `ALTER TABLE ONLY ${quotePath(nameOf(table))} DROP COLUMN ${quoteName(column.name)}` },
    ...children.flatMap(
      (child): Change | Change[] =>
        sparingHeirs(draft, child, column, usesOldNames) ?? {
          kind: "dropColumn",
          table: nameOf(child),
          column: column.name,
        },
    ),
  ];
}

/** The column comes back from the parent, without the default, NOT NULL and comment that a table below had for itself. */
function restoreOwnRules(draft: Draft, heir: Table, column: Column): void {
  const own = heir.columns.find(({ name, inherited }) => name === column.name && inherited === "only");
  if (!own) return;
  const patch = {
    ...(own.default !== column.default && { default: own.default ?? null }),
    ...(own.nullable !== column.nullable && { nullable: own.nullable }),
    ...(own.comment !== undefined && { comment: own.comment }),
  };
  if (Object.keys(patch).length > 0)
    draft.afterDowngrade.push({ kind: "alterColumn", table: heir.name, column: own.name, type: own.type, patch });
}

function goesAlong({ columns }: Table, { name }: Column): boolean {
  return columns.some((it) => it.name === name && it.inherited === "only");
}

/** What a table has that no step of the revision drops. */
function uncompared({ matching }: Draft, table: Table): Attached[] {
  const entity = matching.tableOf(table.name)?.to;
  const declared = new Set([...(entity?.indexes ?? []), ...(entity?.constraints ?? [])].map(({ name }) => name));
  const parts = [...table.indexes, ...table.constraints].filter(
    ({ kind, exotic, inherited, name }) =>
      !inherited &&
      (!entity || (exotic && kind !== "primaryKey" && !declared.has(name) && !HASHED_NAME.test(name ?? ""))),
  );
  return [...(table.attached ?? []), ...parts.map(asAttached)];
}
