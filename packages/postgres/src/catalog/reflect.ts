import { objectName, type ObjectName, type Schema, type Table, type View } from "@revgraph/schema-diff";
import { selectJson, type Queryable } from "../connection/connection";
import { CATALOG, type Catalog } from "./queries";
import { columnReader } from "./reflect-columns";
import { toConstraint, toIndex, type Names } from "./reflect-parts";

/** Everything in the user's schemas, less what belongs to extensions. */
export async function reflect(database: Queryable): Promise<{ schema: Schema; defaultSchema: string }> {
  const catalog = await selectJson<Catalog>(database, CATALOG);
  const defaultSchema = catalog.defaultSchema ?? "public";
  const nameOf = ({ schema, name }: { schema: string; name: string }): ObjectName =>
    objectName(schema, name, defaultSchema);
  const toColumn = columnReader(catalog, nameOf);
  const [columnsOf, constraintsOf, indexesOf] = [
    byRelation(catalog.columns),
    byRelation(catalog.constraints),
    byRelation(catalog.indexes),
  ];
  const [readsOf, attachedOf] = [byRelation(catalog.reads), byRelation(catalog.attached)];
  const relations = new Map(catalog.relations.map((relation) => [relation.oid, relation]));
  const columnName = (relation: string, number: number): string | undefined =>
    columnsOf(relation).find((it) => it.number === number)?.name;

  const hasHeirs = new Set(catalog.relations.flatMap(({ parents }) => parents));
  const tables: Table[] = [];
  const views: View[] = [];
  for (const relation of catalog.relations) {
    const { oid, kind, query } = relation;
    const names: Names = (numbers) => (numbers ?? []).flatMap((number) => columnName(oid, number) ?? []);
    const common = {
      name: nameOf(relation),
      columns: columnsOf(oid).map(toColumn),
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
            : relation.parents.length > 0 || hasHeirs.has(oid)
              ? "inherited"
              : undefined;
      const constraints = constraintsOf(oid).map((constraint) => toConstraint(constraint, names, nameOf));
      const parents = relation.parents.flatMap((parent) => relations.get(parent) ?? []).map(nameOf);
      const partitionKey = names(relation.partitionKey);
      tables.push({ ...common, constraints, form, parents, partitionKey, comment: relation.comment ?? undefined });
    } else {
      const reads = readsOf(oid).flatMap(({ source, column }) => {
        const read = relations.get(source);
        return read ? { relation: nameOf(read), column: columnName(source, column) } : [];
      });
      views.push({
        ...common,
        query: query.trim(),
        materialized: kind === "m",
        checksRows: relation.checksRows,
        reads,
      });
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
