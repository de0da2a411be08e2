import { rmSync } from "node:fs";
import { RevgraphError } from "@revgraph/core";
import type { DescribedObject, Snapshot } from "@revgraph/database";
import {
  entitySchema,
  narrowToScope,
  objectFilter,
  planCreation,
  renderChanges,
  type ObjectName,
  type Schema,
} from "@revgraph/schema-diff";
import { schemasOf } from "../autogenerate/compare";
import type { Context } from "../context";
import { bookkeeping } from "../project/bookkeeping";
import { objectDifferences } from "../proof/differences";
import { Scratch } from "../proof/scratch";
import { requireNoStrangers } from "../run/strangers";
import { draftRevision, writeRevision, type NewRevisionOptions } from "./new-revision";
import { stamp } from "./record";

export interface BaselineResult {
  readonly revision: string;
  readonly path: string;
  /** What the database has and the revision does not make, or not in the same way. */
  readonly unexpressed: readonly string[];
}

const MAX_LISTED = 30;

/** Each version of the server prints views its own way, and has its own versions of extensions. */
const VERSIONED_KINDS = ["view", "materialized view", "extension"];
const EXPRESSED_KINDS = [...VERSIONED_KINDS, "schema", "enum type", "table", "column", "constraint", "index"];

export async function baseline(context: Context, options: NewRevisionOptions): Promise<BaselineResult> {
  const { project } = context;
  const { settings } = project;
  const graph = project.readGraph();
  if (graph.order.length > 0) {
    throw new RevgraphError(
      "usage",
      "a baseline is a first revision, and the history already has some\nTo record them on a database that has their schema, use `revgraph stamp head`.",
    );
  }
  const draft = draftRevision(project, graph, { ...options, message: options.message ?? "baseline" }, { parents: [] });
  const dataSource = settings.dataSource === undefined ? undefined : await project.entities();
  const { catalog } = await context.database();
  requireNoStrangers(graph, await context.state());

  const { schema, defaultSchema } = await catalog.reflect();
  const schemas =
    settings.schemas ??
    (dataSource ? schemasOf(entitySchema(dataSource, defaultSchema), dataSource, defaultSchema) : [defaultSchema]);
  const nothing = {
    schemas: [],
    extensions: [],
    enums: [],
    tables: [],
    views: [],
    notices: [],
    unsynchronized: { relations: [], indexes: [], enums: [] },
  };
  const isBookkeeping = bookkeeping(dataSource && (await project.application.exactOptions()), graph);
  const { current } = narrowToScope(schema, nothing, {
    defaultSchema,
    schemas,
    filter: await objectFilter(settings.ignore, settings.include),
    isBookkeeping,
  });
  const { changes, downgrade } = planCreation(
    withoutDanglingParts({
      ...current,
      schemas: schema.schemas.filter((name) => name !== defaultSchema && schemas.includes(name)),
    }),
  );
  await writeRevision(draft, {
    upgrade: renderChanges(changes).commented,
    downgrade: renderChanges(downgrade).commented,
  });

  try {
    const others = schema.schemas.filter((name) => !schemas.includes(name));
    const unexpressed = await findUnexpressed(context, await catalog.snapshot(), others, isBookkeeping);
    await stamp(context, [draft.id], {});
    if (unexpressed.length > 0) {
      const lines = [
        ...unexpressed.slice(0, MAX_LISTED),
        ...(unexpressed.length > MAX_LISTED ? [`and ${unexpressed.length - MAX_LISTED} more (see --json)`] : []),
      ];
      context.warn(
        `The baseline could not express these. New databases will lack them until you add them to it, with op.execute:\n${lines.map((line) => `  ${line}`).join("\n")}`,
      );
    }
    return { revision: draft.id, path: draft.path, unexpressed };
  } catch (error) {
    rmSync(draft.path);
    throw error;
  }
}

/** A foreign key to a table that is left out, or a view of one, could not be made on an empty database. */
function withoutDanglingParts(schema: Schema): Schema {
  const has = (relations: Schema["tables" | "views"], { schema, name }: ObjectName): boolean =>
    relations.some((it) => it.name.name === name && it.name.schema === schema);
  let { views } = schema;
  for (let count = -1; count !== views.length;) {
    count = views.length;
    views = views.filter(({ reads = [] }) =>
      reads.every(({ relation }) => has(schema.tables, relation) || has(views, relation)),
    );
  }
  const tables = schema.tables.map((table) => ({
    ...table,
    constraints: table.constraints.filter((it) => it.kind !== "foreignKey" || has(schema.tables, it.references.table)),
  }));
  return { ...schema, tables, views };
}

/** Found by running the revision and comparing, so that nothing depends on a list of what cannot be expressed. */
async function findUnexpressed(
  context: Context,
  original: Snapshot,
  otherSchemas: readonly string[],
  isBookkeeping: (name: ObjectName) => boolean,
): Promise<string[]> {
  const graph = context.project.readGraph();
  let objects: string[];
  try {
    const rebuilt = await Scratch.use(
      context,
      graph,
      {},
      async (scratch) => (await scratch.reach(graph.order), scratch.database.catalog.snapshot()),
    );
    const isReal = (object: string, right?: string): boolean =>
      right === undefined || !VERSIONED_KINDS.includes(original.get(object)?.kind ?? "");
    objects = objectDifferences(original, rebuilt).flatMap(({ object, left, right }) =>
      left !== undefined && isReal(object, right) ? object : [],
    );
  } catch (error) {
    if (!(error instanceof RevgraphError) || error.code !== "scratch") throw error;
    context.warn(
      `The baseline does not run on an empty database as it is, so the list of what it lacks may be incomplete.\n${error.message.split("\n").slice(1).join("\n")}`,
    );
    // A plain table has no definition beyond its columns, and a column makes its own sequence.
    const isExpressed = ({ kind, definition, isPart }: DescribedObject): boolean =>
      kind === "table" ? definition === "" : EXPRESSED_KINDS.includes(kind) || (kind === "sequence" && isPart);
    objects = [...original].flatMap(([object, described]) => (isExpressed(described) ? [] : object));
  }
  const isOurs = (object: string): boolean => {
    const { schema, relation } = original.get(object) as DescribedObject;
    return !(relation !== null && isBookkeeping({ name: relation })) && !otherSchemas.includes(schema ?? "");
  };
  return objects.filter(isOurs).sort();
}
