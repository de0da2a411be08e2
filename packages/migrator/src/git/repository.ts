import { spawnSync } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { join, relative } from "node:path";
import { ancestors, displayPath, RevgraphError } from "@revgraph/core";
import { fromDisk, type FileReader } from "../project/imported-code";

export interface TreeEntry {
  readonly blob: string;
  /** Where the file would be in the working tree. */
  readonly path: string;
}

interface RunOptions {
  readonly input?: string;
  readonly env?: NodeJS.ProcessEnv;
  /** The exit status with which the command says that it found nothing. */
  readonly none?: number;
}

const BATCH = 500;

function git(cwd: string, args: readonly string[], { input, env, none }: RunOptions = {}): Buffer {
  const options = { cwd, input, env: { ...process.env, ...env }, maxBuffer: Infinity };
  const { status, stdout, stderr, error } = spawnSync("git", ["--literal-pathspecs", ...args], options);
  if (status === 0 || status === none) return stdout;
  const problem = stderr?.toString().trim().split("\n")[0] || error?.message;
  throw new RevgraphError(
    "git",
    `git cannot read the history of ${displayPath(cwd)}: ${problem}\nThis command needs git, and a clone that holds the revisions.`,
  );
}

const lines = (output: Buffer, end = "\n"): string[] => output.toString().split(end).slice(0, -1);

/** Git keeps no empty folder, so a branch without revisions may lack theirs. */
const nearestExisting = (path: string): string => ancestors(path).find((it) => existsSync(it)) as string;

/** The git repository that holds the revisions. Nothing here changes the repository or its working tree. */
export class Repository {
  readonly top: string;
  /** The revisions folders, as git names them. */
  private readonly folders: readonly string[];

  constructor(folders: readonly string[]) {
    // A git hook sets GIT_DIR, under which git would take any working folder for the top.
    const env = { GIT_DIR: undefined, GIT_WORK_TREE: undefined };
    const cwd = nearestExisting(folders[0] as string);
    this.top = realpathSync(lines(git(cwd, ["rev-parse", "--show-toplevel"], { env })).join("\n"));
    this.folders = folders.map((folder) => this.nameFor(folder));
  }

  /** A path as git names it. */
  nameFor(path: string): string {
    const existing = nearestExisting(path);
    return relative(this.top, join(realpathSync(existing), relative(existing, path))).replaceAll("\\", "/");
  }

  commitOf(ref: string): string {
    const args = ["rev-parse", "--verify", "--quiet", "--end-of-options", `${ref}^{commit}`];
    const [commit] = lines(git(this.top, args, { none: 1 }));
    if (commit !== undefined) return commit;
    throw new RevgraphError(
      "git",
      `git knows no commit "${ref}"\nCorrect the name, or fetch it. A CI checkout often has one commit only: on GitHub, set fetch-depth: 0.`,
    );
  }

  /** Each stash, as its commit and then that of its untracked files. */
  stashes(): string[][] {
    return lines(git(this.top, ["stash", "list", "--format=%H %P"])).map((line) => line.split(" ").toSpliced(1, 2));
  }

  /** The commits of every branch and reflog, newest first. Those whose revisions folders are alike have the same key. */
  *commits(): Generator<{ commit: string; key: string }> {
    const all = lines(git(this.top, ["rev-list", "--all", "--reflog", "--date-order"]));
    // What is wanted is nearly always among the newest.
    for (let batch; (batch = all.splice(0, BATCH)).length > 0;) {
      const input = batch.flatMap((commit) => this.folders.map((folder) => `${commit}:${folder}\n`)).join("");
      const trees = lines(git(this.top, ["cat-file", "--batch-check=%(objectname)"], { input }));
      for (const commit of batch) {
        const own = trees.splice(0, this.folders.length);
        yield { commit, key: own.map((tree) => (tree.endsWith(" missing") ? "" : tree)).join() };
      }
    }
  }

  /** Reads the files of the working tree as the commits have them, each commit over those before. */
  readerOf(commits: readonly string[]): FileReader {
    return (paths) => {
      const inside = paths.filter((path) => !this.nameFor(path).startsWith("../"));
      const layers = commits.map((commit) => this.contents(inside.map((path) => `${commit}:${this.nameFor(path)}`)));
      // A file outside the repository has no other version.
      return paths.map((path) =>
        inside.includes(path) ? layers.map((it) => it[inside.indexOf(path)]).findLast(Boolean) : fromDisk([path])[0],
      );
    };
  }

  /** The files that the commit has in the revisions folders. */
  filesAt(commit: string): TreeEntry[] {
    const listing = git(this.top, ["ls-tree", "-r", "-z", commit, "--", ...this.folders.map((it) => it || ".")]);
    return lines(listing, "\0").flatMap((line) => {
      const [, blob, path] = /^100\d+ blob (\w+)\t(.*)$/s.exec(line) ?? [];
      return blob && path ? { blob, path: join(this.top, path) } : [];
    });
  }

  /** @param names blobs, or `commit:path`. One that is no file in git gives undefined. */
  contents(names: readonly string[]): (Buffer | undefined)[] {
    if (names.length === 0) return [];
    let rest = git(this.top, ["cat-file", "--batch=%(objecttype) %(objectsize)"], { input: `${names.join("\n")}\n` });
    return names.map(() => {
      const start = rest.indexOf("\n") + 1;
      const [, type, size] = /^(\w+) (\d+)\n$/.exec(rest.subarray(0, start).toString()) ?? [];
      const content = rest.subarray(start, start + Number(size ?? 0));
      rest = rest.subarray(type ? start + content.length + 1 : start);
      return type === "blob" ? content : undefined;
    });
  }

  /** For people: a branch that has the commit, or else its abbreviation. */
  nameOf(commit: string): string {
    return lines(git(this.top, ["name-rev", "--name-only", "--no-undefined", "--always", commit])).join();
  }

  /** Writes the files of the commits into a folder, each over those before. The index that this takes is one of its own. */
  extract(commits: readonly string[], folder: string): void {
    const env = { GIT_INDEX_FILE: `${folder}.index` };
    const plain = ["-c", "core.splitIndex=false", "-c", "core.sparseCheckout=false", "-c", "core.fsmonitor=false"];
    for (const commit of commits) {
      git(this.top, [...plain, "read-tree", commit], { env });
      git(this.top, [...plain, "checkout-index", "--all", "--force", `--prefix=${folder}/`], { env });
    }
  }
}
