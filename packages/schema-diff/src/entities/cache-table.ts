import type { DataSource, DataSourceOptions } from "typeorm";
import { objectName, storedName } from "../names";
import type { Table } from "../schema";

export function cacheTableName(cache: DataSourceOptions["cache"]): string {
  return storedName((typeof cache === "object" && cache.tableName) || "query-result-cache");
}

/** The table in which TypeORM caches results, unless it keeps them elsewhere. Only its own synchronize would make that. */
export function cacheTable(
  cache: DataSourceOptions["cache"],
  { options, namingStrategy }: DataSource,
  defaultSchema: string | undefined,
): Table | undefined {
  if (!cache || (typeof cache === "object" && (cache.provider || (cache.type ?? "database") !== "database")))
    return undefined;
  const name = cacheTableName(cache);
  return {
    name: objectName((options as { schema?: string }).schema || undefined, name, defaultSchema),
    columns: [
      { name: "id", type: "integer", nullable: false, numbering: "serial" },
      { name: "identifier", type: "varchar", nullable: true },
      { name: "time", type: "bigint", nullable: false },
      { name: "duration", type: "integer", nullable: false },
      { name: "query", type: "text", nullable: false },
      { name: "result", type: "text", nullable: false },
    ],
    constraints: [
      { kind: "primaryKey", name: storedName(namingStrategy.primaryKeyName(name, ["id"])), columns: ["id"] },
    ],
    indexes: [],
    ifMissing: true,
  };
}
