import { AsyncLocalStorage } from "node:async_hooks";
import type { Origin, Session } from "@revgraph/database";
import type { Change } from "@revgraph/schema-diff";
import type { Operations } from "../op/types";

export interface TracedCall extends Origin {
  /** Their stacks lead to the call, the innermost first. Neither is sure to, since a stack can end at an `await`. */
  readonly sites: readonly Error[];
}

/** TypeORM's own frames alone exceed the default of ten. */
const STACK_DEPTH = 100;
const RUNNER_MEMBERS: readonly PropertyKey[] = ["queryRunner", "manager"];

/** Knows for which call of a revision a statement is being sent. */
export class CallTracer {
  private readonly storage = new AsyncLocalStorage<TracedCall>();

  get current(): TracedCall {
    return this.storage.getStore() ?? { sites: [] };
  }

  /** `op` or a session, with each call of a method noted. */
  follow<Target extends Operations | Session>(target: Target): Target {
    return new Proxy(target, {
      get: (_, key) => {
        const value: unknown = Reflect.get(target, key);
        if (RUNNER_MEMBERS.includes(key)) return value && this.follow(value as Target);
        if (typeof value !== "function" || key === "constructor") return value;
        // Given nothing but the change, a session makes it at once, and does not hold it back to join the next.
        if (key === "apply") return (change: Change) => this.within({ change }, () => value.call(target, change));
        return (...values: unknown[]): unknown =>
          this.within({ isSql: key === "run" }, () => Reflect.apply(value, target, values));
      },
    });
  }

  /** Tracking the context slows every promise in the process. */
  close(): void {
    this.storage.disable();
  }

  private within(origin: Origin, work: () => unknown): unknown {
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = STACK_DEPTH;
    const call = { ...origin, sites: [new Error(), ...(this.storage.getStore()?.sites ?? [])] };
    Error.stackTraceLimit = limit;
    return this.storage.run(call, work);
  }
}
