import type { Change } from "@revgraph/schema-diff";
import { batchForms } from "./batch-forms";
import { isBatchable } from "./column-batch";
import type { Form } from "./form";
import { plainRename } from "./plain-rename";
import { plainUpdate, withoutRowSecurity } from "./plain-rows";

/**
 * The better ways to make one change, or a batch of column changes, the best first. Where none applies, each change is
 * made by its `statementsFor`, which assumes nothing.
 */
export function formsOf(changes: readonly Change[]): Form[] {
  const [change] = changes;
  if (!change) return [];
  if (changes.every(isBatchable)) return batchForms(changes);
  const forms =
    change.kind === "renameColumn" ? [plainRename(change)] : [plainUpdate(change), withoutRowSecurity(change)];
  return forms.flatMap((form) => form ?? []);
}
