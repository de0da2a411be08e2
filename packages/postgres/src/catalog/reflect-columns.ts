import {
  canonicalType,
  extensionsOf,
  quoteLiteral,
  readLiteral,
  type Column,
  type ColumnType,
  type ObjectName,
} from "@revgraph/schema-diff";
import { withoutOuterParentheses } from "./parentheses";
import type { Catalog } from "./queries";

type Stored = Catalog["columns"][number];

/** Gives a function that describes a column as an entity would: a domain by its base type, and an extension's type by its bare name. */
export function columnReader(
  catalog: Catalog,
  nameOf: (name: Catalog["enums"][number]) => ObjectName,
): (column: Stored) => Column {
  const types = new Map<string, ColumnType>();
  for (const type of catalog.enums) {
    types.set(type.oid, { enum: nameOf(type), array: false }).set(type.arrayOid, { enum: nameOf(type), array: true });
  }
  const domains = new Map(catalog.domains.flatMap((it) => [[it.oid, it] as const, [it.arrayOid, it] as const]));
  const owners = new Set(catalog.sequences.map(({ relation, column }) => `${relation}.${column}`));

  function bare(sql: string): string {
    const isOwn = ({ name, schema }: Catalog["extensions"][number]): boolean => {
      const rest = sql.slice(schema.length + 1);
      return sql.startsWith(`${schema}.`) && extensionsOf({ type: rest, default: rest }).includes(name);
    };
    const extension = catalog.extensions.find(isOwn);
    return extension ? sql.slice(extension.schema.length + 1) : sql;
  }

  function typeOf(oid: string, spelt: string): ColumnType {
    const domain = domains.get(oid);
    if (!domain)
      return (
        types.get(oid) ?? types.get(spelt) ?? (types.set(spelt, canonicalType(bare(spelt))).get(spelt) as ColumnType)
      );
    const base = typeOf(domain.baseOid, domain.base);
    if (oid === domain.oid) return base;
    return typeof base === "string" ? `${base}[]` : { ...base, array: true };
  }

  function isRequired(oid: string): boolean {
    const domain = domains.get(oid);
    return domain?.oid === oid && (domain.required || isRequired(domain.baseOid));
  }

  return (column) => {
    const { identity, generated, expression, isSerial, typeOid } = column;
    const numbering = identity ? (identity === "a" ? "always" : "by default") : isSerial ? "serial" : undefined;
    const sql = generated ? undefined : plainDefault(column);
    const domain = domains.get(typeOid);
    return {
      name: column.name,
      type: typeOf(typeOid, column.type),
      domain: domain && {
        type: column.type,
        isRequired: isRequired(typeOid),
        default: (domain.oid === typeOid && domain.default) || undefined,
      },
      nullable: !column.required,
      default: sql && bare(sql),
      numbering,
      hasIdleSequence: (!numbering && owners.has(`${column.relation}.${column.number}`)) || undefined,
      generated: generated ? withoutOuterParentheses(expression ?? "") : undefined,
      collation: column.collation ?? undefined,
      comment: column.comment ?? undefined,
      inherited: column.inherited ?? undefined,
    };
  };
}

/** Without the cast to the column's own type, which the server adds. */
function plainDefault({ expression, type, baseType }: Stored): string | undefined {
  if (expression === null || expression === `NULL::${baseType}` || expression === `NULL::${type}`) return undefined;
  const constant = readLiteral(expression);
  return constant && (constant.cast === baseType || constant.cast === type) ? quoteLiteral(constant.text) : expression;
}
