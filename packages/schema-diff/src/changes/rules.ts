import type { Hazard } from "../hazard";

/** All that there is to know about a kind of change, short of its SQL. */
export interface Rule<C, Inverse = C> {
  /** The `op` method that makes the change, and its arguments. */
  call(change: C): [method: string, ...args: unknown[]];
  invert(change: C): Inverse[];
  hazards?(change: C): Hazard[];
}

export type Rules<C extends { kind: string }, Inverse = C> = {
  readonly [Kind in C["kind"]]: Rule<Extract<C, { kind: Kind }>, Inverse>;
};

export function previous<T>(change: { readonly kind: string; readonly was?: T }): T {
  if (change.was === undefined) throw new Error(`${change.kind} cannot be inverted without what was there before`);
  return change.was;
}
