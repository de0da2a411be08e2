import type { DataSource } from "typeorm";
import type { ColumnType } from "../schema";
import { withoutModifiers } from "../sql/column-type";

const EXTENSION_OF_TYPE = new Map(
  Object.entries({
    citext: "citext",
    hstore: "hstore",
    cube: "cube",
    ltree: "ltree",
    geometry: "postgis",
    geography: "postgis",
    vector: "vector",
    halfvec: "vector",
  }),
);

/** The extensions behind a type or a default that TypeORM spells without a schema. */
export function extensionsOf({
  type,
  default: sql,
}: {
  readonly type?: ColumnType;
  readonly default?: string | null;
}): string[] {
  const own = typeof type === "string" ? EXTENSION_OF_TYPE.get(withoutModifiers(type).replace("[]", "")) : undefined;
  return [...(own ? [own] : []), ...(sql === "uuid_generate_v4()" ? ["uuid-ossp"] : [])];
}

/** The same ones that TypeORM installs, unless it is told not to. */
export function entityExtensions(dataSource: DataSource): string[] {
  const options = dataSource.options as { uuidExtension?: string; extensions?: string[] };
  const extensions = new Set(options.extensions);
  for (const entity of dataSource.entityMetadatas.filter(
    ({ synchronize, tableType }) => synchronize && tableType !== "view" && tableType !== "entity-child",
  )) {
    if (entity.exclusions.length > 0) extensions.add("btree_gist");
    for (const { type, generationStrategy } of entity.columns) {
      const extension =
        generationStrategy === "uuid" ? (options.uuidExtension ?? "uuid-ossp") : EXTENSION_OF_TYPE.get(String(type));
      if (extension !== undefined) extensions.add(extension);
    }
  }
  return [...extensions];
}
