import { byName, nameKey } from "../names";
import type { ObjectName } from "../schema";

/** Each item after those it needs. A cycle is cut where it closes. */
export function dependenciesFirst<T extends { readonly name: ObjectName }>(
  items: readonly T[],
  needs: (item: T) => readonly ObjectName[],
): T[] {
  const all = byName(items);
  const seen = new Set<T>();
  const ordered: T[] = [];
  const visit = (item: T | undefined): void => {
    if (!item || seen.has(item)) return;
    seen.add(item);
    for (const name of needs(item)) visit(all.get(nameKey(name)));
    ordered.push(item);
  };
  items.forEach(visit);
  return ordered;
}
