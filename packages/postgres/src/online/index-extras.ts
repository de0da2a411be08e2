import { labelOf, restoring, type Change, type ObjectName } from "@revgraph/schema-diff";
import { extrasOf } from "../catalog/extras";
import { selectJson, type Queryable } from "../connection/connection";
import { nameLiteral } from "../sql/quote";

/** For each index, by its label: the steps that give its successor its comment and the like. Journals store this. */
export type Bequests = Record<string, Change[]>;

const labelOfIndex = ({ schema, name }: ObjectName): string => labelOf({ kind: "index", schema, name });

/**
 * An index that waits for its successor can go earlier, with its column or because it stands in the way.
 * @param bequests gets an entry for each one that the work removes
 */
export async function bequeathing<T>(
  database: Queryable,
  indexes: readonly ObjectName[],
  bequests: Bequests,
  work: () => Promise<T>,
): Promise<T> {
  const extras = indexes.length > 0 ? await extrasOf(database, indexes) : [];
  const result = await work();
  for (const [place, index] of indexes.entries()) {
    const own = (extras[place] ?? []).filter((it) => it.of === "itself" && it.template && !it.isInDefinition);
    if (own.length === 0) continue;
    if (await selectJson<boolean>(database, `SELECT to_json(to_regclass(${nameLiteral(index)}) IS NULL)`))
      bequests[labelOfIndex(index)] = own.map((extra) => restoring(extra));
  }
  return result;
}

export function bequeathedTo(change: Change, bequests: Bequests): Change[] {
  return (change.kind === "createObject" && change.succeeds && bequests[labelOf(change.succeeds)]) || [];
}
