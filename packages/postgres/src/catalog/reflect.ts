import type { Reflection } from "@revgraph/database";
import { groupBy, objectName, type ObjectName, type StoredObject, type Table, type View } from "@revgraph/schema-diff";
import { selectJson, textRows, type Queryable } from "../connection/connection";
import { NO_JIT } from "../sql/catalog-snippets";
import { perform } from "../sql/statement";
import type { Tenancy } from "../tenants/tenancy";
import { objectsQuery, PRINT_PLAINLY } from "./objects/query";
import { toObjects } from "./objects/read";
import { catalogQuery, type Catalog } from "./queries";
import { columnReader } from "./reflect-columns";
import { toConstraint, toIndex, type Names } from "./reflect-parts";

/** Everything in the user's schemas, less what belongs to extensions or to other tenants. */
export async function reflect(database: Queryable, tenancy?: Tenancy): Promise<Reflection> {
  return toSchema(await selectJson<Catalog>(database, `${NO_JIT}; ${catalogQuery(tenancy)}`));
}

/**
 * The same, and the objects. The first result waits in a setting, since a server that has begun to answer stops
 * working while this process is busy with the entities.
 */
export async function reflectWithObjects(
  database: Queryable,
  isWhole: boolean,
  tenancy?: Tenancy,
): Promise<Reflection & { objects: StoredObject[] }> {
  const keep = perform(`set_config('revgraph.catalog', (${catalogQuery(tenancy)})::text, true)`);
  const sql = `${NO_JIT}; ${keep}; ${PRINT_PLAINLY}; SELECT current_setting('revgraph.catalog'), (${objectsQuery(isWhole, tenancy)})`;
  const [catalog, objects] = ((await textRows(database, sql))[0] as string[]).map((json) => JSON.parse(json));
  return { ...toSchema(catalog), objects: await toObjects(objects) };
}

function toSchema(catalog: Catalog): Reflection {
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
  return groupBy(items, ({ relation }) => relation);
}
