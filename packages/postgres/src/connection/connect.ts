import { hostname, userInfo } from "node:os";
import { promisify } from "node:util";
import type { Host } from "@revgraph/database";
import type { Client, Connection as Wire } from "pg";
import type { Address, ServerConfig } from "./address";
import { beginsOrEnds, classify } from "../sql/classify";
import { badOptions, cannotConnect, refusedOption } from "./connect-errors";
import { Connection } from "./connection";
import { loadDriver } from "./driver";
import type { Parsers } from "./exact-values";

const CONNECT_TIMEOUT_MS = 15_000;
const CANCEL_TIMEOUT_MS = 2000;

/** These are meant for the application's queries. Migrations have timeouts of their own. */
const APPLICATION_TIMEOUTS = [
  "query_timeout",
  "statement_timeout",
  "lock_timeout",
  "idle_in_transaction_session_timeout",
];

let me: string | undefined;

/** What pg keeps on a client and does not declare. */
interface ClientInternals extends Client {
  readonly connectionParameters: Record<string, unknown>;
  readonly processID: number;
  readonly secretKey: number;
}

export async function connect(address: Address, host?: Host): Promise<Connection> {
  if (address.kind === "server") return connectToServer(address.config, address.parsers, host);
  const { openEmbedded } = await import("../embedded/open");
  return openEmbedded(address.folder, host);
}

/** As pg would work them out, from the URL, the options and the environment. */
export function locateServer(config: ServerConfig): { server: string; database: string } {
  const { host, port, database = "" } = newClient(config);
  return { server: `${host}:${port}`, database };
}

/** Who runs this process, for the log and for those who wait for it. */
export function whoAmI(): string {
  return (me ??= lookUpUser());
}

function lookUpUser(): string {
  try {
    return `${userInfo().username}@${hostname()}`;
  } catch {
    // Containers often run under an id that has no name.
    return `${process.getuid?.()}@${hostname()}`;
  }
}

async function connectToServer(config: ServerConfig, parsers: Parsers | undefined, host?: Host): Promise<Connection> {
  const client = newClient(config);
  const place = `postgres://${client.user ?? ""}@${client.host}:${client.port}/${client.database ?? ""}`;
  const { onConnect, verify } = config;
  const setUp = async (): Promise<void> => {
    await onConnect?.(forHook(client, "onConnect"));
    if (verify) await promisify(verify)(forHook(client, "verify"));
  };
  const abandon = (): void => void client.connection.stream.destroy();
  const connection = new Connection(
    {
      client,
      place,
      parsers,
      setUp: (onConnect ?? verify) && setUp,
      another: () => connectToServer(config, parsers),
      cancel: () => requestCancel(client, config),
      close: async (isIdle) => (isIdle ? client.end() : abandon()),
    },
    host,
  );
  host?.signal?.addEventListener("abort", abandon);
  try {
    await client.connect();
    return connection;
  } catch (error) {
    void connection.close().catch(() => {});
    host?.signal?.throwIfAborted();
    throw cannotConnect(place, error as Error);
  } finally {
    host?.signal?.removeEventListener("abort", abandon);
    // Only now has a function given the password. One that is a word which messages need is not hidden.
    const { password, user, database } = client;
    if (typeof password === "string" && password.length >= 6 && password !== user && password !== database)
      for (const form of [password, encodeURIComponent(password), JSON.stringify(password).slice(1, -1)])
        host?.secrets.add(form);
  }
}

/** A hook runs inside the run's transaction, and again after each reset, which drops prepared statements. */
function forHook(client: Client, option: string): Client {
  const query = (given: string | { text: string }, ...rest: unknown[]): unknown => {
    const config = typeof given === "string" ? { text: given } : { ...given, name: undefined };
    if (classify(config.text).some(beginsOrEnds)) throw refusedOption(option, "it begins or ends a transaction");
    return Reflect.apply(client.query, client, [config, ...rest]);
  };
  return new Proxy(client, { get: (_, key) => (key === "query" ? query : Reflect.get(client, key)) });
}

function newClient(config: ServerConfig): ClientInternals {
  if ("connection" in config || (config.stream && typeof config.stream !== "function"))
    throw refusedOption(config.stream ? "stream" : "connection", "it is one socket, and a run needs to open several");
  let client: ClientInternals;
  try {
    client = new (config.Client ?? loadDriver().Client)({
      keepAlive: true,
      fallback_application_name: `revgraph ${whoAmI()}`,
      ...config,
      pipeline: true,
      connectionTimeoutMillis: config.connectionTimeoutMillis ?? CONNECT_TIMEOUT_MS,
    }) as ClientInternals;
  } catch (error) {
    throw badOptions(error as Error);
  }
  // With a slash in the password, the rest of it would be taken for the database's name, and shown.
  if (/^[^/]*\/\/[^/@]*:[^/@]*\/[^?]*@/.test(config.connectionString ?? "")) throw badOptions(new URIError());
  const { connectionParameters: parameters } = client;
  if (!client.connection) throw refusedOption("driver or Client", "its client is not pg's JavaScript one");
  if (parameters.binary) throw refusedOption("binary", "values are read as text, so that they keep every digit");
  if (parameters.replication) throw refusedOption("replication", "a replication connection cannot run migrations");
  for (const name of APPLICATION_TIMEOUTS) parameters[name] = false;
  return client;
}

/** The protocol's own request needs no free connection slot, and poolers pass it on. */
function requestCancel(client: ClientInternals, { stream }: ServerConfig): Promise<void> {
  const wire = new (loadDriver().Connection)({ stream }) as Wire & {
    connect(port: number | string, host?: string): void;
    cancel(pid: number, key: number): void;
  };
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      wire.stream.destroy();
      resolve();
    };
    const timer = setTimeout(finish, CANCEL_TIMEOUT_MS);
    wire
      .on("connect", () => wire.cancel(client.processID, client.secretKey))
      .on("error", finish)
      .on("end", finish);
    if (client.host.startsWith("/")) wire.connect(`${client.host}/.s.PGSQL.${client.port}`);
    else wire.connect(client.port, client.host);
  });
}
