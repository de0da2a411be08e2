import { AsyncLocalStorage } from "node:async_hooks";
import { displayPath, RevgraphError } from "@revgraph/core";
import type { DataSource } from "typeorm";

const PATIENCE_MS = 2000;

/** Set in the code that a load runs, and in all that this code starts. A host application's own calls are outside it. */
const loading = new AsyncLocalStorage<{ onQuery(): void }>();
const disarmed = new Set<object>();
let loadsUnderWay = 0;

/** Loads modules that may call `initialize()` themselves, which could synchronize, drop or migrate the database. */
export async function withoutConnecting<T>(path: string, load: () => Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  let isOver = false;
  loadsUnderWay++;
  try {
    return await new Promise<T>((resolve, reject) => {
      const onQuery = (): void => {
        const problem = `${displayPath(path)} waits for a query while it loads, and revgraph loads it without connecting`;
        const error = new RevgraphError(
          "data-source",
          `${problem}\nExport the DataSource from a file that only builds it.`,
        );
        if (!isOver) timer ??= setTimeout(reject, PATIENCE_MS, error);
      };
      loading.run({ onQuery }, load).then(resolve, reject);
    });
  } finally {
    isOver = true;
    clearTimeout(timer);
    // Tracking the context slows every promise in the process.
    if (--loadsUnderWay === 0 && disarmed.size === 0) loading.disable();
  }
}

/** Makes `initialize()` do nothing, for the code that `withoutConnecting` runs and for no other. */
export function disarm({ DataSource: Class }: Partial<typeof import("typeorm")>): void {
  if (!Class) throw new RevgraphError("data-source", "this TypeORM has no DataSource\nUpdate it to 0.3.20 or later.");
  const { prototype } = Class;
  if (disarmed.has(prototype)) return;
  disarmed.add(prototype);
  const { initialize } = prototype;
  prototype.initialize = async function (this: DataSource) {
    if (!loading.getStore()) return initialize.call(this);
    const obtain = (): Promise<never> => {
      const context = loading.getStore();
      if (!context) throw new Error("this DataSource is not connected. Use the EntityManager that revgraph passes in");
      // What the module does after connecting never happens.
      context.onQuery();
      return new Promise(() => {});
    };
    Object.assign(this.driver, { obtainMasterConnection: obtain, obtainSlaveConnection: obtain });
    return Object.assign(this, { isInitialized: true, destroy: async () => {} });
  };
}
