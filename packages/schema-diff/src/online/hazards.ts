import { hazardsOf, isWrittenAsSql, tableOf, type Change } from "../change";
import { isBlocking, losesGuarantee, type Hazard } from "../hazard";
import { mayReplace } from "./make-before-break";

/** As `hazardsOf`, for the steps of an online revision. */
export function onlineHazardsOf(changes: readonly Change[]): Hazard[][] {
  const plain = hazardsOf(changes);
  return changes.map((change, index) => {
    const blocks = change.mayBlock === true || isWrittenAsSql(change);
    const own = plain[index]?.filter((it) => blocks || !isBlocking(it)) ?? [];
    return [...gapLeftBy(change, changes.slice(index + 1)), ...own];
  });
}

/** Where each step commits, the application sees a table between the drop of a part and the making of its successor. */
function gapLeftBy(change: Change, later: readonly Change[]): Hazard[] {
  if (change.kind !== "dropIndex" && change.kind !== "dropConstraint") return [];
  if (!later.some((it) => mayReplace(it, change))) return [];
  const [place, name] = change.kind === "dropIndex" ? [change.index, change.index.name] : [change.table, change.name];
  return [losesGuarantee(tableOf(change) ?? place, `${name} is missing until a later step has made its successor`)];
}
