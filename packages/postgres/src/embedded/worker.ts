import { parentPort, workerData, type MessagePort } from "node:worker_threads";
import { startEngine, type WorkerOptions } from "./engine";

const TERMINATE = "X".charCodeAt(0);

const port = parentPort as MessagePort;
const engine = startEngine(workerData as WorkerOptions);
let last: Promise<unknown> = engine;

port.on("message", (message: Uint8Array | "close") => {
  last = last.then(async () => {
    const database = await engine;
    if (message === "close") {
      await database.close();
      process.exit();
    } else if (message[0] !== TERMINATE) {
      const reply = Uint8Array.from(await database.execProtocolRaw(message));
      port.postMessage(reply, [reply.buffer]);
    }
  });
});
