/** Calls reach the session in the order in which they were made, also under Promise.all and if one has to be read first. */
export class CallOrder {
  private isHeld = false;
  private readonly waiting: (() => void)[] = [];

  start(call: () => unknown): unknown {
    if (!this.isHeld) return call();
    return new Promise((resolve) => this.waiting.push(() => resolve((async () => call())())));
  }

  /** No other call starts until `then` has. */
  async holdBack<T>(work: Promise<T>, then: (value: T) => Promise<void>): Promise<void> {
    this.isHeld = true;
    try {
      return then(await work);
    } finally {
      this.isHeld = false;
      while (!this.isHeld && this.waiting.length > 0) this.waiting.shift()?.();
    }
  }
}
