import type { Change } from "../change";

/** A plain revision rebuilds an enum in order to use a value that it adds. Where each step commits, adding it is enough. */
export function addingInPlace(change: Change): Change[] {
  if (change.kind !== "alterEnum" || change.was === undefined) return [change];
  const { values, was } = change;
  const kept = values.filter((value) => was.includes(value));
  if (kept.length === values.length || JSON.stringify(kept) !== JSON.stringify(was)) return [change];
  return values.flatMap((value, place) =>
    was.includes(value)
      ? []
      : { kind: "addEnumValue", enum: change.enum, value, before: values.slice(place).find((it) => was.includes(it)) },
  );
}
