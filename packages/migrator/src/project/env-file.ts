import { join } from "node:path";
import { isFile, nativeRequire, readText } from "@revgraph/core";

/** The variables that came from a .env which revgraph read. */
const supplied = new Map<string, string>();
const wrappers = new WeakSet<object>();

/** Variables that are already set keep their values. */
export function loadEnvFile(folder: string): void {
  const path = join(folder, ".env");
  if (!isFile(path)) return;
  const { parse } = nativeRequire<typeof import("dotenv")>("dotenv");
  for (const [name, value] of Object.entries(parse(readText(path, "settings")))) {
    if (process.env[name] === undefined) supplied.set(name, (process.env[name] = value));
  }
  if (supplied.size > 0) letOverrideEnvFile(process, "loadEnvFile");
}

/** Has a method that reads an env file, such as `ConfigModule.forRoot`, work as it would without revgraph's values. */
export function letOverrideEnvFile(owner: object | undefined, name: string): void {
  const method: unknown = owner && Reflect.get(owner, name);
  if (!owner || typeof method !== "function" || wrappers.has(method)) return;
  const wrapper = (...args: unknown[]): unknown => steppingBack(() => Reflect.apply(method, owner, args));
  wrappers.add(wrapper);
  Reflect.set(owner, name, wrapper);
}

/**
 * Loads dotenv, or one of its kin, for the project's own code. It does not override what is set, so revgraph's values
 * step back while it works. Otherwise `.env` would beat `.env.production`, and lead to another database.
 */
export function loadDotenvPackage(load: () => unknown): unknown {
  const exported = steppingBack(load) as { config?: unknown } | undefined;
  if (typeof exported?.config !== "function") return exported;
  const wrapped = { ...exported };
  for (const name of ["config", "configDotenv", "populate"]) letOverrideEnvFile(wrapped, name);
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
