import { hash } from "node:crypto";
import { textRows, type Connection } from "../connection/connection";
import { DESCRIBE_BACKEND } from "./activity";

/** "revg". Every release has to take the same lock. */
const CLASS = 0x72657667;

/** One lock for each state schema, so that tenants migrate side by side. */
function keyOf(schema: string | undefined): string {
  if (schema === undefined) return "('x' || left(md5(current_schema()), 7))::bit(28)::int";
  return String(parseInt(hash("md5", schema).slice(0, 7), 16));
}

/** Never the waiting form: a backend that waits holds a snapshot, for which the winner's concurrent index build waits. */
export function tryLockSql(schema: string | undefined, scope: "session" | "transaction"): string {
  return `pg_try_advisory${scope === "session" ? "" : "_xact"}_lock(${CLASS}, ${keyOf(schema)})`;
}

export function unlockSql(schema: string | undefined): string {
  return `pg_advisory_unlock(${CLASS}, ${keyOf(schema)})`;
}

export function holdersSql(schema: string | undefined): string {
  return `SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND classid = ${CLASS} AND objid = ${keyOf(schema)} AND objsubid = 2
    AND granted AND pid <> pg_backend_pid() AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;
}

/** Takes the lock for the session. */
export async function tryLock(connection: Connection, schema: string | undefined): Promise<boolean> {
  return (await textRows(connection, `SELECT ${tryLockSql(schema, "session")}`))[0]?.[0] === "t";
}

/** Opens a transaction that holds the lock, and gives its backend. With no lock to be had, none stays open. */
export async function tryLockedTransaction(
  connection: Connection,
  schema: string | undefined,
  begin: string,
): Promise<number | undefined> {
  const sql = `${begin}; SET LOCAL idle_in_transaction_session_timeout = 0; SELECT ${tryLockSql(schema, "transaction")}, pg_backend_pid()`;
  const [[taken, pid] = []] = await textRows(connection, sql);
  if (taken === "t") return Number(pid);
  await connection.send({ sql: "ROLLBACK" });
  return undefined;
}

export async function lockHolder(connection: Connection, schema: string | undefined): Promise<string | undefined> {
  return (
    (
      await textRows(
        connection,
        `SELECT ${DESCRIBE_BACKEND} FROM pg_stat_activity WHERE pid IN (${holdersSql(schema)})`,
      )
    )[0]?.[0] ?? undefined
  );
}
