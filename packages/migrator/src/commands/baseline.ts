import { rmSync } from "node:fs";
import { indentedList, RevgraphError } from "@revgraph/core";
import { comment, planWhole, renderChanges, type Selection, type WholePlan } from "@revgraph/schema-diff";
import type { Context } from "../context";
import { declareExisting } from "../objects/declare-existing";
import { Inventory } from "../objects/inventory";
import { tryBaseline } from "../proof/baseline-trial";
import { requireKnownPlace } from "../run/strangers";
import { draftRevision, writeRevision, type NewRevisionOptions } from "./new-revision";
import { stamp } from "./record";

export interface BaselineResult {
  readonly revision: string;
  readonly path: string;
  /** What the database has and the revision does not make, or not in the same way. */
  readonly unexpressed: readonly string[];
  /** The roles that a new database needs beforehand. */
  readonly roles: readonly string[];
  /** The `objects` files that were written. */
  readonly objectFiles: readonly string[];
}

export async function baseline(context: Context, options: NewRevisionOptions): Promise<BaselineResult> {
  const { project } = context;
  const graph = project.readGraph();
  if (graph.order.length > 0) {
    throw new RevgraphError(
      "usage",
      "a baseline is a first revision, and the history already has some\nTo record them on a database that has their schema, use `revgraph stamp head`.",
    );
  }
  const draft = draftRevision(project, graph, { ...options, message: options.message ?? "baseline" }, { parents: [] });
  const inventory = await Inventory.take(context, graph, () =>
    context.state().then((it) => requireKnownPlace(graph, it)),
  );
  const { whole, selection } = inventory;
  const extras = await (await context.database()).catalog.objectExtras(selection.objects);
  const planFor = (chosen: Selection): WholePlan => planWhole(whole, chosen, extras);
  // The tables are empty, so no step has a hazard.
  const stepsOf = ({ changes }: WholePlan): string[] => renderChanges(changes).calls.map((call) => `await ${call};`);
  const plan = planFor(selection);
  const differing = await tryBaseline(context, draft, inventory, (chosen) => stepsOf(planFor(chosen)));
  const unexpressed = [...plan.omitted, ...differing].sort();
  const needs = prerequisites(inventory, plan);
  const declaring = await declareExisting(context, inventory, "offer");
  await writeRevision(
    { ...draft, declaredObjects: declaring.labels, unmappedSchemas: inventory.unmappedSchemas },
    {
      preamble: needs.map(comment).join("\n"),
      upgrade: stepsOf(plan),
      downgrade: renderChanges(plan.downgrade).commented,
    },
  );

  let objectFiles: string[] = [];
  try {
    objectFiles = await declaring.write();
    await stamp(context, [draft.id], {});
  } catch (error) {
    for (const path of [draft.path, ...objectFiles]) rmSync(path);
    throw error;
  }
  declaring.finish();
  for (const need of needs) context.note(need);
  if (unexpressed.length > 0)
    context.warn(
      `The baseline could not express these. New databases will lack them, or have them otherwise, until you add them to it with op.execute:\n${indentedList(unexpressed)}`,
    );
  return { revision: draft.id, path: draft.path, unexpressed, roles: plan.roles, objectFiles };
}

function prerequisites({ whole: { defaultSchema }, selection }: Inventory, { roles }: WholePlan): string[] {
  const extensions = selection.objects.flatMap(({ ref, isGiven }) => (isGiven ? ref.name : []));
  return [
    roles.length > 0 && `A new database needs these roles first: ${roles.join(", ")}.`,
    extensions.length > 0 &&
      `A new database needs these extensions first, which take a superuser: ${extensions.join(", ")}.`,
    defaultSchema !== "public" && `A new database needs the schema ${defaultSchema} first, as its default one.`,
  ].filter((line) => line !== false);
}
