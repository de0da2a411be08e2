import { objectName, type ObjectName } from "@revgraph/schema-diff";
import { selectJson, shownAs, type Queryable } from "../connection/connection";
import { FIRST_OID } from "../sql/catalog-snippets";

export interface SeenColumn {
  readonly number: number;
  readonly name: string;
  readonly isGenerated: boolean;
}

export interface SeenIndex {
  readonly id: string;
  /** Zero for a partitioned one. */
  readonly file: string;
  readonly scans: number;
  /** How many columns make a row unique, if any do. */
  readonly keyLength: number | null;
}

export interface SeenTable {
  readonly id: string;
  readonly name: ObjectName;
  readonly isView: boolean;
  /** The table of which it is a partition. */
  readonly parent: string | null;
  readonly file: string;
  readonly tablespace: string;
  /** False for a materialized view WITH NO DATA. */
  readonly isPopulated: boolean;
  /** The sequential scans so far. Only a difference within one transaction has a meaning. */
  readonly scans: number;
  readonly indexes: readonly SeenIndex[];
  /** The transaction holds a lock, on the table or one of its indexes, for which a write has to wait. */
  readonly isBlocked: boolean;
  /** The transaction holds a lock under which it may write rows. */
  readonly isWritten: boolean;
  /** The table's file was made as a second table, to copy the rows into. TRUNCATE makes none. */
  readonly isCopy: boolean;
  /** Null where they cannot have changed. */
  readonly columns: readonly SeenColumn[] | null;
}

/** The user's tables and materialized views at one moment, by oid. */
export type Look = ReadonlyMap<string, SeenTable>;

const BLOCKING = "'ShareLock', 'ShareRowExclusiveLock', 'ExclusiveLock', 'AccessExclusiveLock'";

function lookQuery(isThorough: boolean): string {
  return `WITH locks AS MATERIALIZED (SELECT coalesce(indrelid, relation) AS id, mode FROM pg_locks LEFT JOIN pg_index ON indexrelid = relation
      WHERE pid = pg_backend_pid() AND locktype = 'relation' AND relation >= ${FIRST_OID})
    SELECT coalesce(json_agg(json_build_object('id', c.oid, 'schema', nspname, 'name', relname, 'isView', relkind = 'm',
      'parent', CASE WHEN relispartition THEN (SELECT inhparent FROM pg_inherits WHERE inhrelid = c.oid) END,
      'file', relfilenode, 'tablespace', reltablespace, 'isPopulated', relispopulated, 'scans', pg_stat_get_xact_numscans(c.oid),
      'indexes', ARRAY(SELECT json_build_object('id', indexrelid, 'file', (SELECT relfilenode FROM pg_class WHERE oid = indexrelid),
          'scans', pg_stat_get_xact_numscans(indexrelid), 'keyLength', CASE WHEN indisunique THEN indnkeyatts END)
        FROM pg_index WHERE indrelid = c.oid),
      'isBlocked', c.oid IN (SELECT id FROM locks WHERE mode IN (${BLOCKING})),
      'isWritten', c.oid IN (SELECT id FROM locks WHERE mode = 'RowExclusiveLock'),
      'isCopy', relfilenode IN (SELECT id FROM locks),
      'columns', CASE WHEN ${isThorough} OR c.oid IN (SELECT id FROM locks WHERE mode = 'AccessExclusiveLock') THEN ARRAY(
        SELECT json_build_object('number', attnum, 'name', attname, 'isGenerated', attgenerated <> '')
        FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped) END) ORDER BY c.oid), '[]')
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid >= ${FIRST_OID} AND relkind IN ('r', 'p', 'm')`;
}

/** @param isThorough give the columns of every table, and not only of those that the transaction may have altered */
export async function look(database: Queryable, defaultSchema: string | undefined, isThorough: boolean): Promise<Look> {
  type Row = Omit<SeenTable, "name"> & { schema: string; name: string };
  const rows = await selectJson<Row[]>(shownAs(database, "look at the tables and their locks"), lookQuery(isThorough));
  return new Map(rows.map((row) => [row.id, { ...row, name: objectName(row.schema, row.name, defaultSchema) }]));
}

/** The table, then each one of which it is a partition. */
export function lineage(tables: Look, table: SeenTable): SeenTable[] {
  const parent = table.parent === null ? undefined : tables.get(table.parent);
  return parent ? [table, ...lineage(tables, parent)] : [table];
}
