import fc from "fast-check";

/** Choices that depend on the seed alone. */
export function randomFrom(seed) {
  const stream = fc.sample(fc.noBias(fc.nat(2 ** 30)), { seed, numRuns: 2000 });
  let at = 0;
  const below = (limit) => stream[at++ % stream.length] % limit;
  return { below, chance: (percent) => below(100) < percent, pick: (items) => items[below(items.length)] };
}
