import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { digest, DiskCache } from "./disk-cache";
import { ancestors } from "./paths";

/** A digest of the source, put in by the build, so that no release reads what another computed. */
declare const REVGRAPH_BUILD: string | undefined;
const VERSION = typeof REVGRAPH_BUILD === "string" ? REVGRAPH_BUILD : "source";

/** For what does not depend on a project. */
export function userCacheFolder(): string {
  return process.env.REVGRAPH_CACHE_DIR || join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "revgraph");
}

/** The caches of one project. */
export class Caches {
  private readonly folder: string;
  private readonly opened = new Map<string, DiskCache<unknown>>();

  constructor(private readonly root: string) {
    const modules = ancestors(root)
      .map((folder) => join(folder, "node_modules"))
      .find((path) => existsSync(path));
    this.folder =
      process.env.REVGRAPH_CACHE_DIR ||
      (modules ? join(modules, ".cache", "revgraph") : join(root, ".revgraph", "cache"));
  }

  open<T>(name: string): DiskCache<T> {
    let cache = this.opened.get(name);
    if (!cache)
      this.opened.set(
        name,
        (cache = new DiskCache(join(this.folder, `${digest(this.root).slice(0, 8)}.${name}`), VERSION)),
      );
    return cache as DiskCache<T>;
  }

  save(): void {
    for (const cache of this.opened.values()) cache.save();
    if (this.folder === join(this.root, ".revgraph", "cache") && existsSync(this.folder))
      keepOutOfGit(join(this.root, ".revgraph"));
  }
}

function keepOutOfGit(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, ".gitignore"), "*\n", { flag: "wx" });
  } catch {
    // It is there already, or the folder is read-only.
  }
}
