import { existsSync } from "node:fs";
import { displayPath, RevgraphError } from "@revgraph/core";
import { isRefusal, type Rows } from "@revgraph/database";
import {
  entityTableName,
  sameName,
  showName,
  storedName,
  type LookupRows,
  type Matching,
  type Row,
  type Table,
  type TablePair,
} from "@revgraph/schema-diff";
import type { DataSource, EntityMetadata, EntityTarget } from "typeorm";
import type { Context } from "../context";
import type { LookupOptions } from "../lookup";

interface Lookup {
  readonly entity: EntityMetadata;
  readonly options: LookupOptions;
  readonly rows: [name: string, row: Row][];
}

/** The declared and the stored rows of each lookup table, in a form that compares. */
export async function lookupRows(
  context: Context,
  dataSource: DataSource,
  matching: Matching,
  database: Rows,
): Promise<LookupRows[]> {
  const result: LookupRows[] = [];
  for (const lookup of await loadLookups(context, dataSource)) {
    const name = entityTableName(lookup.entity, matching.scope.defaultSchema);
    const table = matching.scope.desired.tables.find((it) => sameName(it.name, name));
    if (!table) {
      context.warn(`The lookup rows of ${showName(name)} are not compared, since the table is not.`);
      continue;
    }
    const key = keyColumns(lookup);
    const pair = matching.tables.find(({ to }) => to === table);
    const written = declaredRows(lookup, table, key, dataSource);
    for (const column of new Set(written.flatMap(Object.keys))) {
      if (!table.columns.some((it) => it.name === column))
        context.warn(`The lookup values of ${showName(name)}.${column} are not compared, since the column is not.`);
    }
    const declared = await database.asStored(table.columns, written).catch((error: unknown) => {
      if (!isRefusal(error)) throw error;
      throw new RevgraphError(
        "data-source",
        `a lookup row of ${lookup.entity.name} does not fit its table: ${error.message}\nCorrect the row.`,
      );
    });
    const stored = pair ? await currentRows(database, pair, key, matching) : [];
    const absent = key.find((column) => stored.some((row) => !Object.hasOwn(row, column)));
    if (absent !== undefined) {
      throw new RevgraphError(
        "data-source",
        `the stored rows of ${showName(name)} have no ${absent} yet, by which to recognize them\nKeep the old key for one revision, which fills the new column, and switch after it.`,
      );
    }
    const passesOn = (other: Table): boolean =>
      other.constraints.some(
        (it) =>
          it.kind === "foreignKey" &&
          sameName(it.references.table, pair?.from.name ?? name) &&
          it.onDelete &&
          it.onDelete !== "restrict",
      );
    const reaches = [...matching.scope.current.tables, ...matching.scope.others.tables]
      .filter(passesOn)
      .map((other) => showName(other.name));
    const isReferenced = [...matching.scope.desired.tables, ...matching.scope.others.tables].some(({ constraints }) =>
      constraints.some(
        (it) => it.kind === "foreignKey" && sameName(it.references.table, name) && it.onUpdate !== undefined,
      ),
    );
    result.push({
      table,
      key,
      declared,
      stored,
      reaches,
      passesUpdatesOn: isReferenced,
      keepUndeclared: lookup.options.keepUndeclared ?? false,
    });
  }
  return result;
}

async function loadLookups({ project }: Context, dataSource: DataSource): Promise<Lookup[]> {
  const lookups = new Map<EntityMetadata, Lookup>();
  const seen = new Set<unknown>();
  for (const path of project.settings.lookups) {
    if (!existsSync(path))
      throw new RevgraphError(
        "settings",
        `there is no lookups file ${displayPath(path)}\nCorrect the lookups setting.`,
      );
    const exported = await project.application.load(path);
    const definitionOf = (value: unknown): { entity: EntityTarget<unknown>; options: LookupOptions } | undefined =>
      Object(value)[Symbol.for("revgraph.lookup")];
    const values = [exported, ...Object.values(exported)].flat().filter(definitionOf);
    if (values.length === 0)
      throw new RevgraphError("settings", `${displayPath(path)} exports no lookup\nExport what defineLookup returns.`);
    for (const value of values) {
      const definition = definitionOf(value);
      if (!definition || seen.has(value)) continue;
      seen.add(value);
      const entity = metadataOf(definition.entity, dataSource, path);
      // Several constants may share a table, and then none of them says that the others' rows are undeclared.
      const earlier = lookups.get(entity);
      lookups.set(entity, {
        entity,
        options: { ...earlier?.options, ...definition.options },
        rows: [...(earlier?.rows ?? []), ...Object.entries(value as Record<string, Row>)],
      });
    }
  }
  return [...lookups.values()];
}

