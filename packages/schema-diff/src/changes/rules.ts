export type HazardKind = "loses-data" | "can-fail" | "rewrites-table" | "blocks-writes";

export interface Hazard {
  readonly kind: HazardKind;
  readonly message: string;
}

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

export const losesData = (what: string): Hazard => ({ kind: "loses-data", message: `Loses data: ${what}.` });
export const canFail = (what: string): Hazard => ({ kind: "can-fail", message: `Can fail on existing rows: ${what}.` });
export const rewritesTable = (what: string): Hazard => ({
  kind: "rewrites-table",
  message: `Rewrites the table: ${what}.`,
});
export const blocksWrites = (what: string): Hazard => ({
  kind: "blocks-writes",
  message: `Blocks writes while it scans ${what}.`,
});

export function previous<T>(change: { readonly kind: string; readonly was?: T }): T {
  if (change.was === undefined) throw new Error(`${change.kind} cannot be inverted without what was there before`);
  return change.was;
}
