import { setTimeout as sleep } from "node:timers/promises";
import { databaseErrorIn } from "@revgraph/database";
import { ServerError } from "../connection/server-error";
import type { OwnedSession } from "../session/owned-session";
import { perform } from "../sql/statement";

const SHORTEST_WAIT_MS = 50;
const LONGEST_WAIT_MS = 400;
const LONGEST_PAUSE_MS = 1000;
/** What each of `lockRetries` stands for. With each round the wait doubles, for an application with slow transactions. */
const ROUND_MS = 10_000;

/**
 * Tries many times for a moment, where `retrying` tries a few times for seconds.
 * @param attempt is given the statement with which its transaction starts, and leaves nothing behind when it fails
 */
export async function inShortTries<T>(
  { limits, monitor, link: { host } }: OwnedSession,
  attempt: (limitWaits: string) => Promise<T>,
): Promise<T> {
  let failingSince: number | undefined;
  let told = 0;
  monitor.blockers = [];
  for (let tries = 1, round = 0; ; tries++) {
    const wait = Math.min(SHORTEST_WAIT_MS * 2 ** round, LONGEST_WAIT_MS, limits.lockTimeout || Infinity);
    // Whoever has waited for deadlock_timeout looks for a deadlock, and loses it. That must not be the application.
    const halfOfDeadlock = "500 * extract(epoch FROM current_setting('deadlock_timeout')::interval)";
    try {
      return await attempt(
        perform(`set_config('lock_timeout', ceil(least(${wait}, ${halfOfDeadlock}))::int::text, true)`),
      );
    } catch (error) {
      const conflict = databaseErrorIn(error);
      if (!(conflict instanceof ServerError && conflict.isLockConflict) || conflict.blockers) throw error;
      const elapsed = Date.now() - (failingSince ??= Date.now());
      round = Math.floor(elapsed / ROUND_MS);
      if (round >= limits.lockRetries) {
        conflict.blockers = monitor.blockers;
        throw error;
      }
      if (elapsed > LONGEST_PAUSE_MS && told <= round) {
        const holder = monitor.blockers[0] === undefined ? "" : `, held by ${monitor.blockers[0]}`;
        const left = (limits.lockRetries * ROUND_MS - elapsed) / 1000;
        host.note(`no lock in ${tries} short tries${holder}; trying for ${Math.round(left)} s more`);
        told = round + 1;
      }
      await sleep(Math.min(wait * tries, LONGEST_PAUSE_MS) * (0.5 + Math.random()), undefined, { signal: host.signal });
    }
  }
}