function metadataOf(target: EntityTarget<unknown>, dataSource: DataSource, path: string): EntityMetadata {
  // By name too: the data source may hold another copy of the class, such as the compiled one.
  const name =
    typeof target === "function" ? target.name : (target as { options?: { name: string } } | undefined)?.options?.name;
  const entity =
    dataSource.entityMetadatas.find((it) => it.target === target) ??
    dataSource.entityMetadatas.find((it) => it.name === name);
  if (entity) return entity;
  throw new RevgraphError(
    "data-source",
    `${displayPath(path)} declares rows of ${name}, which is not an entity of the data source\nAdd it to the entities.`,
  );
}

function keyColumns({ entity, options }: Lookup): string[] {
  const columns = options.key?.flatMap((property) => {
    const found = entity.findColumnsWithPropertyPath(property);
    if (found.length > 0) return found;
    throw new RevgraphError(
      "data-source",
      `the key of the lookup ${entity.name} names ${property}, which is not a column\nName properties of the entity.`,
    );
  });
  return (columns ?? entity.primaryColumns).map(({ databaseName }) => storedName(databaseName));
}

function declaredRows({ entity, rows }: Lookup, table: Table, key: readonly string[], { driver }: DataSource): Row[] {
  const properties = new Set(
    entity.columns
      .map(({ propertyPath, relationMetadata }) => [propertyPath.split(".")[0], relationMetadata?.propertyName])
      .flat(),
  );
  const converted = rows.map(([name, row]): Row => {
    const refuse = (problem: string): never => {
      throw new RevgraphError("data-source", `the lookup row ${name} of ${entity.name} ${problem}`);
    };
    const stray = Object.keys(row).find((property) => !properties.has(property));
    if (stray !== undefined) refuse(`has ${stray}, which is not a column\nCorrect its name, or take it out.`);
    const values = entity.columns.flatMap((column) => {
      const value: unknown = column.isVirtualProperty ? undefined : column.getEntityValue(row);
      if (value === undefined) return [];
      const isJson = column.type === "json" || column.type === "jsonb";
      return [
        [
          storedName(column.databaseName),
          isJson ? column.getEntityValue(row, true) : driver.preparePersistentValue(value, column),
        ],
      ];
    });
    const result = Object.fromEntries(values) as Row;
    const missing = key.find((column) => result[column] == null);
    if (missing !== undefined)
      refuse(
        `has no ${missing}, by which it is recognized\nGive it one, or name another key: defineLookup(..., { key: ["name"] }).`,
      );
    return result;
  });
  // What one row declares and another leaves out is null in the other, unless the column has a default.
  const optional = table.columns.filter(
    (column) =>
      column.nullable && column.default === undefined && converted.some((row) => Object.hasOwn(row, column.name)),
  );
  return converted.map((row) => ({ ...Object.fromEntries(optional.map(({ name }) => [name, null])), ...row }));
}

/** The table's rows, with the names, labels and types that they will have. */
async function currentRows(
  database: Rows,
  pair: TablePair,
  key: readonly string[],
  matching: Matching,
): Promise<Row[]> {
  // A downgrade has to bring a row back with what it had in the columns that are not compared.
  const uncompared = (pair.from.ignoredColumns ?? []).map((it) => ({ from: it, to: it, retyped: false }));
  const columns = [...pair.columns, ...uncompared].filter(({ to }) => to.generated === undefined);
  const orderBy = columns.filter(({ to }) => key.includes(to.name)).map(({ from }) => from.name);
  const rows = await database.stored(
    pair.from.name,
    columns.map(({ from }) => from),
    orderBy,
  );
  let renamed = rows.map((row): Row =>
    Object.fromEntries(
      columns.map(({ from, to }) => {
        const relabel = (value: unknown): unknown =>
          Array.isArray(value) ? value.map(relabel) : (matching.enumOf(from)?.renamed.get(value as string) ?? value);
        return [to.name, relabel(row[from.name])];
      }),
    ),
  );
  // Printed by its old type, the same key would look like another row's.
  for (const { to } of columns.filter(({ retyped }) => retyped)) {
    const converted = await database.asStored([to], renamed).catch((error: unknown) => {
      if (!isRefusal(error) || key.includes(to.name)) throw error;
      return renamed;
    });
    renamed = renamed.map((row, index) => ({ ...row, ...converted[index] }));
  }
  return renamed;
}
