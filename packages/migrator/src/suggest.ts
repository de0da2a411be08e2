import { closest, distance } from "fastest-levenshtein";

/** The remedy for a key that is not one of the known ones. */
export function suggestKey(key: string, known: readonly string[]): string {
  const lower = known.map((it) => it.toLowerCase());
  const near = closest(key.toLowerCase(), lower);
  const isNear = distance(key.toLowerCase(), near) <= Math.max(2, key.length / 3);
  return isNear ? `Did you mean "${known[lower.indexOf(near)]}"?` : `The keys are ${known.join(", ")}.`;
}
