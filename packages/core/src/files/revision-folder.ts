import { readdirSync, realpathSync, statSync, type Dirent } from "node:fs";
import { sep } from "node:path";
import { digest, type DiskCache } from "../disk-cache";
import { RevgraphError } from "../error";
import type { Revision, RevisionHeader } from "../revision";
import { readHeader } from "./header";
import { readTextFile } from "./text-file";

const MAX_FILES = 200_000;
export const MAX_FILE_BYTES = 32 * 1024 * 1024;

const CODE = /\.[cm]?[jt]s$/;
const TYPESCRIPT = /\.[cm]?ts$/;
/** Declarations, tests, and the copies that `git mergetool` leaves. */
const NOT_A_REVISION = /(\.d|\.test|\.spec|[.-]e2e-spec|_(BACKUP|BASE|LOCAL|REMOTE)_\d+)\.[cm]?[jt]s$/;
const SKIPPED_FOLDERS = ["node_modules", "__tests__"];

/** Reads the revisions in and below the folders. A folder that does not exist has none. */
export function readRevisions(folders: readonly string[], cache: DiskCache<RevisionHeader | null>): Revision[] {
  const revisions = listCodeFiles(folders).flatMap((path) => revisionIn(path, cache) ?? []);
  cache.save(false);
  return withoutCompiledTwins(revisions);
}

/**
 * Null for a file that is no revision.
 * @param bytes its content, if that is not to come from the disk
 */
export function revisionIn(path: string, cache: DiskCache<RevisionHeader | null>, bytes?: Buffer): Revision | null {
  const source = withinLimit(path, readTextFile(path, "revision-file", bytes).text);
  const key = `${TYPESCRIPT.test(path) ? "t" : "j"}${digest(source)}`;
  const header = cache.remember(key, () => readHeader(path, source));
  return header && { path, source, digest: key, ...header };
}

export function isRevisionFileName(name: string): boolean {
  return CODE.test(name) && !NOT_A_REVISION.test(name);
}

function withinLimit(path: string, source: string): string {
  if (source.length <= MAX_FILE_BYTES) return source;
  throw new RevgraphError(
    "limit",
    `${path} is larger than ${MAX_FILE_BYTES / 1024 / 1024} MB, the limit for a revision\n` +
      "Keep bulk data in a file of its own, and stream it into op.bulkInsert.",
  );
}

function listCodeFiles(roots: readonly string[]): string[] {
  const files: string[] = [];
  const visited = new Set<string>();
  const pending = roots.filter((root) => statSync(root, { throwIfNoEntry: false }));
  for (let folder = pending.pop(); folder !== undefined; folder = pending.pop()) {
    const real = realpathSync(folder);
    if (visited.has(real)) continue;
    visited.add(real);
    for (const entry of readFolder(folder)) {
      const { name } = entry;
      if (name.startsWith(".") || SKIPPED_FOLDERS.includes(name)) continue;
      const path = folder + sep + name;
      const target = entry.isSymbolicLink() ? statSync(path, { throwIfNoEntry: false }) : entry;
      if (target?.isDirectory()) pending.push(path);
      else if (isRevisionFileName(name)) files.push(path);
    }
    if (files.length > MAX_FILES) {
      throw new RevgraphError(
        "limit",
        `${roots.join(", ")} holds more than ${MAX_FILES} source files, the limit for a history\n` +
          "Point `revisions` at the folder of the revisions alone.",
      );
    }
  }
  return files.sort();
}

function readFolder(folder: string): Dirent[] {
  if (statSync(folder).isDirectory()) return readdirSync(folder, { withFileTypes: true });
  throw new RevgraphError(
    "settings",
    `${folder} is a file\nPoint \`revisions\` at the folder that holds the revisions.`,
  );
}

/** tsc without an outDir writes `a.js` beside `a.ts`. */
function withoutCompiledTwins(revisions: Revision[]): Revision[] {
  if (revisions.every(({ path }) => TYPESCRIPT.test(path))) return revisions;
  const twinKey = ({ id, path }: Revision): string => `${id} ${path.replace(CODE, "")}`;
  const sources = new Set(revisions.filter(({ path }) => TYPESCRIPT.test(path)).map(twinKey));
  return revisions.filter((revision) => TYPESCRIPT.test(revision.path) || !sources.has(twinKey(revision)));
}
