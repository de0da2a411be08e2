import { NO_TRANSACTION, sql } from "./project";

/** Each revision counts its own runs in a table, so that one that ran twice, or by half, shows. */
export function countingHistory(project, length, { pause = 0, concurrentAt = -1 } = {}) {
  const ids = Array.from({ length }, (_, index) => `r${index}`);
  ids.forEach((id, index) => {
    const count = sql(`${index === 0 ? "CREATE TABLE runs (id text); " : ""}INSERT INTO runs VALUES ('${id}')`);
    const build =
      index === concurrentAt ? 'await op.createIndex("runs", ["id"], { name: "runs_ix", concurrently: true });' : "";
    project.revision(
      id,
      ids[index - 1] ?? null,
      `${count} ${sql(`SELECT pg_sleep(${pause})`)} ${build} ${sql(`CREATE TABLE t_${id} ()`)}`,
      "",
      build && NO_TRANSACTION,
    );
  });
  return ids;
}

/** What the schema, the rows and the record each say has run. */
export async function whatRan(database) {
  const [{ counted, recorded }] = await database.query(
    "SELECT to_regclass('runs') IS NOT NULL AS counted, to_regclass('revgraph_revisions') IS NOT NULL AS recorded",
  );
  const [result] = await database.query(`SELECT
    ARRAY(SELECT substr(tablename, 3) FROM pg_tables WHERE tablename LIKE 't\\_r%') AS schema,
    ${counted ? "ARRAY(TABLE runs)" : "'{}'::text[]"} AS rows,
    ${recorded ? "ARRAY(SELECT id FROM revgraph_revisions)" : "'{}'::text[]"} AS record`);
  return { schema: result.schema.sort(), rows: result.rows.sort(), record: result.record.sort() };
}

export const allOf = (ids) => ({ schema: ids.toSorted(), rows: ids.toSorted(), record: ids.toSorted() });
