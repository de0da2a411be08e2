import { Worker } from "node:worker_threads";

/** A little under two seconds, which is as long as a command may keep the user guessing. */
const PATIENCE_MS = 1500;

/** The thread's code. `turn` counts what the command has announced or printed, and so tells that a line has come too late. */
const WATCHER = `
const { parentPort, workerData: turn } = require("node:worker_threads");
const said = new Set();
let timer, saidAt = 0;
parentPort.on("message", ({ line, silentSince, number }) => {
  clearTimeout(timer);
  if (said.has(line)) return;
  timer = setTimeout(() => {
    if (Atomics.load(turn, 0) !== number) return;
    said.add(line);
    saidAt = Date.now();
    require("node:fs").writeSync(2, line);
  }, Math.max(silentSince, saidAt) + ${PATIENCE_MS} - Date.now());
});`;

/**
 * Says what the command is doing once it has been silent for too long. That takes a thread, since compiling and loading
 * a project leave this one no turn for a timer.
 */
export class SilenceBreaker {
  private readonly turn = new Int32Array(new SharedArrayBuffer(4));
  private silentSince = Date.now() - performance.now();
  private watcher?: Worker;

  /** The line to print if the silence lasts. */
  standBy(line: string): void {
    this.watcher ??= this.start();
    const number = Atomics.add(this.turn, 0, 1) + 1;
    this.watcher.postMessage({ line: `${line}\n`, silentSince: this.silentSince, number });
  }

  /** Something else has been printed, or is about to be. */
  standDown(): void {
    Atomics.add(this.turn, 0, 1);
    this.silentSince = Date.now();
  }

  private start(): Worker {
    // Whatever the user has Node preload is not for this thread, and a closed stderr is no reason to stop a migration.
    const watcher = new Worker(WATCHER, { eval: true, workerData: this.turn, execArgv: [], env: {} });
    watcher.on("error", () => {}).unref();
    return watcher;
  }
}
