import { join } from "node:path";
import { isFile, nativeRequire, readText } from "@revgraph/core";

/** The variables that came from a .env which revgraph read. */
const supplied = new Map<string, string>();

/** Variables that are already set keep their values. */
export function loadEnvFile(folder: string): void {
  const path = join(folder, ".env");
  if (!isFile(path)) return;
  const { parse } = nativeRequire<typeof import("dotenv")>("dotenv");
  for (const [name, value] of Object.entries(parse(readText(path, "settings")))) {
    if (process.env[name] === undefined) supplied.set(name, (process.env[name] = value));
  }
}

/**
 * Loads dotenv, or one of its kin, for the project's own code. It does not override what is set, so revgraph's values
 * step back while it works. Otherwise `.env` would beat `.env.production`, and lead to another database.
 */
export function loadDotenvPackage(load: () => unknown): unknown {
  const exported = steppingBack(load) as { config?: (...args: unknown[]) => unknown } | undefined;
  const config = exported?.config;
  if (typeof config !== "function") return exported;
  const wrapped = { ...exported, config: (...args: unknown[]) => steppingBack(() => config(...args)) };
  return "default" in wrapped ? { ...wrapped, default: wrapped } : wrapped;
}

function steppingBack<T>(work: () => T): T {
  for (const [name, value] of supplied) if (process.env[name] === value) delete process.env[name];
  try {
    return work();
  } finally {
    for (const [name, value] of supplied) {
      if (process.env[name] === undefined) process.env[name] = value;
      else supplied.delete(name);
    }
  }
}
