import type { Change } from "../change";
import { groupBy } from "../group";
import { nameKey } from "../names";
import type { Matching } from "./match";

/**
 * Puts the steps that add and alter a table's columns next to each other, so that they share one rewrite. Tables that
 * inherit, or are inherited from, keep the order of the phases, since a step on one reaches the others.
 */
export function byTable<Item extends { readonly up: readonly Change[] }>(
  matching: Matching,
  entries: readonly Item[],
): Item[] {
  const loners = new Set(
    matching.tables.flatMap(({ from, to }) => (from.form || from.parents?.[0] ? [] : nameKey(to.name))),
  );
  const keyOf = ({ up: [change, more] }: Item): string => {
    const isColumnStep = !more && (change?.kind === "addColumn" || change?.kind === "alterColumn");
    return isColumnStep && loners.has(nameKey(change.table)) ? nameKey(change.table) : "";
  };
  const entriesOf = groupBy(entries, keyOf);
  return [...new Set(entries.map(keyOf))].flatMap((key) => entriesOf(key));
}
