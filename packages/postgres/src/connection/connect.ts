import { hostname, userInfo } from "node:os";
import type { Client, ClientConfig, Connection as Wire } from "pg";
import { DatabaseError } from "../database-error";
import type { Address } from "./address";
import { Connection } from "./connection";
import { loadDriver } from "./driver";

export interface ConnectOptions {
  readonly signal?: AbortSignal;
  onWait?(holder: string): void;
}

const CONNECT_TIMEOUT_MS = 15_000;
const CANCEL_TIMEOUT_MS = 2000;

export async function connect(address: Address, options: ConnectOptions = {}): Promise<Connection> {
  if (address.kind === "server") return (await connectToServer(address.config)).greet();
  const { openEmbedded } = await import("../embedded/open");
  return (await openEmbedded(address, options)).greet();
}

/** Closes the embedded databases that are being kept open for a next call. */
export async function closeIdle(): Promise<void> {
  await (await import("../embedded/idle")).closeIdle();
}

/** Who runs this process, for the log and for those who wait for it. */
export function whoAmI(): string {
  try {
    return `${userInfo().username}@${hostname()}`;
  } catch {
    // Containers often run under an id that has no name.
    return `${process.getuid?.()}@${hostname()}`;
  }
}

async function connectToServer(config: ClientConfig): Promise<Connection> {
  const pg = loadDriver();
  let client: Client;
  try {
    client = new pg.Client({
      keepAlive: true,
      ...config,
      pipeline: true,
      application_name: config.application_name ?? `revgraph ${whoAmI()}`,
      connectionTimeoutMillis: config.connectionTimeoutMillis ?? CONNECT_TIMEOUT_MS,
    });
  } catch (error) {
    const { path } = error as { path?: string };
    throw new DatabaseError(
      "settings",
      path
        ? `the database URL names ${path}, which cannot be read\nCorrect the path.`
        : "the database URL is malformed\nWrite it as postgres://user:password@host:5432/database, and percent-encode any @ : / ? # in the password.",
    );
  }
  const place = `postgres://${client.user ?? ""}@${client.host}:${client.port}/${client.database ?? ""}`;
  const connection = new Connection({
    client,
    place,
    another: () => connectToServer(config),
    cancel: () => requestCancel(client),
    close: () => client.end(),
  });
  try {
    await client.connect();
  } catch (error) {
    void connection.close().catch(() => {});
    const { message, code } = error as { message: string; code?: string };
    throw new DatabaseError(
      "connection",
      `cannot connect to ${place}: ${message || code}\n${remedyFor(code, message)}`,
    );
  }
  return connection;
}

function remedyFor(code: string | undefined, message: string): string {
  if (code?.startsWith("28") || /password|authentication/i.test(message)) return "Check the user and the password.";
  if (code === "3D000") return "Create the database first, or correct its name.";
  if (/ssl|certificate/i.test(message)) return "Check the SSL options, such as sslmode in the URL.";
  return "Check that the server is running, and that the host and the port are right.";
}

/** The protocol's own request needs no free connection slot, and poolers pass it on. */
function requestCancel(client: Client): Promise<void> {
  const { processID, secretKey } = client as unknown as { processID: number; secretKey: number };
  const wire = new (loadDriver().Connection)() as Wire & {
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
      .on("connect", () => wire.cancel(processID, secretKey))
      .on("error", finish)
      .on("end", finish);
    if (client.host.startsWith("/")) wire.connect(`${client.host}/.s.PGSQL.${client.port}`);
    else wire.connect(client.port, client.host);
  });
}
