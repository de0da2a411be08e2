import type { Change } from "../change";
import type { Schema } from "../schema";
import { planColumns } from "./columns";
import { planEnums } from "./enums";
import { ExpressionOracle } from "./expression-oracle";
import { matchSchemas, type Matching } from "./match";
import { planParts } from "./parts";
import { Draft } from "./phases";
import { planTables } from "./tables";
import { planViews } from "./views";

/** The changes that turn the database's schema into the entities', in an order that runs. */
export function planChanges(
  matching: Matching,
  oracle: ExpressionOracle,
  rows: readonly Change[] = [],
): { changes: Change[]; notices: string[] } {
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
  planParts(draft);
  planViews(draft);
  planEnums(draft);
  return { changes: draft.from(), notices: draft.notices };
}

/** The changes that make a schema from nothing. */
export function planCreation(desired: Schema): Change[] {
  const current = { schemas: ["public"], extensions: ["plpgsql"], enums: [], tables: [], views: [] };
  return planChanges(
    matchSchemas({ current, desired, others: current, defaultSchema: "public" }, []),
    new ExpressionOracle(),
  ).changes;
}
