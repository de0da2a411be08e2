import type { Draft } from "../diff/phases";
import { blocksWrites, type Hazard } from "../hazard";
import type { Links } from "./links";
import { isRoutine, isView, labelOf, placeOf, type StoredObject } from "./object";
import type { ObjectComparison } from "./pairing";

/**
 * The server does not look again at what holds a function's results, or those of its callers, when the function changes.
 * This names the tables and materialized views that do, and gives the hazards of building the indexes again.
 */
export function staleResults(draft: Draft, changed: StoredObject, links: Links): Hazard[] {
  const users = [...new Set(links.callersOf(changed).flatMap(({ id }) => links.usersOf(id)))];
  for (const { ref } of users.filter((it) => it.ref.kind === "table" || it.ref.kind === "materialized view"))
    draft.notices.push(
      `The ${labelOf(ref)} keeps what the old ${labelOf(changed.ref)} computed. If the results change, ${isView(ref) ? "add op.refreshView" : "update its rows"}.`,
    );
  const indexed = users.filter((it) => it.isIndexed).flatMap(({ partOf = "" }) => links.all.get(partOf) ?? []);
  return indexed.map((table) =>
    blocksWrites(table.ref, "If the function's results stay the same, delete op.reindexCallers."),
  );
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
