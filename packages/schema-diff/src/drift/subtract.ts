import type { Change } from "../change";
import { matchSchemas, type Rename } from "../diff/match";
import type { Oracle, Questions } from "../diff/oracle";
import type { Scope } from "../diff/scope";
import { Allowance } from "./allowance";
import { findDifferences } from "./differences";
import { Naming } from "./naming";
import { placesOfChange } from "./places";

/** A difference that is lived with, and was found. */
export interface KnownDifference {
  readonly line: string;
  /** What the line becomes once the renames have run. */
  readonly lineAfter: string;
  isInTheWayOf(change: Change): boolean;
}

/** The scope, in which the differences whose lines are known are none. A line counts with the names before or after the renames. */
export async function subtractDrift(
  scope: Scope,
  renames: readonly Rename[],
  isKnown: (line: string) => boolean,
  oracle: Oracle,
  server: Questions,
): Promise<{ scope: Scope; known: KnownDifference[] }> {
  const matching = matchSchemas(scope, renames, false);
  const allowance = new Allowance(matching);
  const [before, after] = [new Naming(matching), new Naming(matching, allowance)];
  const known: KnownDifference[] = [];
  for (const { line, allow, places = [] } of await oracle.settle(() => findDifferences(matching, oracle), server)) {
    if (!isKnown(line(before)) && !(renames.length > 0 && isKnown(line(after)))) continue;
    allow(allowance);
    known.push({
      line: line(before),
      lineAfter: line(after),
      isInTheWayOf: (change) => placesOfChange(change).some((place) => places.includes(place)),
    });
  }
  return { scope: allowance.scope, known };
}
