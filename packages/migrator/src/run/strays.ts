/** One for each piece of the project's code that is running. */
const running = new Set<(error: unknown) => void>();

/** Runs a revision's or a seed's code, which fails too if `failRunningCode` is called meanwhile. */
export function answeringForStrays(code: () => Promise<void>): Promise<void> {
  return new Promise((resolve, reject) => {
    running.add(reject);
    void code()
      .then(resolve, reject)
      .finally(() => running.delete(reject));
  });
}

/**
 * For an error that nothing awaited, which only the owner of the process can listen for.
 * @returns whether any code was running to take the blame
 */
export function failRunningCode(error: unknown): boolean {
  const wasRunning = running.size > 0;
  for (const fail of running) fail(error);
  running.clear();
  return wasRunning;
}
