import { hash } from "node:crypto";
import { labelOf, type ObjectRef } from "../objects/object";
import { isSettled, type ObjectPair } from "../objects/pairing";
import { spelling } from "../sql/expression";
import type { KnownDifference } from "./subtract";
import { lineOf, ONLY_STORED } from "./wording";

/** The pairs without those whose difference is lived with. Such an object is then left alone, as if it were not declared. */
export function subtractObjectDrift(
  pairs: readonly ObjectPair[],
  isKnown: (line: string) => boolean,
): { pairs: ObjectPair[]; known: KnownDifference[] } {
  const known: KnownDifference[] = [];
  const rest = pairs.filter((pair) => {
    const what = differenceOf(pair);
    if (what === undefined) return true;
    const refs = [pair.stored ?? pair.declared, pair.declared ?? pair.stored].map((it) => it?.ref as ObjectRef);
    const [line = "", lineAfter = ""] = refs.map((ref) => lineOf({ name: labelOf(ref) }, what));
    if (!isKnown(line) && !isKnown(lineAfter)) return true;
    known.push({ line, lineAfter: pair.stored?.partOf ? lineAfter : line, isInTheWayOf: () => false });
    return false;
  });
  return { pairs: rest, known };
}

function differenceOf(pair: ObjectPair): string | undefined {
  const { declared, stored } = pair;
  if (!declared) return ONLY_STORED;
  if (declared.ref.kind === "partitioning" || isSettled(pair)) return undefined;
  if (!stored) return "only in the objects files";
  const comments = JSON.stringify(declared.comments.map(({ column, text }) => [column, text]).sort());
  return `otherwise in the objects files, #${hash("sha1", spelling(declared.sql) + comments).slice(0, 8)}`;
}
