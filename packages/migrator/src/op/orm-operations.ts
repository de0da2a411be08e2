import type { Session } from "@revgraph/database";
import {
  entitySchema,
  invertChanges,
  planCreation,
  sameName,
  showName,
  withoutModifiers,
  type Change,
  type Column,
  type Enum,
  type Key,
  type Table,
} from "@revgraph/schema-diff";
import type {
  DataSource,
  DataSourceOptions,
  EntitySchemaColumnOptions,
  EntitySchemaOptions,
  QueryRunner,
} from "typeorm";
import { backend } from "../backend";
import type { Application } from "../project/application";
import { known, list } from "./arguments";
import type { Entities, Operations, OrmOptions } from "./types";

export type OrmOperations = Pick<Operations, "orm" | "automap" | "createTables" | "dropTables">;

/** TypeORM converts the values of these. Any other type passes through as pg gives it. */
const CONVERTED =
  "smallint,integer,bigint,boolean,json,jsonb,date,time,timestamp,timestamptz,hstore,bytea,uuid,numeric,real,double precision".split(
    ",",
  );

export function ormOperations(
  session: Session,
  application: Application,
  connect: (dataSource: DataSource) => QueryRunner,
): OrmOperations {
  // A DataSource of their own keeps them apart from the application's entities of the same names.
  const describe = (entities: Entities, options?: OrmOptions): Promise<DataSource> =>
    application.describe({
      entities: [...list(entities, "the entities")],
      ...known(options, ["namingStrategy", "schema", "entityPrefix"]),
    } as DataSourceOptions);
  const creation = async (entities: Entities, options?: OrmOptions): Promise<Change[]> =>
    planCreation(entitySchema(await describe(entities, options), undefined)).changes.map((change) =>
      change.kind === "createEnum" ? { ...change, mayBeShared: true } : change,
    );
  const applyAll = async (changes: readonly Change[]): Promise<void> => {
    for (const change of changes) await session.apply(change);
  };
  const orm: OrmOperations["orm"] = async (entities, options) => connect(await describe(entities, options)).manager;
  return {
    orm,
    createTables: async (entities, options) => applyAll(await creation(entities, options)),
    dropTables: async (entities, options) => applyAll(invertChanges(await creation(entities, options))),
    async automap() {
      const schema = await session.reflect();
      return orm(
        schema.tables
          .flatMap((table) => mapTable(table, schema.enums))
          .map((options) => new application.typeorm.EntitySchema(options)),
      );
    },
  };
}

/** TypeORM cannot map a table without a key. */
function mapTable({ name, columns, constraints }: Table, enums: readonly Enum[]): EntitySchemaOptions<unknown>[] {
  const isRequired = (names: readonly string[]): boolean =>
    columns.every((column) => !column.nullable || !names.includes(column.name));
  const keys = constraints
    .filter((it): it is Key => it.kind === "primaryKey" || it.kind === "unique")
    .filter((it) => isRequired(it.columns));
  const key = keys.find(({ kind }) => kind === "primaryKey") ?? keys[0];
  if (!key) return [];
  const mapped = columns.map((column) => [
    column.name,
    { ...mapColumn(column, enums), primary: key.columns.includes(column.name) },
  ]);
  return [{ name: showName(name), tableName: name.name, schema: name.schema, columns: Object.fromEntries(mapped) }];
}

function mapColumn(
  { name, type, nullable, generated, numbering, default: sql }: Column,
  enums: readonly Enum[],
): EntitySchemaColumnOptions {
  // pg knows no enum, so it gives an array of one as text. TypeORM can take that apart.
  const labels =
    typeof type === "object" && type.array ? enums.find((it) => sameName(it.name, type.enum))?.values : undefined;
  const base = typeof type === "string" ? withoutModifiers(type).replace("[]", "") : "";
  const isFilled = numbering !== undefined || generated !== undefined || sql !== undefined;
  return {
    name,
    type: (CONVERTED.includes(base) ? base : labels ? "simple-enum" : "text") as EntitySchemaColumnOptions["type"],
    enum: labels?.slice(),
    // pg makes objects of these, which it cannot send back once TypeORM has copied them.
    transformer: ["point", "circle", "interval"].includes(base.split(" ")[0] ?? "")
      ? { from: (value) => (value && backend.originalText(value)) ?? value, to: (value) => value }
      : undefined,
    array: typeof type === "string" ? type.endsWith("[]") : type.array,
    nullable,
    // As a default, the value is read back after an insert. As "generated", TypeORM would discard an explicit id.
    default: isFilled ? () => "DEFAULT" : undefined,
    insert: generated === undefined,
    update: generated === undefined,
  };
}
