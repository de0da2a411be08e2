import type { DataSource, EntityMetadata } from "typeorm";
import { objectName, storedName } from "../names";
import type { ObjectName } from "../schema";

/** What the functions that read entities share. */
export interface EntityContext {
  readonly dataSource: DataSource;
  readonly defaultSchema: string | undefined;
  /** The entities are a revision's own, and have to build what they always did. */
  readonly isFrozen: boolean;
  readonly notices: string[];
}

export function entityTableName({ schema, tableName }: EntityMetadata, defaultSchema: string | undefined): ObjectName {
  return objectName(schema ? storedName(schema) : undefined, storedName(tableName), defaultSchema);
}
