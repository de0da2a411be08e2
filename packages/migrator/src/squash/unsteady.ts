import { unsteadyColumns } from "../proof/differences";
import type { Imprint, Unsteady } from "./imprint";

const DAY = 24 * 60 * 60 * 1000;

/**
 * What two replays leave different, and what they cannot show, being seconds apart and under one role.
 * @param role the scratch database's
 */
export function unsteadyIn(first: Imprint, again: Imprint, role: string): Unsteady {
  const months = [-DAY, 0, DAY].map((shift) =>
    new Date(Date.now() + shift).toISOString().slice(0, 7).replace("-", "[-_]?"),
  );
  const thisMonth = new RegExp(`(?<![\\da-f])(${months.join("|")})`);
  const valuesOf = ({ dump }: Imprint, table: string, column: string): string[] =>
    (dump.tables.get(table) ?? []).flatMap((row) => (row[column] as string | null) ?? []);

  const random = unsteadyColumns(first.dump.tables, again.dump.tables);
  const columns = [...first.dump.tables].map(([table, [row = {}]]) => {
    const found = Object.keys(row).flatMap((column): [string, string[]][] => {
      const values = valuesOf(first, table, column);
      // One "postgres" among other words is a word.
      if (values.length > 0 && values.every((value) => value === role)) return [[column, []]];
      if (!random.get(table)?.includes(column) && !values.some((value) => thisMonth.test(value))) return [];
      const repeated = valuesOf(again, table, column);
      const changed = values.filter((value, index) => value !== repeated[index]);
      // Random values of a few characters can meet by chance, and then none counts as fixed.
      const isTelling = changed.every((value) => value.length > 8);
      const fixed = values.filter((value, index) => isTelling && value === repeated[index] && !thisMonth.test(value));
      return [[column, fixed]];
    });
    return [table, new Map(found)] as const;
  });
  const labels = (test: (label: string, text: string) => boolean): Set<string> =>
    new Set([...first.facts].flatMap(([label, text]) => (test(label, text) ? label : [])));
  return {
    random: labels((label, text) => again.facts.get(label) !== text),
    dated: labels((label, text) => thisMonth.test(label + text)),
    columns: new Map(columns),
  };
}
