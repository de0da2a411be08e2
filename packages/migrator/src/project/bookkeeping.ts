import type { RevisionGraph } from "@revgraph/core";
import { cacheTableName, splitPath, type ObjectName } from "@revgraph/schema-diff";
import type { DataSourceOptions } from "typeorm";
import { backend } from "../backend";

/** Tells the tables of revgraph and TypeORM. The history still knows TypeORM's once the data source has forgotten its name. */
export function bookkeeping(
  options: DataSourceOptions | undefined,
  graph: RevisionGraph,
): (table: ObjectName) => boolean {
  const { migrationsTableName = "migrations", metadataTableName = "typeorm_metadata", cache } = options ?? {};
  const imported = graph.order.flatMap((id) => graph.get(id).typeormTable ?? []).map((path) => splitPath(path).name);
  const names = new Set([migrationsTableName, metadataTableName, cacheTableName(cache), ...imported]);
  return ({ name }) => backend.isStateTable(name) || names.has(name);
}
