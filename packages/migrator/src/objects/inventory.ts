import type { RevisionGraph } from "@revgraph/core";
import {
  entityObjects,
  entitySchema,
  labelOf,
  objectFilter,
  sameName,
  selectObjects,
  showName,
  type ObjectName,
  type Selection,
  type StoredObject,
  type WholeSchema,
} from "@revgraph/schema-diff";
import { schemasOf } from "../autogenerate/compare";
import { backend } from "../backend";
import type { Context } from "../context";
import { bookkeeping } from "../project/bookkeeping";

const TYPEORM_COLUMNS =
  "id timestamp name type database schema table value identifier time duration query result".split(" ");

/** All that the configured database has, and what of that is the project's. */
export class Inventory {
  private constructor(
    readonly whole: WholeSchema,
    readonly selection: Selection,
    /** The schemas that no entity is in. */
    readonly unmappedSchemas: readonly string[],
    /** The labels of the views and indexes that entities stand for. */
    private readonly mapped: ReadonlySet<string> | undefined,
  ) {}

  /** @param check called before the long reading */
  static async take(context: Context, graph: RevisionGraph, check: () => Promise<void>): Promise<Inventory> {
    const { project } = context;
    const { settings } = project;
    const dataSource = settings.dataSource === undefined ? undefined : await project.entities();
    const options = dataSource && (await project.application.exactOptions());
    const { catalog } = await context.database();
    await check();
    project.working("reading the schema");
    const whole = await catalog.whole();
    const { defaultSchema, schema } = whole;
    const entities = dataSource && entitySchema(dataSource, defaultSchema, options);
    const mappedSchemas = entities ? schemasOf(entities, dataSource, defaultSchema) : [defaultSchema];

    // Another tool's table may have the name of TypeORM's.
    const hasBookkeepingName = bookkeeping(options, graph);
    const isBookkeeping = (name: ObjectName): boolean =>
      backend.isStateTable(name.name) ||
      (hasBookkeepingName(name) &&
        mappedSchemas.includes(name.schema ?? defaultSchema) &&
        !entities?.tables.some((it) => sameName(it.name, name)) &&
        schema.tables.some(
          (it) => sameName(it.name, name) && it.columns.every((column) => TYPEORM_COLUMNS.includes(column.name)),
        ));
    const typeorms = schema.tables
      .map(({ name }) => name)
      .filter((name) => isBookkeeping(name) && !backend.isStateTable(name.name));
    if (typeorms.length > 0) context.note(`TypeORM's own tables are left out: ${typeorms.map(showName).join(", ")}.`);

    const filter = await objectFilter(settings.ignore, settings.include);
    const selection = selectObjects(whole.objects, defaultSchema, { schemas: settings.schemas, filter, isBookkeeping });
    const unmapped = selection.objects.flatMap(({ ref }) =>
      ref.schema !== undefined && !mappedSchemas.includes(ref.schema) ? ref.schema : [],
    );
    const mapped = entities && (await entityObjects(schema, entities, defaultSchema, catalog));
    return new Inventory(whole, selection, [...new Set(unmapped)].sort(), mapped);
  }

  /** Without a data source, an index that an entity could declare is left for one. */
  isEntitys({ ref, isPlain }: StoredObject): boolean {
    if (this.mapped) return this.mapped.has(labelOf(ref));
    const { tables } = this.whole.schema;
    return (
      ref.kind === "index" &&
      isPlain === true &&
      tables.some(
        ({ name, indexes }) => name.schema === ref.schema && indexes.some((it) => it.name === ref.name && !it.exotic),
      )
    );
  }
}
