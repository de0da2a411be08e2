import { randomBytes } from "node:crypto";
import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Host } from "@revgraph/database";

export const LOCK_PREFIX = "revgraph-lock.";
const STARTED = Math.round(performance.timeOrigin);

/**
 * PGlite would let two processes write one folder. Each contender leaves a file and then looks for the others', so no
 * lock is ever taken over, and the file of a process that died is simply ignored.
 */
export async function lockFolder(folder: string, opener?: Host): Promise<() => void> {
  const host = encodeURIComponent(hostname());
  const mine = `${LOCK_PREFIX}${process.pid}.${STARTED}.${randomBytes(4).toString("hex")}.${host}`;
  const unlock = (): void => rmSync(join(folder, mine), { force: true });
  for (let attempt = 0; ; attempt++) {
    writeFileSync(join(folder, mine), "");
    const rivals = readdirSync(folder).filter((name) => name.startsWith(LOCK_PREFIX) && name !== mine);
    const holder = rivals.find((name) => isAlive(name, host));
    if (holder === undefined) {
      for (const name of rivals) rmSync(join(folder, name), { force: true });
      return unlock;
    }
    unlock();
    if (attempt === 1) opener?.note(`waiting for process ${holder.split(".")[1]}, which holds ${join(folder, holder)}`);
    await sleep(50 + Math.random() * 200, undefined, { signal: opener?.signal });
  }
}

function isAlive(file: string, thisHost: string): boolean {
  const [, pid, started, , ...host] = file.split(".");
  if (host.join(".") !== thisHost) return true;
  // A restarted container hands out the same process id again.
  if (Number(pid) === process.pid) return Number(started) === STARTED;
  try {
    return process.kill(Number(pid), 0);
  } catch (error) {
    return (error as { code?: string }).code === "EPERM";
  }
}
