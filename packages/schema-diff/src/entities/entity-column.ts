import type { EntityMetadata } from "typeorm";
import { objectName, sameType, showType, splitPath, storedName } from "../names";
import type { Column, ColumnType, Numbering, ObjectName } from "../schema";
import { canonicalType } from "../sql/column-type";
import { defaultSql } from "../sql/literal";
import type { EntityContext } from "./entity-context";
import { siblingColumns } from "./sibling-columns";

type ColumnMetadata = EntityMetadata["columns"][number];

const TAKES_PRECISION = /^(numeric|interval|time|timestamp)\b/;

export function entityColumn(column: ColumnMetadata, entity: EntityMetadata, context: EntityContext): Column {
  const notice = (text: string): void => void context.notices.push(`${entity.name}.${column.propertyPath} ${text}`);
  const enumName = entityEnum(column, entity, context);
  const type = enumName ? { enum: enumName, array: column.isArray } : builtInType(column, context);
  for (const { child, column: sibling } of siblingColumns(column, entity, context)) {
    const siblingEnum = entityEnum(sibling, entity, context);
    const siblingType = siblingEnum ? { enum: siblingEnum, array: sibling.isArray } : builtInType(sibling, context);
    if (!sameType(type, siblingType))
      notice(
        `is ${showType(type)}, as TypeORM takes it, though the child entity ${child} makes it ${showType(siblingType)}.`,
      );
  }
  const numbering = numberingOf(column, type, notice);
  // TypeORM itself refuses any other kind than STORED.
  const generated = column.asExpression || undefined;
  return {
    name: storedName(column.databaseName),
    type,
    nullable: column.isNullable && !column.isPrimary && !numbering,
    default: numbering || generated ? undefined : defaultOf(column, type, context),
    defaultAsWritten: typeof column.default === "function" ? String(column.default()) : undefined,
    numbering,
    generated,
    collation: column.collation && column.collation !== "default" ? column.collation : undefined,
    comment: column.comment?.replaceAll("\0", "") || undefined,
  };
}

/** The name of the column's enum type, which lives in the table's schema. */
export function entityEnum(
  column: ColumnMetadata,
  entity: EntityMetadata,
  { defaultSchema }: EntityContext,
): ObjectName | undefined {
  if (column.type !== "enum" && column.type !== "simple-enum") return undefined;
  const { schema = entity.schema, name } = column.enumName
    ? splitPath(column.enumName)
    : { name: `${entity.tableName}_${column.databaseName.toLowerCase()}_enum` };
  return objectName(schema ? storedName(schema) : undefined, storedName(name), defaultSchema);
}

function builtInType(column: ColumnMetadata, { dataSource: { driver } }: EntityContext): string {
  const base = String(driver.normalizeType(column));
  const { length, precision, scale, spatialFeatureType, srid } = column;
  let modifiers: unknown[] = [];
  if (base === "geometry" || base === "geography") modifiers = spatialFeatureType ? [spatialFeatureType, srid] : [];
  else if (length) modifiers = [length];
  else if (precision != null && TAKES_PRECISION.test(base))
    modifiers = [precision, base === "numeric" ? scale : undefined];
  const list = modifiers.filter((modifier) => modifier != null).join(",");
  const [, name = base, zone = ""] = /^(.*?)( with(?:out)? time zone)?$/.exec(base) ?? [];
  return canonicalType(name + (list ? `(${list})` : "") + zone + (column.isArray ? "[]" : ""));
}

function numberingOf(column: ColumnMetadata, type: ColumnType, notice: (text: string) => void): Numbering | undefined {
  if (!column.isGenerated || column.generationStrategy === "uuid") return undefined;
  if (type !== "smallint" && type !== "integer" && type !== "bigint") {
    notice("gets no sequence: only smallint, integer and bigint columns can count.");
    return undefined;
  }
  if (String(column.generationStrategy) !== "identity") return "serial";
  return column.generatedIdentity === "ALWAYS" ? "always" : "by default";
}

function defaultOf(
  column: ColumnMetadata,
  type: ColumnType,
  { dataSource: { driver, options } }: EntityContext,
): string | undefined {
  const value: unknown = column.default;
  if (value == null) {
    if (!column.isGenerated || column.generationStrategy !== "uuid") return undefined;
    return (options as { uuidExtension?: string }).uuidExtension === "pgcrypto"
      ? "gen_random_uuid()"
      : "uuid_generate_v4()";
  }
  if (typeof value === "function") {
    const sql = String(driver.normalizeDefault(column));
    return /^\s*(null(::[\w ,()[\]"]+)?|undefined)\s*$/i.test(sql) ? undefined : sql;
  }
  // TypeORM does not escape a string default, so its users double the apostrophes themselves.
  const isEscapedByHand = typeof value === "string" && !value.replaceAll("''", "").includes("'");
  if (isEscapedByHand) return defaultSql(value.replaceAll("''", "'"), type);
  return defaultSql(typeof type === "object" && typeof value === "boolean" ? String(value) : value, type);
}
