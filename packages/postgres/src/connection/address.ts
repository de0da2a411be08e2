import { resolve } from "node:path";
import type { ClientConfig } from "pg";
import { DatabaseError } from "../database-error";

/** Where a database is. An embedded one without a folder lives in memory. */
export type Address =
  | { readonly kind: "server"; readonly config: ClientConfig }
  | { readonly kind: "embedded"; readonly folder?: string; readonly withExtensions: boolean };

/** @param base the folder from which an embedded database's path counts */
export function addressOfUrl(url: string, base: string): Address {
  const folder = /^embedded:(.+)$/s.exec(url)?.[1];
  if (folder !== undefined) return { kind: "embedded", folder: resolve(base, folder), withExtensions: true };
  if (/^postgres(ql)?:\/\//.test(url)) return { kind: "server", config: { connectionString: url } };
  // The text is not repeated, since it may hold a password.
  const scheme = /^([a-z][a-z\d+]*):\/\//.exec(url)?.[1];
  throw new DatabaseError(
    "settings",
    `${scheme ? `revgraph is for PostgreSQL only, and the URL is for ${scheme}` : "the database URL is not one that revgraph knows"}\n` +
      "Write it as postgres://user:password@host:5432/database, or as embedded:<folder>.",
  );
}

interface Credentials {
  readonly url?: string;
  readonly host?: string;
  readonly port?: number;
  readonly username?: string;
  readonly password?: ClientConfig["password"];
  readonly database?: string;
  readonly ssl?: ClientConfig["ssl"];
  readonly applicationName?: string;
}

interface DataSourceConnection extends Credentials {
  readonly replication?: { readonly master: Credentials };
  readonly connectTimeoutMS?: number;
  readonly extra?: ClientConfig;
}

/** The connection that TypeORM would make from these options. Undefined if they name no database at all. */
export function addressOfOptions(dataSourceOptions: object): Address | undefined {
  const options = dataSourceOptions as DataSourceConnection;
  const { url, host, port, username, password, database, ssl, applicationName } =
    options.replication?.master ?? options;
  const config: ClientConfig = {
    connectionString: url || undefined,
    host,
    port,
    user: username,
    password,
    database,
    ssl,
    connectionTimeoutMillis: options.connectTimeoutMS,
    application_name: options.applicationName ?? applicationName,
    ...options.extra,
    // These are meant for the application's queries. Migrations have timeouts of their own.
    query_timeout: undefined,
    statement_timeout: undefined,
    lock_timeout: undefined,
    idle_in_transaction_session_timeout: undefined,
  };
  const isNamed = config.connectionString || config.database || process.env.PGDATABASE;
  return isNamed ? { kind: "server", config } : undefined;
}

/** The same server and user, and another database. */
export function withDatabase({ connectionString, ...config }: ClientConfig, database: string): Address {
  const url = connectionString?.replace(/^([^/]*\/\/[^/?]*)[^?]*/, `$1/${database}`);
  return { kind: "server", config: { ...config, database, connectionString: url } };
}
