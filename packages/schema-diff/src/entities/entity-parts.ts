import type { EntityMetadata } from "typeorm";
import { storedName } from "../names";
import type { Constraint, Deferrable, ForeignKey, Index, Key, ReferentialAction } from "../schema";
import { entityTableName, type EntityContext } from "./entity-context";

type Columns = readonly { readonly databaseName: string }[];

/** Before TypeORM had an option for it, people wrote it at the end of the expression. */
const DEFERRAL = /(?<=\))\s*deferrable(\s+initially\s+\w+)?\s*$/i;

const columnNames = (columns: Columns): string[] => columns.map(({ databaseName }) => storedName(databaseName));

export function entityConstraints(entity: EntityMetadata, context: EntityContext): Constraint[] {
  const naming = context.dataSource.namingStrategy;
  return [
    ...entityKeys(entity, context),
    ...entity.checks.map(({ name, givenName, expression }): Constraint => ({
      kind: "check",
      name: storedName(name),
      generateName: givenName ? undefined : (table) => naming.checkConstraintName(table, expression),
      expression: expression.trim(),
    })),
    ...entity.exclusions.map((exclusion): Constraint => ({
      kind: "exclusion",
      name: storedName(exclusion.name),
      generateName: exclusion.givenName
        ? undefined
        : (table) => naming.exclusionConstraintName(table, exclusion.expression),
      expression: exclusion.expression.trim().replace(DEFERRAL, ""),
      deferrable: deferrableOf(exclusion.deferrable ?? DEFERRAL.exec(exclusion.expression)?.[0]),
    })),
    ...entity.foreignKeys.map((key): ForeignKey => ({
      kind: "foreignKey",
      name: storedName(key.name),
      generateName: key.givenName
        ? undefined
        : (table, columns, references) =>
            naming.foreignKeyName(table, [...columns], references?.table.name, references?.columns.slice()),
      columnNamesFor(referenced) {
        const { tableNameWithoutPrefix: table } = key.referencedEntityMetadata;
        const relation = key.columns[0]?.relationMetadata?.propertyName;
        if (!entity.isJunction) return relation === undefined ? [] : [naming.joinColumnName(relation, referenced)];
        return [
          naming.joinTableColumnName(table, referenced, referenced),
          naming.joinTableInverseColumnName(table, referenced, referenced),
        ];
      },
      columns: columnNames(key.columns),
      references: {
        table: entityTableName(key.referencedEntityMetadata, context.defaultSchema),
        columns: columnNames(key.referencedColumns),
      },
      onDelete: actionOf(key.onDelete),
      onUpdate: actionOf(key.onUpdate),
      deferrable: deferrableOf(key.deferrable),
    })),
  ];
}

/** The relations with `createForeignKeyConstraints: false`, as the keys that they would have. */
export function looseRelations(entity: EntityMetadata, { defaultSchema }: EntityContext): ForeignKey[] {
  const sides = entity.isJunction
    ? [entity.ownerColumns, entity.inverseColumns]
    : entity.relations.filter((it) => it.isWithJoinColumn).map((it) => it.joinColumns);
  return sides.flatMap((columns): ForeignKey | [] => {
    const referenced = columns.flatMap(({ referencedColumn }) => referencedColumn ?? []);
    if (!referenced[0] || entity.foreignKeys.some((key) => columns.every((column) => key.columns.includes(column))))
      return [];
    const references = {
      table: entityTableName(referenced[0].entityMetadata, defaultSchema),
      columns: columnNames(referenced),
    };
    return { kind: "foreignKey", columns: columnNames(columns), references };
  });
}

function entityKeys(entity: EntityMetadata, { dataSource: { namingStrategy: naming } }: EntityContext): Key[] {
  const keys: Key[] = [];
  const written = (columns: Columns): string[] => columns.map(({ databaseName }) => databaseName);
  const primary = entity.columns.filter(({ isPrimary }) => isPrimary);
  if (primary.length > 0) {
    const given = primary.find((column) => column.primaryKeyConstraintName)?.primaryKeyConstraintName;
    keys.push({
      kind: "primaryKey",
      name: storedName(given ?? naming.primaryKeyName(entity.tableName, written(primary))),
      generateName: given ? undefined : (table, columns) => naming.primaryKeyName(table, [...columns]),
      columns: columnNames(primary),
    });
  }
  for (const unique of entity.uniques) {
    const columns = columnNames(unique.columns);
    const deferrable = deferrableOf(unique.deferrable);
    // A one-to-one relation passes its generated name off as a given one.
    const isRelation =
      unique.givenName && unique.name === naming.relationConstraintName(entity.tableName, written(unique.columns));
    const method = isRelation ? "relationConstraintName" : unique.givenName ? undefined : "uniqueConstraintName";
    keys.push({
      kind: "unique",
      name: storedName(unique.name),
      generateName: method && ((table, names) => naming[method](table, [...names])),
      columns,
      deferrable,
      redundant: keys.some((key) => key.deferrable === deferrable && key.columns.join("\0") === columns.join("\0")),
    });
  }
  return keys;
}

export function entityIndexes(
  entity: EntityMetadata,
  { dataSource: { namingStrategy: naming }, notices }: EntityContext,
): Index[] {
  return entity.indices
    .filter(({ synchronize }) => synchronize)
    .map((index) => {
      if (Object.values(index.columnNamesWithOrderingMap ?? {}).some((direction) => direction < 0)) {
        notices.push(
          `The index ${index.name} of ${entity.name} is made ascending, as TypeORM makes it. op.createIndex takes an order.`,
        );
      }
      const using = index.isSpatial ? "gist" : index.type?.toLowerCase();
      return {
        kind: "index",
        name: storedName(index.name),
        generateName: index.givenName
          ? undefined
          : (table, columns) => naming.indexName(table, [...columns], index.where),
        columns: columnNames(index.columns),
        unique: index.isUnique,
        using: using === "btree" ? undefined : using,
        where: index.where?.trim() || undefined,
        isConcurrent: index.isConcurrent || undefined,
      };
    });
}

function deferrableOf(option: string | undefined): Deferrable | undefined {
  return option === undefined ? undefined : option.toUpperCase().includes("DEFERRED") ? "deferred" : "immediate";
}

function actionOf(option: string | undefined): ReferentialAction | undefined {
  const action = option?.toLowerCase();
  return action === "no action"
    ? undefined
    : action === "default"
      ? "set default"
      : (action as ReferentialAction | undefined);
}
