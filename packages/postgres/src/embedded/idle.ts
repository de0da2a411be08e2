import type { Transport } from "../connection/connection";

/** Opening a folder takes over a second, so it stays open for about as long, in case another call follows. */
const IDLE_MS = 1000;

interface Idle {
  readonly transport: Transport;
  readonly timer: NodeJS.Timeout;
  close(): void;
}

const idle = new Map<string, Idle>();
const closing = new Set<Promise<void>>();

export function keepIdle(folder: string, transport: Transport, shutDown: () => Promise<void>): void {
  const close = (): void => {
    takeIdle(folder);
    const done = shutDown().finally(() => closing.delete(done));
    closing.add(done);
  };
  idle.set(folder, { transport, close, timer: setTimeout(close, IDLE_MS) });
}

export function takeIdle(folder: string): Transport | undefined {
  const found = idle.get(folder);
  idle.delete(folder);
  clearTimeout(found?.timer);
  return found?.transport;
}

export async function closeIdle(): Promise<void> {
  for (const { close } of [...idle.values()]) close();
  await Promise.all(closing);
}
