import { HEADLINES, type Hazard } from "./hazard";

const LONGEST_LINE = 200;

/** Warnings, the gravest kind first: one for each table, or one for all where only the tables differ. Each remedy comes once. */
export function summarize(hazards: readonly Hazard[]): string[] {
  const given = new Set<string | undefined>([undefined]);
  const distinct = <T>(items: readonly T[]): T[] => [...new Set(items)];
  return Object.entries(HEADLINES).flatMap(([kind, headline]) => {
    const all = hazards.filter((it) => it.kind === kind);
    const plain = distinct(all.filter(({ what }) => what === undefined).map(({ table }) => table));
    const lines = distinct(all.filter(({ what }) => what !== undefined).map(({ table }) => table)).map((table) => {
      const whats = distinct(all.flatMap((it) => (it.table === table ? (it.what ?? []) : [])));
      const line = `${headline}: ${whats.join("; ")}.`;
      return line.length <= LONGEST_LINE || whats.length === 1
        ? line
        : [`${headline}, in ${table}:`, ...whats].join("\n  - ");
    });
    if (plain.length > 0) lines.push(`${headline}: ${plain.join(", ")}.`);
    const remedies = distinct(all.map(({ remedy }) => remedy)).filter((it) => !given.has(it) && given.add(it));
    return lines.length > 0 ? lines.with(-1, [lines.at(-1), ...remedies].join("\n  ")) : [];
  });
}
