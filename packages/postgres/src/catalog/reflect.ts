import {
  canonicalType,
  objectName,
  quoteLiteral,
  readLiteral,
  type Column,
  type ColumnType,
  type Constraint,
  type Index,
  type ObjectName,
  type ReferentialAction,
  type Schema,
  type Table,
  type View,
} from "@revgraph/schema-diff";
import { selectJson, type Queryable } from "../connection/connection";
import { ident } from "../sql/quote";
import { CATALOG, type Catalog } from "./queries";

const ACTIONS: Readonly<Record<string, ReferentialAction>> = {
  r: "restrict",
  c: "cascade",
  n: "set null",
  d: "set default",
};

type Names = (numbers: readonly number[] | null) => string[];

/** Everything in the user's schemas, less what belongs to extensions. */
export async function reflect(database: Queryable): Promise<{ schema: Schema; defaultSchema: string }> {
  const catalog = await selectJson<Catalog>(database, CATALOG);
  const defaultSchema = catalog.defaultSchema ?? "public";
  const nameOf = ({ schema, name }: { schema: string; name: string }): ObjectName =>
    objectName(schema, name, defaultSchema);
  const types = new Map<string, ColumnType>();
  for (const type of catalog.enums) {
    types.set(type.oid, { enum: nameOf(type), array: false }).set(type.arrayOid, { enum: nameOf(type), array: true });
  }
  const typeOf = ({ typeOid, type }: Catalog["columns"][number]): ColumnType =>
    types.get(typeOid) ?? types.get(type) ?? (types.set(type, canonicalType(type)).get(type) as ColumnType);
  const [columnsOf, constraintsOf, indexesOf] = [
    byRelation(catalog.columns),
    byRelation(catalog.constraints),
    byRelation(catalog.indexes),
  ];
  const [readsOf, attachedOf] = [byRelation(catalog.reads), byRelation(catalog.attached)];
  const relations = new Map(catalog.relations.map((relation) => [relation.oid, relation]));
  const columnName = (relation: string, number: number): string | undefined =>
    columnsOf(relation).find((it) => it.number === number)?.name;

  const tables: Table[] = [];
  const views: View[] = [];
  for (const relation of catalog.relations) {
    const { oid, kind, query } = relation;
    const names: Names = (numbers) => (numbers ?? []).flatMap((number) => columnName(oid, number) ?? []);
    const common = {
      name: nameOf(relation),
      columns: columnsOf(oid).map((column) => toColumn(column, typeOf(column))),
      indexes: indexesOf(oid).map((index) => toIndex(index, names)),
      attached: attachedOf(oid).map(({ kind, name, definition, columns }) => ({
        kind,
        name,
        definition,
        columns: names(columns),
      })),
    };
    if (query === null) {
      const form = relation.isPartition
        ? "partition"
        : kind === "p"
          ? "partitioned"
          : kind === "f"
            ? "foreign"
            : relation.inherits
              ? "inherited"
              : undefined;
      const constraints = constraintsOf(oid).map((constraint) => toConstraint(constraint, names, nameOf));
      tables.push({ ...common, constraints, form, comment: relation.comment ?? undefined });
    } else {
      const reads = readsOf(oid).flatMap(({ source, column }) => {
        const read = relations.get(source);
        return read ? { relation: nameOf(read), column: columnName(source, column) } : [];
      });
      views.push({ ...common, query: query.trim(), materialized: kind === "m", reads });
    }
  }
  const enums = catalog.enums
    .filter(({ isForeign }) => !isForeign)
    .map((type) => ({ name: nameOf(type), values: type.values, usedElsewhere: type.usedElsewhere }));
  const plainNames = (objects: { name: string }[]): string[] => objects.map(({ name }) => name);
  return {
    defaultSchema,
    schema: { schemas: plainNames(catalog.schemas), extensions: plainNames(catalog.extensions), enums, tables, views },
  };
}

function byRelation<T extends { relation: string }>(items: readonly T[]): (relation: string) => T[] {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const group = groups.get(item.relation);
    if (group) group.push(item);
    else groups.set(item.relation, [item]);
  }
  return (relation) => groups.get(relation) ?? [];
}

function toColumn(column: Catalog["columns"][number], type: ColumnType): Column {
  const { identity, generated, expression, isSerial } = column;
  return {
    name: column.name,
    type,
    nullable: !column.required,
    default: generated ? undefined : plainDefault(column),
    numbering: identity ? (identity === "a" ? "always" : "by default") : isSerial ? "serial" : undefined,
    generated: generated ? withoutOuterParentheses(expression ?? "") : undefined,
    collation: column.collation ?? undefined,
    comment: column.comment ?? undefined,
  };
}

/** Without the cast to the column's own type, which the server adds. */
function plainDefault({ expression, type, baseType }: Catalog["columns"][number]): string | undefined {
  if (expression === null || expression === `NULL::${baseType}` || expression === `NULL::${type}`) return undefined;
  const constant = readLiteral(expression);
  return constant && (constant.cast === baseType || constant.cast === type) ? quoteLiteral(constant.text) : expression;
}

function withoutOuterParentheses(sql: string): string {
  const code = sql.replace(/'[^']*'|"[^"]*"/g, "x");
  let depth = 0;
  const closesAt = [...code].findIndex(
    (character) => (depth += character === "(" ? 1 : character === ")" ? -1 : 0) === 0,
  );
  return code.startsWith("(") && closesAt === code.length - 1 ? sql.slice(1, -1) : sql;
}

function toConstraint(
  row: Catalog["constraints"][number],
  names: Names,
  nameOf: (name: { schema: string; name: string }) => ObjectName,
): Constraint {
  const columns = names(row.columns);
  const common = {
    name: row.name,
    uses: [...columns, ...names(row.alsoUses)],
    definition: `ALTER TABLE ${row.tableSql} ADD CONSTRAINT ${ident(row.name)} ${row.definition}`,
    exotic: row.exotic,
    notValid: !row.valid,
  };
  const deferrable = row.deferrable ? (row.deferred ? "deferred" : "immediate") : undefined;
  if (row.references) {
    const { onDelete, onUpdate, index } = row.references;
    const references = { table: nameOf(row.references), columns: row.references.columns };
    return {
      ...common,
      kind: "foreignKey",
      columns,
      references,
      onDelete: ACTIONS[onDelete],
      onUpdate: ACTIONS[onUpdate],
      deferrable,
      restsOn: index,
    };
  }
  if (row.type === "c") return { ...common, kind: "check", expression: withoutOuterParentheses(row.expression ?? "") };
  if (row.type !== "x") return { ...common, kind: row.type === "p" ? "primaryKey" : "unique", columns, deferrable };
  return {
    ...common,
    kind: "exclusion",
    expression: row.definition.replace(/^EXCLUDE | DEFERRABLE( INITIALLY DEFERRED)?$/g, ""),
    deferrable,
  };
}

function toIndex(row: Catalog["indexes"][number], names: Names): Index {
  return {
    kind: "index",
    name: row.name,
    columns: row.columns.map((number) => names([number])[0] ?? { expression: "" }),
    unique: row.unique,
    using: row.method === "btree" ? undefined : row.method,
    where: row.where === null ? undefined : withoutOuterParentheses(row.where),
    uses: names([...row.columns, ...(row.alsoUses ?? [])]),
    definition: row.definition,
    exotic: row.exotic,
    notValid: !row.valid,
  };
}
