import { byName, nameKey } from "../names";
import type { ObjectName } from "../schema";

interface Links<T> {
  needs(item: T): readonly T[];
  /** What comes first too, unless a need would be broken for that. */
  prefers?(item: T): readonly T[];
  /** Told of the item at which a cycle of needs is cut. */
  onCycle?(item: T): void;
}

/** The items as they come, except that each is preceded by those it needs. */
export function inOrder<T>(items: readonly T[], { needs, prefers, onCycle }: Links<T>): T[] {
  const [done, open] = [new Set<T>(), new Set<T>()];
  function leadsToOpen(item: T, seen: Set<T>): boolean {
    if (done.has(item) || seen.has(item)) return false;
    seen.add(item);
    return open.has(item) || needs(item).some((need) => leadsToOpen(need, seen));
  }
  function visit(item: T): void {
    if (done.has(item)) return;
    if (open.has(item)) return onCycle?.(item);
    open.add(item);
    for (const need of needs(item)) if (need !== item) visit(need);
    for (const wish of prefers?.(item) ?? []) if (!leadsToOpen(wish, new Set())) visit(wish);
    open.delete(item);
    done.add(item);
  }
  for (const item of items) visit(item);
  return [...done];
}

/** The same, for items that know each other by name. */
export function dependenciesFirst<T extends { readonly name: ObjectName }>(
  items: readonly T[],
  needs: (item: T) => readonly ObjectName[],
): T[] {
  const all = byName(items);
  return inOrder(items, { needs: (item) => needs(item).flatMap((name) => all.get(nameKey(name)) ?? []) });
}
