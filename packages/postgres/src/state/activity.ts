import { textRows, type Connection, type Queryable } from "../connection/connection";

/** For a row of `pg_stat_activity`. */
export const DESCRIBE_BACKEND = `format('backend %s (%s)', pid, concat_ws(', ', nullif(application_name, ''), 'user ' || usename, 'from ' || host(client_addr)))`;

const DOING = String.raw`${DESCRIBE_BACKEND} || coalesce(', ' || state || ' for ' || round(extract(epoch FROM now() - xact_start)) || ' s: '
  || left(regexp_replace(query, '\s+', ' ', 'g'), 120), '')`;

export async function backendPid(database: Queryable): Promise<number> {
  return Number((await textRows(database, "SELECT pg_backend_pid()"))[0]?.[0]);
}

/** The sessions that a backend waits for. */
export function blockersOf(observer: Connection, pid: number): Promise<string[]> {
  return describe(observer, `pid = ANY (pg_blocking_pids(${pid}))`);
}

/** The sessions that wait for a backend. */
export function blockedBy(observer: Connection, pid: number): Promise<string[]> {
  return describe(
    observer,
    `pid IN (SELECT pid FROM pg_locks WHERE NOT granted) AND ${pid} = ANY (pg_blocking_pids(pid))`,
  );
}

async function describe(observer: Connection, condition: string): Promise<string[]> {
  return (
    await textRows(observer, `SELECT ${DOING} FROM pg_stat_activity WHERE ${condition} ORDER BY xact_start LIMIT 5`)
  ).map(([text]) => text as string);
}

/** Without this, the statement of a killed run goes on to its end, with all its locks. Not every server has it. */
export async function stopWhenClientDies(connection: Connection): Promise<void> {
  await connection.send({ sql: "SET client_connection_check_interval = 1000" }).catch(() => {});
}
