import { matchSchemas } from "../diff/match";
import { Oracle, type Questions } from "../diff/oracle";
import { matchParts } from "../diff/part-matching";
import { Draft } from "../diff/phases";
import { asTablePair } from "../diff/views";
import { byName, nameKey } from "../names";
import { labelOf } from "../objects/object";
import type { Schema } from "../schema";

/** The labels of the database's views, indexes and extensions that the entities stand for. */
export async function entityObjects(
  current: Schema,
  desired: Schema,
  defaultSchema: string,
  server: Questions,
): Promise<Set<string>> {
  const matching = matchSchemas({ current, desired, others: { tables: [], views: [] }, defaultSchema }, []);
  const declared = byName(desired.views);
  const views = current.views.filter(({ name }) => declared.has(nameKey(name)));
  const pairs = [
    ...matching.tables,
    ...views.map((view) => asTablePair(view, declared.get(nameKey(view.name)) ?? view)),
  ];
  const oracle = new Oracle();
  const indexes = await oracle.settle(
    () =>
      pairs.flatMap((pair) =>
        [...matchParts(new Draft(matching, oracle), pair).kept.map(({ from }) => from), ...pair.to.indexes].map(
          ({ name = "" }) => labelOf({ ...pair.from.name, kind: "index", name }),
        ),
      ),
    server,
  );
  return new Set([
    ...indexes,
    ...views.map(({ name, materialized }) => labelOf({ ...name, kind: materialized ? "materialized view" : "view" })),
    ...desired.extensions.map((name) => labelOf({ kind: "extension", name })),
  ]);
}
