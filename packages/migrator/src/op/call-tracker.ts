import { setImmediate as nextTurn } from "node:timers/promises";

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

const failures = new WeakMap<object, Call>();

/** The call from which an error came. */
export function callOf(error: unknown): Call | undefined {
  return typeof error === "object" && error !== null ? failures.get(error) : undefined;
}

/** Follows the calls of `op`, to say where a failed one was made and to catch one that is left running. */
export class CallTracker {
  /** Set once the revision has returned. Gives the error with which to refuse a call. */
  onLateCall?: () => Error;
  private readonly open = new Map<WatchedPromise<unknown>, OpenCall>();

  track(method: string | undefined, start: () => unknown): Promise<unknown> {
    const call: OpenCall = { method, site: new Error(), isSettled: false };
    const promise = new WatchedPromise((resolve) => resolve((this.requireInTime(), start())));
    const settle = (): void => {
      call.isSettled = true;
      if (promise.isAwaited) this.open.delete(promise);
    };
    this.open.set(promise, call);
    // Not through its own `then`, which would count as awaiting it.
    call.settling = Promise.prototype.then.call(promise, settle, (error: unknown) => {
      if (typeof error === "object" && error !== null && !failures.has(error)) failures.set(error, call);
      settle();
    }) as Promise<void>;
    return promise;
  }

  requireInTime(): void {
    if (this.onLateCall) throw this.onLateCall();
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
      failures.set(error, call);
      throw error;
    }
  }
}
