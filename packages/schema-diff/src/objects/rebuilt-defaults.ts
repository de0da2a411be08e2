import type { Change, ChangeOf } from "../change";
import type { ColumnPatch } from "../changes/column";
import { entryOf, type Draft, type Entry } from "../diff/phases";
import { usesOf } from "./uses";

/**
 * The entities' steps, in which a default or generated expression that changes, and calls a function that is made
 * anew, goes early. It would otherwise be put back on the new function, which it may not fit.
 * @param rebuilt the keys of those functions
 */
export function withDefaultsReleased(draft: Draft, rebuilt: ReadonlySet<string>): Entry[] {
  const { defaultSchema } = draft.matching.scope;
  const released = new Map<ColumnPatch, Change>();
  // An expression that the column loses anyway has gone early.
  const entries = draft.entries.filter(
    ({ up }) => !up.some((it) => it.kind === "alterColumn" && it.patch.generated === null),
  );
  for (const change of entries.flatMap(({ down }) => down)) {
    if (change.kind !== "alterColumn") continue;
    const { table, column, patch, type = patch.type } = change;
    const key = typeof patch.generated === "string" ? "generated" : "default";
    if (!usesOf({ [key]: patch[key] }, defaultSchema).some((it) => rebuilt.has(it))) continue;
    // Going back, a generated column gets its old type with its old expression, so its values need not convert.
    const { type: oldType, ...untyped } = patch;
    const was = { [key]: patch[key], ...(key === "generated" && oldType && { type: oldType }) };
    const release: ChangeOf<"alterColumn"> = {
      kind: "alterColumn",
      table,
      column,
      type,
      patch: { [key]: null },
      was,
      derived: true,
    };
    draft.add("renameParts", [release], entryOf(release).down);
    released.set(patch, { ...change, patch: { ...(key === "generated" ? untyped : patch), [key]: null } });
  }
  return draft.entries.map(({ up, down }) => ({
    up,
    down: down.map((it) => (it.kind === "alterColumn" && released.get(it.patch)) || it),
  }));
}
