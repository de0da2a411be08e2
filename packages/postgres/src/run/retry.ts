import { setTimeout as sleep } from "node:timers/promises";
import { databaseErrorIn } from "@revgraph/database";
import { ServerError } from "../connection/server-error";
import type { OwnedSession } from "../session/owned-session";

export const FIRST_PAUSE_MS = 250;
export const LONGEST_PAUSE_MS = 5000;

/**
 * Tries again after a lock timeout or a deadlock. During each pause the queries that queued behind the attempt go through.
 * @param attempt leaves nothing behind when it fails
 */
export async function retrying<T>(
  { limits, monitor, link: { host } }: OwnedSession,
  attempt: () => Promise<T>,
): Promise<T> {
  for (let retry = 0; ; retry++) {
    monitor.blockers = [];
    try {
      return await attempt();
    } catch (error) {
      const conflict = databaseErrorIn(error);
      if (!(conflict instanceof ServerError && conflict.isLockConflict) || conflict.blockers) throw error;
      const { blockers } = monitor;
      if (retry === limits.lockRetries) {
        conflict.blockers = blockers;
        throw error;
      }
      const pause = Math.min(FIRST_PAUSE_MS * 2 ** retry, LONGEST_PAUSE_MS);
      const holder = blockers[0] === undefined ? "" : `, held by ${blockers[0]}`;
      host.note(
        `no lock within ${limits.lockTimeout} ms${holder}; try ${retry + 2} of ${limits.lockRetries + 1} in ${pause} ms`,
      );
      await sleep(pause, undefined, { signal: host.signal });
    }
  }
}
