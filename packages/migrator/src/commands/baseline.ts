import { rmSync } from "node:fs";
import { indentedList, RevgraphError, type Revision } from "@revgraph/core";
import { databaseErrorIn, type Database } from "@revgraph/database";
import { labelOf, planWhole, renderChanges, spelling, type StoredObject, type WholePlan } from "@revgraph/schema-diff";
import type { Context } from "../context";
import { declareExisting } from "../objects/declare-existing";
import { Inventory } from "../objects/inventory";
import { Scratch } from "../proof/scratch";
import { RevisionFailure } from "../run/revision-failure";
import { requireNoStrangers } from "../run/strangers";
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
    context.state().then((it) => requireNoStrangers(graph, it)),
  );
  const { whole, selection } = inventory;
  const plan = planWhole(whole, selection, await (await context.database()).catalog.objectExtras(selection.objects));
  const declaring = await declareExisting(context, inventory, "offer");
  const revision = { ...draft, declaredObjects: declaring.labels, unmappedSchemas: inventory.unmappedSchemas };
  await writeRevision(revision, {
    preamble: prerequisites(plan),
    // The tables are empty, so no step has a hazard.
    upgrade: renderChanges(plan.changes).calls.map((call) => `await ${call};`),
    downgrade: renderChanges(plan.downgrade).commented,
  });

  let objectFiles: string[] = [];
  try {
    const unexpressed = [...plan.omitted, ...(await tryOut(context, revision, selection.objects))].sort();
    objectFiles = await declaring.write();
    await stamp(context, [draft.id], {});
    declaring.finish();
    if (plan.roles.length > 0)
      context.note(`A new database needs these roles, which the baseline does not make: ${plan.roles.join(", ")}.`);
    if (unexpressed.length > 0)
      context.warn(
        `The baseline could not express these. New databases will lack them until you add them to it, with op.execute:\n${indentedList(unexpressed)}`,
      );
    return { revision: draft.id, path: draft.path, unexpressed, roles: plan.roles, objectFiles };
  } catch (error) {
    for (const path of [draft.path, ...objectFiles]) rmSync(path);
    throw error;
  }
}

function prerequisites({ roles }: WholePlan): string | undefined {
  if (roles.length === 0) return undefined;
  return [
    `// These roles have to exist first: ${roles.join(", ").replace(/[\s\p{Cc}]+/gu, " ")}.`,
    "// Without one, a policy for it fails, and what it owns or is granted is left out with a warning.",
  ].join("\n");
}

/** Each version of the server prints these in its own way. */
const VERSIONED = [
  "view",
  "materialized view",
  "rule",
  "policy",
  "function",
  "procedure",
  "aggregate",
  "range type",
  "collation",
  "statistics",
  "default privileges",
  "not-null constraint",
];

/** Runs the revision on a scratch database, and gives the labels of what is missing or different there. */
async function tryOut(context: Context, { id }: Revision, expected: readonly StoredObject[]): Promise<string[]> {
  const major = ({ version }: Database): number => Number.parseInt(version);
  const own = major(await context.database());
  try {
    return await Scratch.use(context, context.project.readGraph(), {}, async (scratch) => {
      await scratch.reach([id]);
      const made = new Map((await scratch.database.catalog.whole()).objects.map((it) => [labelOf(it.ref), it]));
      const isComparable = ({ ref }: StoredObject): boolean =>
        own === major(scratch.database) || !VERSIONED.includes(ref.kind);
      return expected.flatMap((object) => {
        const label = labelOf(object.ref);
        // The scratch database has other roles.
        if (object.sql === "" || object.ref.kind === "default privileges") return [];
        const twin = made.get(label);
        return twin && (!isComparable(object) || sameText(twin.sql, object.sql)) ? [] : label;
      });
    });
  } catch (error) {
    if (!(error instanceof RevgraphError) || !(error.cause instanceof RevisionFailure)) throw error;
    const { report } = error.cause;
    if (!databaseErrorIn(error.cause)?.isServerShortcoming)
      throw new RevgraphError(
        "scratch",
        `the baseline does not run on an empty database, so it was not written\n  ${report}\n` +
          "If the scratch database's version is the cause, point --scratch-url at a server like yours. Otherwise leave the object out, with the ignore setting.",
      );
    context.warn(
      `The baseline could not be tried, since the scratch database lacks something. To try it on a server like yours, run \`revgraph verify --scratch-url <url>\`.\n  ${report}`,
    );
    return [];
  }
}

/** Reading a printed expression again may move its parentheses, and a newer server quotes more names. */
function sameText(a = "", b = ""): boolean {
  return spelling(a.replace(/[()]/g, " ")) === spelling(b.replace(/[()]/g, " "));
}
