import { isRoutine, labelOf, placeOf, type StoredObject } from "./object";
import type { ObjectComparison } from "./pairing";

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
