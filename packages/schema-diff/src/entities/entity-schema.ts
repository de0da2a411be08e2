import type { DataSource, DataSourceOptions, EntityMetadata } from "typeorm";
import { nameKey, storedName } from "../names";
import type { ObjectName, Schema, Table } from "../schema";
import { cacheTable } from "./cache-table";
import { entityColumn } from "./entity-column";
import { entityTableName, type EntityContext } from "./entity-context";
import { entityEnums } from "./entity-enums";
import { entityConstraints, entityIndexes, looseRelations } from "./entity-parts";
import { entityView } from "./entity-view";
import { entityExtensions } from "./extensions";
import { mergeTables } from "./merge-tables";

export interface EntitySchema extends Schema {
  /** What the entities declare and leave to others: `synchronize: false`, and enums named without values. */
  readonly unsynchronized: {
    readonly relations: readonly ObjectName[];
    readonly indexes: readonly ObjectName[];
    readonly enums: readonly ObjectName[];
  };
  readonly cacheTable?: Table;
  /** What the entities say that cannot be carried out. */
  readonly notices: readonly string[];
}

/**
 * The schema that a data source's entities describe. Its metadata has to be built; no connection is needed.
 * @param application the application's own options, absent for the entities of a revision
 */
export function entitySchema(
  dataSource: DataSource,
  defaultSchema: string | undefined,
  application?: DataSourceOptions,
): EntitySchema {
  const context: EntityContext = { dataSource, defaultSchema, isFrozen: !application, notices: [] };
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
    extensions:
      (dataSource.options as { installExtensions?: boolean }).installExtensions === false
        ? []
        : entityExtensions(dataSource),
    cacheTable: cacheTable(application?.cache, dataSource, defaultSchema),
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
    looseKeys: looseRelations(entity, context),
    pathColumn: entity.materializedPathColumn?.databaseName,
    comment: entity.comment || undefined,
  };
}
