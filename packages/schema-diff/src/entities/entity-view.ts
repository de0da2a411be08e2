import type { EntityMetadata } from "typeorm";
import type { View } from "../schema";
import { SchemaError } from "../schema-error";
import { defaultSql } from "../sql/literal";
import { splitStatements, tokenize } from "../sql/tokens";
import { entityTableName, type EntityContext } from "./entity-context";
import { entityIndexes } from "./entity-parts";

export function entityView(entity: EntityMetadata, context: EntityContext): View {
  const { expression } = entity;
  const [text = "", values = []] =
    typeof expression === "function" ? expression(context.dataSource).getQueryAndParameters() : [expression];
  const [statement, ...others] = splitStatements(withValues(entity, text, values));
  if (!statement || others.length > 0) {
    throw new SchemaError(
      "data-source",
      `the view entity ${entity.name} needs one query as its expression\nGive it one, or set synchronize: false to leave the view alone.`,
    );
  }
  const bindsDate = values.some(isDate);
  if (bindsDate)
    context.notices.push(
      `The view entity ${entity.name} binds a Date, which the view holds as a constant. For the present time, write now() in the query.`,
    );
  const timeless = values.map((value) => (isDate(value) ? "a Date" : value));
  return {
    name: entityTableName(entity, context.defaultSchema),
    query: statement.sql,
    timelessQuery: bindsDate ? withValues(entity, text, timeless) : undefined,
    materialized: entity.tableMetadataArgs.materialized === true,
    indexes: entityIndexes(entity, context),
  };
}

/** A view takes no parameters, so those of a QueryBuilder become constants. */
function withValues(entity: EntityMetadata, sql: string, values: readonly unknown[]): string {
  return tokenize(sql).reduceRight((text, { type, value: placeholder, start, end }) => {
    if (type !== "parameter") return text;
    const value = values[Number(placeholder.slice(1)) - 1];
    if (value === undefined)
      throw new SchemaError(
        "data-source",
        `the view entity ${entity.name} has a parameter with no value\nGive it one, or write the value in the query.`,
      );
    const isNumber = typeof value === "bigint" || Number.isFinite(value);
    const constant = isNumber
      ? Number(value) < 0
        ? `(${value})`
        : String(value)
      : (defaultSql(value, "text[]") ?? "NULL");
    return text.slice(0, start) + constant + text.slice(end);
  }, sql);
}

function isDate(value: unknown): boolean {
  return Object.prototype.toString.call(value) === "[object Date]";
}
