/** Gives a function that finds the items of a key. An item may have several keys, or none. */
export function groupBy<T>(
  items: Iterable<T>,
  keysOf: (item: T) => string | readonly string[] | undefined,
): (key: string) => T[] {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const keys = keysOf(item) ?? [];
    for (const key of typeof keys === "string" ? [keys] : keys)
      if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return (key) => groups.get(key) ?? [];
}
