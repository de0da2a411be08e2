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
  for (const change of draft.entries.flatMap(({ down }) => down)) {
    if (change.kind !== "alterColumn") continue;
    const { table, column, patch, type = patch.type } = change;
    const key = typeof patch.generated === "string" ? "generated" : "default";
    const was = { [key]: patch[key] };
    if (!usesOf(was, defaultSchema).some((it) => rebuilt.has(it))) continue;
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
    released.set(patch, { ...change, patch: { ...patch, [key]: null } });
  }
  return draft.entries.map(({ up, down }) => ({
    up,
    down: down.map((it) => (it.kind === "alterColumn" && released.get(it.patch)) || it),
  }));
}
