import { RevgraphError } from "@revgraph/core";
import type { Limits } from "@revgraph/database";
import type { Connection } from "../connection/connection";
import { blockedBy, blockersOf } from "./activity";

const TICK_MS = 50;
const LOOK_AGAIN_MS = 1000;
const HEARTBEAT_MS = 200;

/** Watches a run from a second connection, which it opens only once there is something to look at. */
export class Monitor {
  /** Whom the present or the last statement waited for. */
  blockers: readonly string[] = [];
  /** Set while a revision's own code runs. */
  onStuck?: (error: RevgraphError) => void;
  private observer?: Promise<Connection | undefined>;
  private readonly timers: NodeJS.Timeout[] = [];
  private isLooking = false;
  private lookedAt = 0;

  constructor(
    private readonly connection: Connection,
    private readonly pid: number,
    private readonly limits: Limits,
    isPooled: boolean,
  ) {
    if (!connection.isEmbedded) this.timers.push(setInterval(() => void this.look(), TICK_MS).unref());
    // A pooler's idle timeouts cannot be turned off, as the server's are.
    if (isPooled) this.timers.push(setInterval(() => connection.keepAlive(), HEARTBEAT_MS).unref());
  }

  async stop(): Promise<void> {
    this.timers.forEach(clearInterval);
    await (await this.observer)?.close();
  }

  private async look(): Promise<void> {
    const { pending, since } = this.connection.activity;
    const { lockTimeout, idleTimeout } = this.limits;
    const now = Date.now();
    const mayWait = pending > 0 && lockTimeout > 0 && now - since >= Math.min(lockTimeout / 4, 250);
    const mayBeStuck = pending === 0 && this.onStuck !== undefined && idleTimeout > 0 && now - since >= idleTimeout;
    const isDue = this.lookedAt < since || now - this.lookedAt >= Math.min(LOOK_AGAIN_MS, lockTimeout / 2 || Infinity);
    if (this.isLooking || !isDue || !(mayWait || mayBeStuck)) return;
    this.isLooking = true;
    this.lookedAt = now;
    try {
      const observer = await (this.observer ??= this.connection.transport.another?.().catch(() => undefined));
      const others = observer ? await (mayWait ? blockersOf : blockedBy)(observer, this.pid) : [];
      if (others.length > 0 && mayWait) this.blockers = others;
      else if (others.length > 0 && this.connection.activity.since === since)
        this.onStuck?.(stuckError(idleTimeout, others));
    } catch {
      // The run does not depend on being watched. The next look gets a new connection.
      void this.observer?.then((observer) => observer?.close());
      this.observer = undefined;
    } finally {
      this.isLooking = false;
    }
  }
}

function stuckError(idleTimeout: number, blocked: readonly string[]): RevgraphError {
  return new RevgraphError(
    "revision-failed",
    `it has sent nothing for ${idleTimeout / 1000} s while its locks block another connection\n${blocked.map((it) => `  ${it}\n`).join("")}` +
      "If the revision opened that connection, each waits for the other for ever. Use op.orm or op.automap, which share the " +
      "revision's transaction. If it is only slow, raise the idleTimeout setting.",
  );
}
