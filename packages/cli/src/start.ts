import { mkdirSync, readFileSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { Script } from "node:vm";
import { digest, userCacheFolder, writeAtomically } from "@revgraph/core";

// Runs the bundle of main.ts with V8's bytecode from an earlier run. Compiling it takes a sixth of a short command, and
// Node 20 has no compile cache of its own.

// With --preserve-symlinks-main, this file has the path of the link to it.
const file = join(dirname(realpathSync(__filename)), "main.js");
const source = readFileSync(file);

/** V8 checks neither its cache for damage, nor the source for more than its length. */
const seal = (bytecode: Buffer): Buffer => Buffer.from(digest(source) + digest(bytecode));
const SEAL_BYTES = 54;

const cachePath = (): string => join(userCacheFolder(), `${digest(file + process.version).slice(0, 8)}.bytecode`);

function readCache(): Buffer | undefined {
  try {
    const stored = readFileSync(cachePath());
    const bytecode = stored.subarray(SEAL_BYTES);
    return seal(bytecode).equals(stored.subarray(0, SEAL_BYTES)) ? bytecode : undefined;
  } catch {
    return undefined;
  }
}

function writeCache(script: Script): void {
  try {
    mkdirSync(dirname(cachePath()), { recursive: true });
    const bytecode = script.createCachedData();
    writeAtomically(cachePath(), Buffer.concat([seal(bytecode), bytecode]));
  } catch {
    // A read-only file system is normal in production.
  }
}

const cachedData = readCache();
const script = new Script(`(function (require, __filename, __dirname) {${source}\n})`, { filename: file, cachedData });
// By the end, the functions that a command calls are compiled too.
if (!cachedData || script.cachedDataRejected) process.once("exit", () => writeCache(script));
script.runInThisContext()(createRequire(file), file, dirname(file));
