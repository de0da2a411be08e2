import { invertChanges, type Change } from "../change";
import { showName } from "../names";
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
    const drop: Change = {
      kind: "dropColumn",
      table: (isInTheWay ? pair.from : pair.to).name,
      column: column.name,
      was: column,
    };
    draft.add(isInTheWay ? "dropWhatIsInTheWay" : "dropColumns", drop, [...invertChanges([drop]), ...atOnce]);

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
