import { nameKey } from "../names";
import type { ObjectName } from "../schema";

export interface Move {
  readonly from: ObjectName;
  readonly to: ObjectName;
}

/** Orders renames so that each name is free when it is taken. A swap goes through a spare name. */
export function orderRenames<T extends Move>(moves: readonly T[]): T[] {
  const pending = new Map(
    moves.filter(({ from, to }) => nameKey(from) !== nameKey(to)).map((move) => [nameKey(move.from), move]),
  );
  const ordered: T[] = [];
  while (pending.size > 0) {
    const free = [...pending.values()].filter(({ to }) => !pending.has(nameKey(to)));
    for (const move of free) {
      ordered.push(move);
      pending.delete(nameKey(move.from));
    }
    const [stuck] = free.length === 0 ? pending.values() : [];
    if (!stuck) continue;
    const spare = { ...stuck.from, name: `revgraph_swap_${ordered.length}` };
    ordered.push({ ...stuck, to: spare });
    pending.delete(nameKey(stuck.from));
    pending.set(nameKey(spare), { ...stuck, from: spare });
  }
  return ordered;
}

/** The same for plain names. */
export function orderMemberRenames(renamed: ReadonlyMap<string, string>): { from: string; to: string }[] {
  const moves = [...renamed].map(([from, to]) => ({ from: { name: from }, to: { name: to } }));
  return orderRenames(moves).map(({ from, to }) => ({ from: from.name, to: to.name }));
}
