import { resolve } from "node:path";
import { DatabaseError, type Target } from "@revgraph/database";
import type { Client, ClientConfig } from "pg";
import { parsersOf, type Parsers } from "./exact-values";

/** pg's options for a client, with those of its pool that concern a single connection. */
export interface ServerConfig extends ClientConfig {
  readonly Client?: typeof Client;
  onConnect?(client: Client): unknown;
  verify?(client: Client, done: (error?: Error) => void): void;
}

/** Where a database is. An embedded one without a folder lives in memory. */
export type Address =
  | { readonly kind: "server"; readonly config: ServerConfig; readonly parsers?: Parsers }
  | { readonly kind: "embedded"; readonly folder?: string };

export function addressOf(target: Target): Address {
  return "url" in target ? addressOfUrl(target.url) : addressOfOptions(target.dataSourceOptions);
}

export function addressOfUrl(url: string): Address {
  const folder = /^embedded:(.+)$/s.exec(url)?.[1];
  if (folder !== undefined) return { kind: "embedded", folder: resolve(folder) };
  if (/^postgres(ql)?:\/\//.test(url)) return { kind: "server", config: { connectionString: url } };
  // The text is not repeated, since it may hold a password.
  const scheme = /^([a-z][a-z\d+]*):\/\//.exec(url)?.[1];
  throw new DatabaseError(
    "settings",
    `${scheme ? `revgraph is for PostgreSQL only, and the URL is for ${scheme}` : "the database URL is not one that revgraph knows"}\n` +
      "Write it as postgres://user:password@host:5432/database, or as embedded:<folder>.",
  );
}

interface Credentials extends Pick<ClientConfig, "host" | "port" | "password" | "database" | "ssl"> {
  readonly url?: string;
  readonly username?: string;
  readonly applicationName?: string;
}

interface DataSourceConnection extends Credentials {
  readonly replication?: { readonly master: Credentials };
  readonly connectTimeoutMS?: number;
  readonly driver?: { readonly Client?: typeof Client };
  readonly extra?: ServerConfig;
}

/** The connection that TypeORM would make from these options. */
function addressOfOptions(options: DataSourceConnection): Address {
  const { url, host, port, username, password, database, ssl, applicationName } =
    options.replication?.master ?? options;
  const config: ServerConfig = {
    Client: options.driver?.Client,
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
  };
  if (config.connectionString || config.database || process.env.PGDATABASE)
    return { kind: "server", config, parsers: parsersOf(options) };
  throw new DatabaseError(
    "settings",
    "the data source names no database: it has neither a url nor a database\nAn environment variable may be missing. Set it, or give --url.",
  );
}

/** The same server and user, and another database. */
export function withDatabase({ connectionString, ...config }: ServerConfig, database: string): Address {
  const url = connectionString?.replace(/^([^/]*\/\/[^/?]*)[^?]*/, `$1/${database}`);
  return { kind: "server", config: { ...config, database, connectionString: url } };
}
