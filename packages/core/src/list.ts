const MAX_LISTED = 20;

/** Indented lines for a message: the first items, and how many more there are. */
export function indentedList<T>(items: readonly T[], show: (item: T) => string = String): string {
  const more = items.length > MAX_LISTED ? [`and ${items.length - MAX_LISTED} more`] : [];
  return [...items.slice(0, MAX_LISTED).map(show), ...more].map((line) => `  ${line}`).join("\n");
}
