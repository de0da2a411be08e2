import type { Change } from "../change";
import type { Draft } from "../diff/phases";
import { blocksWrites } from "../hazard";
import type { Fate } from "./fates";
import type { Links } from "./links";
import { isRoutine, isType, labelOf, type ObjectRef, type StoredObject } from "./object";
import type { ObjectPair } from "./pairing";

const UNCHECKED = "are not checked again. A row that no longer passes cannot be updated or restored";

/** By kind, what to do about a user of a function whose results change. */
const REMEDIES: Readonly<Record<string, string>> = {
  table: "each row keeps its generated values and its partition until it is updated",
  "materialized view": "add op.refreshView",
  constraint: `the rows ${UNCHECKED}`,
  domain: `the stored values ${UNCHECKED}`,
};

/**
 * The server does not look again at what holds a function's results when those change. This gives the steps that build
 * the indexes again, and names the rest. They come last in both directions, when each function is as it will stay.
 */
export function planStaleResults(draft: Draft, links: Links, fates: ReadonlyMap<ObjectPair, Fate>): Change[] {
  const successors = new Map([...fates.keys()].map(({ stored, declared }) => [stored, declared?.ref]));
  // Steps write these again if they call a function that is made anew.
  const isRewritten = (it: StoredObject): boolean =>
    successors.has(it) || draft.matching.tableOf((links.all.get(it.partOf ?? "") ?? it).ref) !== undefined;
  const seen = new Set<StoredObject>();
  return [...fates]
    .flatMap(([pair, fate]) => affectedBy(pair, fate, links))
    .flatMap((routine): Change[] => {
      const ref = (successors.has(routine) ? successors.get(routine) : routine.ref) as ObjectRef | undefined;
      if (!ref) return [];
      const users = new Set(links.callersOf(routine).flatMap(({ id }) => links.usersOf(id)));
      const unseen = [...users].filter((it) => !seen.has(it) && seen.add(it));
      const redone = draft.oracle.redefined.has(routine.ref.name) ? links.usersOf(routine.id).filter(isRewritten) : [];
      for (const user of unseen.filter((it) => !it.isIndexed && REMEDIES[it.ref.kind] && !redone.includes(it)))
        draft.notices.push(
          `The ${labelOf(user.ref)} uses the ${labelOf(ref)}. If the results change, ${REMEDIES[user.ref.kind]}.`,
        );
      const hazards = unseen
        .flatMap(({ isIndexed, partOf = "" }) => (isIndexed && links.all.get(partOf)) || [])
        .map((table) => blocksWrites(table.ref, "If the function's results stay the same, delete op.reindexCallers."));
      if (hazards.length === 0) return [];
      draft.afterDowngrade.push({ kind: "reindexCallers", ref: routine.ref as ObjectRef, hazards });
      return [{ kind: "reindexCallers", ref, hazards }];
    });
}

/** The routines that may give other results, while what uses them stays in place. */
function affectedBy({ declared, stored, verdict, isSuccessor }: ObjectPair, fate: Fate, links: Links): StoredObject[] {
  const ref = (declared ?? stored)?.ref;
  if (!ref || verdict?.isSame || !(isRoutine(ref) || isType(ref))) return [];
  if (stored && isRoutine(ref) && fate === "replaced" && !isSuccessor) return [stored];
  // What the server knows to depend on the object is made anew with it. A name in a body may mean something else now.
  return (stored ? links.callersOf(stored) : [{ ref }]).flatMap((it) => links.naming(it.ref));
}
