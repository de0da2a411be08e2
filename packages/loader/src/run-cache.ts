import { existsSync, readFileSync, statSync } from "node:fs";
import { digest, type Caches, type DiskCache } from "@revgraph/core";

type Inputs = readonly (readonly [file: string, digest: string])[];

/** Keeps results of tsc for as long as the files that it read from the disk stay the same. */
export class RunCache {
  private readonly results: DiskCache<{ readonly value: unknown; readonly inputs: string }>;
  private readonly inputs: DiskCache<Inputs>;
  private readonly unchanged = new Map<string, boolean>();
  private readonly openedAt = Date.now() + 1;
  private readonly digests = new Map<string, string>();

  constructor(caches: Caches) {
    this.results = caches.open("tsc-results");
    this.inputs = caches.open("tsc-inputs");
  }

  get<T>(key: string): T | undefined {
    const result = this.results.get(key);
    if (!result) return undefined;
    const isFresh =
      this.unchanged.get(result.inputs) ??
      this.inputs.get(result.inputs)?.every(([file, stored]) => this.digestOf(file) === stored) ??
      false;
    this.unchanged.set(result.inputs, isFresh);
    return isFresh ? (result.value as T) : undefined;
  }

  /** @param read the files that the run which gave these results read */
  set(results: readonly (readonly [key: string, value: unknown])[], read: readonly string[]): void {
    // A file that was saved meanwhile may have been read in either state. Unlike mtime, ctime cannot be kept or set.
    const isSteady = (file: string): boolean =>
      (statSync(file, { throwIfNoEntry: false })?.ctimeMs ?? 0) <= this.openedAt;
    const inputs = read.map((file) => [file, isSteady(file) ? this.digestOf(file) : "unknown"] as const);
    const id = digest(JSON.stringify(inputs));
    this.inputs.set(id, inputs);
    this.unchanged.set(id, true);
    for (const [key, value] of results) this.results.set(key, { value, inputs: id });
  }

  /** Empty for a file that is not there. */
  digestOf(file: string): string {
    const found = this.digests.get(file) ?? (existsSync(file) ? digest(readFileSync(file)) : "");
    this.digests.set(file, found);
    return found;
  }
}
