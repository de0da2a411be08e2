import { spawnSync } from "node:child_process";
import { realpathSync } from "node:fs";
import { join, relative } from "node:path";
import { displayPath, RevgraphError } from "@revgraph/core";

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

/** The git repository that holds the revisions. Nothing here changes the repository or its working tree. */
export class Repository {
  readonly top: string;
  /** The revisions folders, as git names them. */
  private readonly folders: readonly string[];

  constructor(folders: readonly string[]) {
    // A git hook sets GIT_DIR, under which git would take any working folder for the top.
    const env = { GIT_DIR: undefined, GIT_WORK_TREE: undefined };
    this.top = realpathSync(lines(git(folders[0] as string, ["rev-parse", "--show-toplevel"], { env })).join("\n"));
    this.folders = folders.map((folder) => relative(this.top, realpathSync(folder)).replaceAll("\\", "/"));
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

  /** The commits of every branch and reflog, newest first, and of those whose revisions folders are alike only the first. */
  *distinctCommits(): Generator<string> {
    const commits = lines(git(this.top, ["rev-list", "--all", "--reflog", "--date-order"]));
    const seen = new Set<string>();
    // What is wanted is nearly always among the newest.
    for (let batch; (batch = commits.splice(0, 500)).length > 0;) {
      const input = batch.flatMap((commit) => this.folders.map((folder) => `${commit}:${folder}\n`)).join("");
      const trees = lines(git(this.top, ["cat-file", "--batch-check=%(objectname)"], { input }));
      for (const commit of batch) {
        const key = trees.splice(0, this.folders.length).map((tree) => (tree.endsWith(" missing") ? "" : tree));
        if (!seen.has(key.join())) yield commit;
        seen.add(key.join());
      }
    }
  }

  /** The files that the commit has in the revisions folders. */
  filesAt(commit: string): TreeEntry[] {
    const listing = git(this.top, ["ls-tree", "-r", "-z", commit, "--", ...this.folders.map((it) => it || ".")]);
    return lines(listing, "\0").flatMap((line) => {
      const [, blob, path] = /^100\d+ blob (\w+)\t(.*)$/s.exec(line) ?? [];
      return blob && path ? { blob, path: join(this.top, path) } : [];
    });
  }

  contents(blobs: readonly string[]): Buffer[] {
    if (blobs.length === 0) return [];
    let rest = git(this.top, ["cat-file", "--batch=%(objectsize)"], { input: `${blobs.join("\n")}\n` });
    return blobs.map(() => {
      const start = rest.indexOf("\n") + 1;
      const content = rest.subarray(start, start + (Number(rest.subarray(0, start).toString()) || 0));
      rest = rest.subarray(start + content.length + 1);
      return content;
    });
  }

  /** Those of the words that some file of the commit has. */
  wordsAt(commit: string, words: readonly string[]): Set<string> {
    if (words.length === 0) return new Set();
    const args = ["grep", "--no-color", "--no-line-number", "--no-column", "-IhowF", "-f", "-", commit];
    return new Set(lines(git(this.top, args, { input: `${words.join("\n")}\n`, none: 1 })));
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
