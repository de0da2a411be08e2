import type { ColumnOptions, EntityMetadata, EntitySchema } from "typeorm";
import type { EntityContext } from "./entity-context";

type ColumnMetadata = EntityMetadata["columns"][number];

/** Where TypeORM's decorators leave their arguments, whichever copy of it they come from. */
interface Declarations {
  readonly typeormMetadataArgsStorage?: {
    readonly columns: readonly { target: unknown; propertyName: string; options: ColumnOptions }[];
  };
}

/**
 * The column as each child entity declares it, in a table that they share. TypeORM's metadata has only the first
 * declaration of a property, so this reads what the decorators and schemas were given.
 */
export function siblingColumns(
  column: ColumnMetadata,
  entity: EntityMetadata,
  { dataSource, isFrozen }: EntityContext,
): { child: string; column: ColumnMetadata }[] {
  if (isFrozen || column.embeddedMetadata || column.relationMetadata || column.isDiscriminator) return [];
  const { propertyName } = column;
  const Column = column.constructor as new (options: object) => ColumnMetadata;
  return entity.childEntityMetadatas.flatMap((child) => {
    const decorated = (globalThis as Declarations).typeormMetadataArgsStorage?.columns.find(
      (it) => it.propertyName === propertyName && child.inheritanceTree.some((target) => target === it.target),
    );
    const schema = (Object.values(dataSource.options.entities ?? []) as Partial<EntitySchema>[]).find(
      ({ options }) => options?.name === child.name,
    );
    const options = decorated?.options ?? schema?.options?.columns[propertyName];
    if (!options) return [];
    const args = { target: child.target, propertyName, mode: "regular", options: { type: column.type, ...options } };
    const sibling = new Column({ connection: dataSource, entityMetadata: entity, args });
    const isPlain = !column.isCreateDate && !column.isUpdateDate && !column.isDeleteDate && !column.isVersion;
    return isPlain ? { child: child.name, column: Object.assign(sibling, { databaseName: column.databaseName }) } : [];
  });
}
