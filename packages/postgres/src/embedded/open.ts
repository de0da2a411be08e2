import { mkdirSync } from "node:fs";
import { Duplex } from "node:stream";
import { Worker } from "node:worker_threads";
import { userCacheFolder } from "@revgraph/core";
import { DatabaseError, type Host } from "@revgraph/database";
import { Connection, type Transport } from "../connection/connection";
import { loadDriver } from "../connection/driver";
import { lockFolder } from "./folder-lock";
import { keepIdle, takeIdle } from "./idle";
import type { WorkerOptions } from "./engine";

/**
 * PGlite runs in a thread of its own, so that signals and timers are served while it works, and pg speaks the wire
 * protocol to it. Values, errors and transactions then behave exactly as they do with a server.
 */
export async function openEmbedded(folder: string | undefined, host?: Host): Promise<Connection> {
  const waiting = folder === undefined ? undefined : takeIdle(folder);
  if (waiting) return new Connection(waiting, host);
  const place = folder === undefined ? "an embedded database in memory" : `embedded:${folder}`;
  if (folder !== undefined) mkdirSync(folder, { recursive: true });
  const unlock = folder === undefined ? undefined : await lockFolder(folder, host);
  const workerData: WorkerOptions = { folder, imageFolder: userCacheFolder() };
  const worker = new Worker(require.resolve("#embedded-worker"), { workerData, execArgv: [] });
  const exited = new Promise((resolve) => worker.once("exit", resolve));
  const stop = async (): Promise<void> => void (await worker.terminate());
  const client = new (loadDriver().Client)({
    stream: () => socketTo(worker),
    user: "postgres",
    database: "postgres",
    ssl: false,
  });
  const shutDown = async (): Promise<void> => {
    await client.end();
    if (folder === undefined) await stop();
    else worker.postMessage("close");
    await exited;
    unlock?.();
  };
  const reset = async (): Promise<boolean> => {
    for (const sql of ["ROLLBACK", "DISCARD ALL"]) await client.removeAllListeners("notice").query(sql);
    return true;
  };
  const transport: Transport = {
    client,
    place,
    async close(isIdle) {
      // A statement cannot be cancelled, only ended with its engine. The next start recovers, as after a crash.
      if (!isIdle) await stop();
      if (folder !== undefined && isIdle && (await reset().catch(() => false))) keepIdle(folder, transport, shutDown);
      else await shutDown();
    },
  };
  const connection = new Connection(transport, host);
  host?.signal?.addEventListener("abort", stop);
  try {
    await client.connect();
    return connection;
  } catch (error) {
    await stop();
    unlock?.();
    throw new DatabaseError("connection", `cannot open ${place}: ${(error as Error).message}`);
  } finally {
    host?.signal?.removeEventListener("abort", stop);
  }
}

function socketTo(worker: Worker): Duplex {
  const socket: Duplex = new Duplex({
    read() {},
    writev(chunks, done) {
      worker.postMessage(Buffer.concat(chunks.map(({ chunk }) => chunk as Buffer)));
      done();
    },
    final(done) {
      done();
      socket.destroy();
    },
  });
  worker.on("message", (bytes: Uint8Array) => socket.push(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)));
  worker.on("error", (error: Error) => socket.destroy(error));
  worker.on("exit", () => socket.destroy());
  return Object.assign(socket, { setNoDelay() {}, connect: () => process.nextTick(() => socket.emit("connect")) });
}
