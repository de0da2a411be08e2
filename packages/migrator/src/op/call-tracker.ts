import { setImmediate as nextTurn } from "node:timers/promises";
import { messageOf } from "@revgraph/core";
import type { Blame } from "@revgraph/database";

/** A promise that knows whether anyone waits for it. */
class WatchedPromise<T> extends Promise<T> {
  isAwaited = false;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  override then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.isAwaited = true;
    return super.then(onValue, onError);
  }
}

export interface Call {
  /** Absent for a call of TypeORM. */
  readonly method?: string;
  /** Its stack says where the revision made the call. */
  readonly site: Error;
}

interface OpenCall extends Call {
  isSettled: boolean;
  settling?: Promise<void>;
}

/** Follows the calls of `op`, to say where a failed one was made and to catch one that is left running. */
export class CallTracker {
  /** Set once the revision has returned. Gives the error with which to refuse a call. */
  onLateCall?: () => Error;
  /** The failure of a call that had returned before its change was sent. Whatever fails afterwards follows from this. */
  belatedFailure?: unknown;
  private readonly open = new Map<WatchedPromise<unknown>, OpenCall>();
  private readonly failures = new WeakMap<object, Call>();

  track(method: string | undefined, start: (blame: Blame) => unknown): Promise<unknown> {
    const call: OpenCall = { method, site: new Error(), isSettled: false };
    const blame: Blame = (error) => {
      if (typeof error === "object" && error !== null && !this.failures.has(error)) this.failures.set(error, call);
      if (call.isSettled) this.belatedFailure ??= error;
    };
    const promise = new WatchedPromise((resolve) => resolve((this.requireInTime(), start(blame))));
    const settle = (): void => {
      call.isSettled = true;
      if (promise.isAwaited) this.open.delete(promise);
    };
    this.open.set(promise, call);
    // Not through its own `then`, which would count as awaiting it.
    call.settling = Promise.prototype.then.call(promise, settle, (error: unknown) => {
      blame(error);
      settle();
    }) as Promise<void>;
    return promise;
  }

  requireInTime(): void {
    if (this.onLateCall) throw this.onLateCall();
  }

  /** The call from which an error came. */
  callOf(error: unknown): Call | undefined {
    return typeof error === "object" && error !== null ? this.failures.get(error) : undefined;
  }

  /** Does what the revision left out: awaits each open call, and those that follow from one. */
  async awaitAll(): Promise<void> {
    const running = (): OpenCall[] => [...this.open.values()].filter(({ isSettled }) => !isSettled);
    while (running().length > 0) {
      await Promise.all(running().map(({ settling }) => settling));
      await nextTurn();
    }
    for (const promise of this.open.keys()) if (!promise.isAwaited) await promise;
  }

  /** Throws if a call was not awaited, or is still running. */
  requireAllAwaited(): void {
    for (const [promise, call] of this.open) {
      if (promise.isAwaited && call.isSettled) continue;
      const error = new Error("it is not awaited. Put `await` before it, and use for...of in place of forEach");
      this.failures.set(error, call);
      throw error;
    }
  }

  describe(error: unknown): string {
    const method = this.callOf(error)?.method;
    return method ? `op.${method}: ${messageOf(error)}` : messageOf(error);
  }
}
