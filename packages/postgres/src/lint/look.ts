import { groupBy, objectName, type ObjectName } from "@revgraph/schema-diff";
import { selectJson, shownAs, type Queryable } from "../connection/connection";
import { FIRST_OID } from "../sql/catalog-snippets";

export interface SeenColumn {
  readonly number: number;
  readonly name: string;
  readonly isGenerated: boolean;
}

export interface SeenIndex {
  readonly id: string;
  readonly file: string;
  readonly scans: number;
  /** The numbers of the columns that make a row unique, if any do, with 0 for an expression. */
  readonly key: readonly number[] | null;
  readonly isPartial: boolean;
}

export interface SeenTable {
  readonly id: string;
  readonly name: ObjectName;
  readonly isView: boolean;
  /** The table of which it is a partition. */
  readonly parent?: string;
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
  /** Absent where they cannot have changed. */
  readonly columns?: readonly SeenColumn[];
}

/** The user's tables and materialized views at one moment, by oid. */
export type Look = ReadonlyMap<string, SeenTable>;

const BLOCKING = ["ShareLock", "ShareRowExclusiveLock", "ExclusiveLock", "AccessExclusiveLock"];
const OWN_LOCKS = `FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'relation' AND relation >= ${FIRST_OID}`;

/** With no joins, since the statistics of a new database's catalog lead to plans that are quadratic in its tables. */
function lookQuery(isThorough: boolean): string {
  const altered = `attrelid = ANY (ARRAY(SELECT relation ${OWN_LOCKS} AND mode = 'AccessExclusiveLock'))`;
  const list = (values: string, from: string): string =>
    `(SELECT coalesce(json_agg(json_build_array(${values})), '[]') ${from})`;
  return `SELECT json_build_object(
    'locks', ${list("relation, mode", OWN_LOCKS)},
    'schemas', ${list("oid, nspname", "FROM pg_namespace")},
    'parents', ${list("inhrelid, inhparent", "FROM pg_inherits")},
    'relations', ${list(
      "oid, relkind, relnamespace, relname, relfilenode, reltablespace, relispartition, relispopulated, pg_stat_get_xact_numscans(oid)",
      `FROM pg_class WHERE oid >= ${FIRST_OID} AND relkind IN ('r', 'p', 'm', 'i') AND relnamespace <> 'pg_toast'::regnamespace`,
    )},
    'indexes', ${list("indrelid, indexrelid, CASE WHEN indisunique THEN (indkey::int2[])[:indnkeyatts - 1] END, indpred IS NOT NULL", `FROM pg_index WHERE indrelid >= ${FIRST_OID}`)},
    'columns', ${list(
      "attrelid, attnum, attname, attgenerated <> ''",
      `FROM pg_attribute WHERE ${isThorough ? `attrelid >= ${FIRST_OID}` : altered} AND attnum > 0 AND NOT attisdropped`,
    )})`;
}

interface Lists {
  readonly locks: [relation: string, mode: string][];
  readonly schemas: [id: string, name: string][];
  readonly parents: [child: string, parent: string][];
  readonly relations: [
    id: string,
    kind: string,
    schema: string,
    name: string,
    file: string,
    tablespace: string,
    isPartition: boolean,
    isPopulated: boolean,
    scans: number,
  ][];
  readonly indexes: [table: string, id: string, key: number[] | null, isPartial: boolean][];
  readonly columns: [table: string, number: number, name: string, isGenerated: boolean][];
}

/** @param isThorough give the columns of every table, and not only of those that the transaction may have altered */
export async function look(database: Queryable, defaultSchema: string | undefined, isThorough: boolean): Promise<Look> {
  const lists = await selectJson<Lists>(shownAs(database, "look at the tables and their locks"), lookQuery(isThorough));
  const [schemas, parents] = [new Map(lists.schemas), new Map(lists.parents)];
  const byTable = <Row extends [string, ...unknown[]]>(rows: Row[]): ((id: string) => Row[]) =>
    groupBy(rows, ([id]) => id);
  const [locksOn, indexesOf, columnsOf] = [byTable(lists.locks), byTable(lists.indexes), byTable(lists.columns)];
  const holds = (id: string, ...modes: string[]): boolean => locksOn(id).some(([, mode]) => modes.includes(mode));
  const files = new Map(lists.relations.map(([id, , , , file, , , , scans]) => [id, { file, scans }]));

  const tables = new Map<string, SeenTable>();
  for (const [id, kind, schema, name, file, tablespace, isPartition, isPopulated, scans] of lists.relations) {
    if (kind === "i") continue;
    const indexes = indexesOf(id).flatMap(([, index, key, isPartial]) => {
      const stored = files.get(index);
      return stored ? { id: index, key, isPartial, ...stored } : [];
    });
    const columns = columnsOf(id).map(([, number, name, isGenerated]) => ({ number, name, isGenerated }));
    tables.set(id, {
      id,
      name: objectName(schemas.get(schema), name, defaultSchema),
      isView: kind === "m",
      parent: isPartition ? parents.get(id) : undefined,
      file,
      tablespace,
      isPopulated,
      scans,
      indexes,
      isBlocked: [id, ...indexes.map((index) => index.id)].some((it) => holds(it, ...BLOCKING)),
      isWritten: holds(id, "RowExclusiveLock"),
      isCopy: locksOn(file).length > 0,
      columns: isThorough || holds(id, "AccessExclusiveLock") ? columns : undefined,
    });
  }
  return tables;
}

/** The table, then each one of which it is a partition. */
export function lineage(tables: Look, table: SeenTable): SeenTable[] {
  const parent = table.parent === undefined ? undefined : tables.get(table.parent);
  return parent ? [table, ...lineage(tables, parent)] : [table];
}
