import type { DataSource, EntityMetadata } from "typeorm";
import { nameKey, showName, storedName } from "../names";
import type { Enum, ObjectName, Schema, Table, View } from "../schema";
import { SchemaError } from "../schema-error";
import { splitStatements } from "../sql/tokens";
import { entityColumn, entityEnum } from "./entity-column";
import { entityTableName, type EntityContext } from "./entity-context";
import { entityConstraints, entityIndexes } from "./entity-parts";
import { mergeTables } from "./merge-tables";

export interface EntitySchema extends Schema {
  /** What the entities declare and leave to others: `synchronize: false`, and enums named without values. */
  readonly unsynchronized: {
    readonly relations: readonly ObjectName[];
    readonly indexes: readonly ObjectName[];
    readonly enums: readonly ObjectName[];
  };
  /** What the entities say that cannot be carried out. */
  readonly notices: readonly string[];
}

const EXTENSION_OF_TYPE: Readonly<Record<string, string>> = {
  citext: "citext",
  hstore: "hstore",
  cube: "cube",
  ltree: "ltree",
  geometry: "postgis",
  geography: "postgis",
  vector: "vector",
  halfvec: "vector",
};

/** The schema that a data source's entities describe. Its metadata has to be built; no connection is needed. */
export function entitySchema(dataSource: DataSource, defaultSchema: string | undefined): EntitySchema {
  const context: EntityContext = { dataSource, defaultSchema, notices: [] };
  const nameOf = (entity: EntityMetadata): ObjectName => entityTableName(entity, defaultSchema);
  const entities = dataSource.entityMetadatas.filter(({ tableType }) => tableType !== "entity-child");
  const synchronized = entities.filter(({ synchronize }) => synchronize);
  const tableEntities = synchronized.filter(({ tableType }) => tableType !== "view");
  const tables = mergeTables(
    tableEntities.map((entity) => ({ entity, table: entityTable(entity, context) })),
    context.notices,
  );
  const views = synchronized
    .filter(({ tableType }) => tableType === "view")
    .map((entity) => entityView(entity, context));
  const { declared, external } = entityEnums(tableEntities, context);
  const owned = new Set([...tables, ...views].map(({ name }) => nameKey(name)));
  return {
    schemas: [...new Set([...tables, ...views, ...declared].flatMap(({ name }) => name.schema ?? []))].sort(),
    extensions: entityExtensions(tableEntities, dataSource),
    enums: declared,
    tables,
    views,
    unsynchronized: {
      relations: entities.map(nameOf).filter((name) => !owned.has(nameKey(name))),
      indexes: entities.flatMap((entity) =>
        entity.indices
          .filter(({ synchronize }) => !synchronize)
          .map(({ name }) => ({ ...nameOf(entity), name: storedName(name ?? "") })),
      ),
      enums: external,
    },
    notices: [...new Set(context.notices)],
  };
}

function entityTable(entity: EntityMetadata, context: EntityContext): Table {
  const name = entityTableName(entity, context.defaultSchema);
  return {
    name,
    columns: entity.columns
      .filter((column) => !column.isVirtualProperty)
      .map((column) => entityColumn(column, entity, context)),
    constraints: entityConstraints(entity, context),
    indexes: entityIndexes(entity, context),
    comment: entity.comment || undefined,
  };
}

function entityView(entity: EntityMetadata, context: EntityContext): View {
  const { expression } = entity;
  const text = typeof expression === "function" ? expression(context.dataSource).getQuery() : expression;
  const [statement, ...others] = splitStatements(text ?? "");
  if (!statement || others.length > 0) {
    throw new SchemaError(
      "data-source",
      `the view entity ${entity.name} needs one query as its expression\nGive it one, or set synchronize: false to leave the view alone.`,
    );
  }
  return {
    name: entityTableName(entity, context.defaultSchema),
    query: statement.sql,
    materialized: entity.tableMetadataArgs.materialized === true,
    indexes: entityIndexes(entity, context),
  };
}

function entityEnums(
  entities: readonly EntityMetadata[],
  context: EntityContext,
): { declared: Enum[]; external: ObjectName[] } {
  const declared = new Map<string, Enum & { place: string }>();
  const external: ObjectName[] = [];
  for (const entity of entities) {
    for (const column of entity.columns) {
      const name = column.isVirtualProperty ? undefined : entityEnum(column, entity, context);
      if (!name) continue;
      if (!column.enum) {
        external.push(name);
        continue;
      }
      const values = [...new Set(column.enum.map(String))];
      const place = `${entity.name}.${column.propertyPath}`;
      const first = declared.get(nameKey(name)) ?? { name, values, place };
      declared.set(nameKey(name), first);
      if (JSON.stringify(first.values.toSorted()) === JSON.stringify(values.toSorted())) continue;
      throw new SchemaError(
        "data-source",
        `the enum ${showName(name)} is declared with different values\n  ${first.place}: ${first.values.join(", ")}\n  ${place}: ${values.join(", ")}\n` +
          "Give both columns the same values, or each its own enumName.",
      );
    }
  }
  return {
    declared: [...declared.values()].map(({ name, values }) => ({ name, values })),
    external: external.filter((name) => !declared.has(nameKey(name))),
  };
}

/** The same ones that TypeORM installs. */
function entityExtensions(entities: readonly EntityMetadata[], dataSource: DataSource): string[] {
  const options = dataSource.options as { uuidExtension?: string; extensions?: string[] };
  const extensions = new Set(options.extensions);
  for (const entity of entities) {
    if (entity.exclusions.length > 0) extensions.add("btree_gist");
    for (const { type, generationStrategy } of entity.columns) {
      const extension =
        generationStrategy === "uuid" ? (options.uuidExtension ?? "uuid-ossp") : EXTENSION_OF_TYPE[String(type)];
      if (extension !== undefined) extensions.add(extension);
    }
  }
  return [...extensions];
}
