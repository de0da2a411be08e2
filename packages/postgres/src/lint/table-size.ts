import type { TableSize } from "@revgraph/database";
import type { ObjectName } from "@revgraph/schema-diff";
import { selectJson, shownAs, type Queryable } from "../connection/connection";
import { literal } from "../sql/quote";

/** From the statistics, so no row is read. Undefined for a table that the database lacks. */
export async function tableSize(database: Queryable, { schema, name }: ObjectName): Promise<TableSize | undefined> {
  const size = await selectJson<TableSize | null>(
    shownAs(database, `look up the size of ${name}`),
    `WITH named AS (SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
      WHERE relname = ${literal(name)} AND nspname = coalesce(${literal(schema)}, current_schema()))
    SELECT json_build_object('bytes', sum(pg_total_relation_size(oid)), 'rows', coalesce(sum(
      CASE WHEN reltuples > 0 THEN reltuples::bigint ELSE pg_stat_get_live_tuples(oid) END) FILTER (WHERE relkind <> 'p'), 0))
    FROM pg_class WHERE oid IN (TABLE named UNION SELECT relid FROM named, pg_partition_tree(named.oid)) HAVING count(*) > 0`,
  );
  return size ?? undefined;
}
