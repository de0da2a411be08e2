import type { Change } from "../change";
import { findFates } from "../objects/fates";
import type { ObjectComparison } from "../objects/pairing";
import { planObjects } from "../objects/plan-objects";
import { withBodiesUnchecked } from "../objects/weave";
import { withoutPointless } from "../pointless";
import type { Schema } from "../schema";
import { planColumns } from "./columns";
import { planEnums } from "./enums";
import { planKeys } from "./keys";
import { diffLookups, type LookupRows } from "./lookups";
import { matchSchemas, type Matching } from "./match";
import { Oracle } from "./oracle";
import { planParts } from "./parts";
import { Draft, type Entry } from "./phases";
import { enumNotices, withSideEffects } from "./side-effects";
import { planTables } from "./tables";
import { planViews } from "./views";

export interface Plan {
  /** The changes that turn the database's schema into the entities', in an order that runs. */
  readonly changes: Change[];
  readonly downgrade: Change[];
  readonly notices: string[];
}

export function planChanges(
  matching: Matching,
  oracle: Oracle,
  lookups: readonly LookupRows[] = [],
  objects?: ObjectComparison,
): Plan {
  for (const { stored, verdict } of objects?.pairs ?? [])
    if (stored?.ref.args && verdict && !verdict.isSame && !verdict.fits) oracle.redefined.add(stored.ref.name);
  // An entity's view and a declared object may each be built on the other, so each may make the other go.
  const going = new Set<string>();
  for (;;) {
    const draft = draftEntities(matching, oracle, lookups, going);
    if (!objects) return finished(draft, draft.entries);
    const { fates, views } = findFates(draft, objects);
    const more = views.filter((key) => !going.has(key));
    if (more.length === 0) return finished(draft, planObjects(draft, objects, fates));
    for (const key of more) going.add(key);
  }
}

function draftEntities(
  matching: Matching,
  oracle: Oracle,
  lookups: readonly LookupRows[],
  goingViews: ReadonlySet<string>,
): Draft {
  const rows = diffLookups(lookups);
  const draft = new Draft(matching, oracle);
  const { current, desired } = matching.scope;
  const missing = (kind: "schemas" | "extensions"): string[] =>
    desired[kind].filter((name) => !current[kind].includes(name));
  draft.add(
    "createSchemas",
    missing("schemas").map((name) => ({ kind: "createSchema", name })),
  );
  draft.add(
    "createSchemas",
    missing("extensions").map((name) => ({ kind: "createExtension", name })),
  );
  draft.add("rows", rows);
  planTables(draft);
  for (const pair of matching.tables) planColumns(draft, pair, rows);
  planParts(draft, planKeys(draft, lookups));
  planViews(draft, goingViews);
  planEnums(draft);
  return draft;
}

function finished(draft: Draft, entries: readonly Entry[]): Plan {
  const { matching } = draft;
  const finish = (changes: Change[]): Change[] =>
    withBodiesUnchecked(withSideEffects(matching, withoutPointless(changes)));
  const [changes, downgrade] = [finish(entries.flatMap(({ up }) => up)), finish(draft.downgradeOf(entries))];
  return {
    changes,
    downgrade,
    notices: [
      ...matching.notices,
      ...undeclaredNotice(draft.undeclared.toSorted()),
      ...draft.notices,
      ...enumNotices(matching, downgrade),
    ],
  };
}

function undeclaredNotice(patterns: readonly string[]): string[] {
  const [first, second] = patterns;
  if (first === undefined) return [];
  const setting = `add to the settings: ignore: [${patterns.map((it) => JSON.stringify(it)).join(", ")}]`;
  return second === undefined
    ? [`No entity declares the ${first.replace(":", " ")}, so it is dropped. To keep it, ${setting}`]
    : [`No entity declares ${patterns.length} objects, so they are dropped. To keep any of them, ${setting}`];
}

/** The plan that makes a schema from nothing. */
export function planCreation(desired: Schema): Plan {
  const current = { schemas: ["public"], extensions: ["plpgsql"], enums: [], tables: [], views: [] };
  return planChanges(matchSchemas({ current, desired, others: current, defaultSchema: "public" }, []), new Oracle());
}
