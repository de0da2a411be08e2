import { textRows, type Connection } from "../connection/connection";
import { printable } from "../sql/passwords";

/** For a row of `pg_stat_activity`. */
export const DESCRIBE_BACKEND = `format('backend %s (%s)', pid, concat_ws(', ', nullif(application_name, ''), 'user ' || usename, 'from ' || host(client_addr)))`;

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
  const rows = await textRows(
    observer,
    `SELECT ${DESCRIBE_BACKEND}, state || ' for ' || round(extract(epoch FROM now() - xact_start)) || ' s', query
    FROM pg_stat_activity WHERE ${condition} ORDER BY xact_start LIMIT 5`,
  );
  return rows.map(([backend, state, sql]) =>
    state ? `${backend}, ${state}: ${printable(sql ?? "", 120)}` : `${backend}`,
  );
}
