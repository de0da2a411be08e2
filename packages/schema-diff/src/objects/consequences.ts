import type { Change } from "../change";
import type { Draft } from "../diff/phases";
import { blocksWrites } from "../hazard";
import { isRoutine, isView, labelOf, placeOf, type StoredObject } from "./object";
import type { ObjectComparison } from "./pairing";
import { wordsIn } from "./uses";

/** The server does not look again at what holds a function's results, or those of its callers, when the function changes. */
export function staleResults(
  draft: Draft,
  changed: StoredObject,
  all: ObjectComparison["stored"],
  usersOf: (id: string) => StoredObject[],
): Pick<Change, "hazards"> & { reindex?: boolean } {
  if (!isRoutine(changed.ref)) return {};
  const routines = [...all.values()].filter(({ ref }) => isRoutine(ref));
  const callers = new Set([changed]);
  for (const { id, ref } of callers) {
    const naming = routines.filter(({ sql = "" }) => sql.includes(ref.name) && wordsIn(sql).has(ref.name));
    for (const caller of [...usersOf(id).filter((it) => isRoutine(it.ref)), ...naming]) callers.add(caller);
  }
  const users = [...new Set([...callers].flatMap(({ id }) => usersOf(id)))];
  for (const { ref } of users.filter((it) => it.ref.kind === "table" || it.ref.kind === "materialized view"))
    draft.notices.push(
      `The ${labelOf(ref)} keeps what the old ${labelOf(changed.ref)} computed. If the results change, ${isView(ref) ? "add op.refreshView" : "update its rows"}.`,
    );
  const indexed = users.filter((it) => it.isIndexed).flatMap(({ partOf = "" }) => all.get(partOf) ?? []);
  const remedy = "If the function's results stay the same, leave out reindex.";
  return indexed[0] ? { reindex: true, hazards: indexed.map((table) => blocksWrites(table.ref, remedy)) } : {};
}

/** @param users those that are not declared */
export function dropNotices(
  dropped: StoredObject,
  users: readonly StoredObject[],
  { pairs, extras }: ObjectComparison,
): string[] {
  const label = labelOf(dropped.ref);
  const staying = users.filter(
    ({ ref, partOf }) => partOf !== dropped.id && (isRoutine(ref) || ["trigger", "policy", "rule"].includes(ref.kind)),
  );
  const hasOwnRights = dropped.ownerSql !== undefined || extras.get(dropped.id)?.[0] !== undefined;
  const heirs = hasOwnRights
    ? pairs.flatMap(({ declared, stored }) =>
        declared && !stored && placeOf(declared.ref) === placeOf(dropped.ref) ? declared : [],
      )
    : [];
  return [
    ...staying.map(
      ({ ref }) => `The ${label} cannot be dropped while the ${labelOf(ref)}, which is not declared, uses it.`,
    ),
    ...heirs.map(
      ({ ref }) =>
        `The new ${labelOf(ref)} does not get the owner and grants of the ${label}, which is dropped. The downgrade's last steps show them.`,
    ),
  ];
}
