import { hash, randomBytes } from "node:crypto";
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";

const MAX_ENTRIES = 300_000;

export function digest(content: string | Uint8Array): string {
  return hash("sha256", content, "base64url").slice(0, 27);
}

/** Readers see the old content or the new, never a part. */
export function writeAtomically(path: string, content: string | Uint8Array): void {
  const partial = `${path}.${randomBytes(4).toString("hex")}.tmp`;
  try {
    writeFileSync(partial, content);
    renameSync(partial, path);
  } finally {
    rmSync(partial, { force: true });
  }
}

/**
 * Remembers pure computations between runs. Keys are digests of the inputs, so an entry cannot go stale, and the file
 * carries a digest of itself, so damage empties it. A cache that cannot be read or written costs only time.
 */
export class DiskCache<T> {
  private stored?: Map<string, T>;
  private readonly added = new Map<string, T>();
  private readonly used = new Set<string>();

  /** @param version names the code that computes the values */
  constructor(
    private readonly path: string | undefined,
    private readonly version: string,
  ) {}

  get(key: string): T | undefined {
    this.stored ??= this.read();
    this.used.add(key);
    return this.added.get(key) ?? this.stored.get(key);
  }

  set(key: string, value: T): void {
    this.used.add(key);
    this.added.set(key, value);
  }

  remember(key: string, compute: () => T): T {
    let value = this.get(key);
    if (value === undefined) this.set(key, (value = compute()));
    return value;
  }

  /** @param keepUnused false when this run asked for every entry that still matters */
  save(keepUnused = true): void {
    if (this.added.size === 0 || this.path === undefined) return;
    const all = new Map([...(this.stored ?? this.read()), ...this.added]);
    this.stored = all;
    this.added.clear();
    const prune = !keepUnused || all.size > MAX_ENTRIES;
    const body = JSON.stringify([...all].filter(([key]) => !prune || this.used.has(key)));
    try {
      mkdirSync(dirname(this.path), { recursive: true });
      writeAtomically(this.path, `${this.seal(body)}\n${body}`);
    } catch {
      // A read-only file system is normal in production.
    }
  }

  private seal(body: string): string {
    return `${this.version} ${digest(body)}`;
  }

  private read(): Map<string, T> {
    if (this.path === undefined) return new Map();
    try {
      const text = readFileSync(this.path, "utf8");
      const split = text.indexOf("\n");
      const body = text.slice(split + 1);
      return new Map(text.slice(0, split) === this.seal(body) ? (JSON.parse(body) as [string, T][]) : []);
    } catch {
      return new Map();
    }
  }
}
