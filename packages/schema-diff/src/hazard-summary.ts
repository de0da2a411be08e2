import { HEADLINES, type Hazard } from "./hazard";

const LONGEST_LINE = 200;

/** Warnings, the gravest kind first: one for each table, or one for all where only the tables differ. Each remedy comes once. */
export function summarize(hazards: readonly Hazard[]): string[] {
  const given = new Set<string | undefined>([undefined]);
  const distinct = <T>(items: readonly T[]): T[] => [...new Set(items)];
  return Object.entries(HEADLINES).flatMap(([kind, headline]) => {
    const all = hazards.filter((it) => it.kind === kind);
    const withRemedies = (line: string, covered: readonly Hazard[]): string =>
      [line, ...covered.flatMap(({ remedy }) => (given.has(remedy) || !given.add(remedy) ? [] : remedy))].join("\n  ");
    const [plain, detailed] = [
      all.filter(({ what }) => what === undefined),
      all.filter(({ what }) => what !== undefined),
    ];
    const lines = distinct(detailed.map(({ table }) => table)).map((table) => {
      const own = detailed.filter((it) => it.table === table);
      const whats = distinct(own.map(({ what }) => what));
      const line = `${headline}: ${whats.join("; ")}.`;
      const isShort = line.length <= LONGEST_LINE || whats.length === 1;
      return withRemedies(isShort ? line : [`${headline}, in ${table}:`, ...whats].join("\n  - "), own);
    });
    const tables = distinct(plain.map(({ table }) => table)).join(", ");
    return plain.length > 0 ? [...lines, withRemedies(`${headline}: ${tables}.`, plain)] : lines;
  });
}
