import type { Database, Outlook } from "@revgraph/database";
import {
  addingInPlace,
  isWrittenAsSql,
  makeBeforeBreak,
  renderChanges,
  sameName,
  type Change,
  type ObjectName,
  type Plan,
  type Schema,
} from "@revgraph/schema-diff";
import type { Context } from "../context";

type OnlinePlan = Pick<Plan, "changes" | "downgrade"> & { readonly isOnline: true };

const isConcurrent = (change: Change): boolean => change.kind === "createIndex" && change.index.isConcurrent === true;

/**
 * The plan as an online revision, if a step would block that must not. Steps with no online form say that they may block.
 * @param isWanted no step may block. Otherwise only an index that its entity declares concurrent may not.
 */
export async function goOnline(
  context: Context,
  { catalog }: Database,
  { changes: plain, downgrade }: Plan,
  { tables }: Schema,
  isWanted: boolean,
): Promise<OnlinePlan | undefined> {
  if (!isWanted && !plain.some(isConcurrent)) return undefined;
  const changes = plain.flatMap(addingInPlace);
  context.working("finding the steps that would block");
  const outlook = await catalog.foresee(changes, downgrade);
  const blocking = changes.filter((change, place) => outlook.upgrade[place]?.blocks || !plain.includes(change));
  if (!blocking.some((change) => isWanted || isConcurrent(change))) return undefined;
  if (!isWanted)
    context.note("An index is declared concurrent, so the revision is online: each step commits by itself.");
  for (const [place, change] of changes.entries()) {
    const obstacle = outlook.upgrade[place]?.obstacle;
    if (obstacle !== undefined)
      context.warn(
        `This step has no online form, since ${obstacle}. It is written with mayBlock: true.\n  ${brief(change)}`,
      );
  }
  const marked = (steps: readonly Change[], outlooks: readonly Outlook[]): Change[] =>
    steps.map((change, place) => {
      if (isConcurrent(change) && blocking.includes(change)) return { ...change, concurrently: true };
      return outlooks[place]?.obstacle === undefined || isWrittenAsSql(change) ? change : { ...change, mayBlock: true };
    });
  const isPartitioned = (table: ObjectName): boolean =>
    tables.some((it) => it.partitionKey?.[0] !== undefined && sameName(it.name, table));
  return {
    changes: makeBeforeBreak(marked(changes, outlook.upgrade), isPartitioned),
    downgrade: makeBeforeBreak(marked(downgrade, outlook.downgrade), isPartitioned),
    isOnline: true,
  };
}

function brief(change: Change): string {
  const [call = ""] = renderChanges([change]).calls;
  return call.replace(/\s+/g, " ").replace(/(?<=^.{100}).+/u, " ...");
}
