import { existsSync, statSync } from "node:fs";
import { dirname, relative } from "node:path";
import { ancestors, displayPath, readText, RevgraphError } from "@revgraph/core";
import type { SqlFile } from "@revgraph/database";

/** The files that the `objects` setting names, with their line ends as LF, so that a revision is the same on every machine. */
export async function objectFiles(patterns: readonly string[], warn?: (message: string) => void): Promise<SqlFile[]> {
  const paths = new Set<string>();
  for (const pattern of patterns) {
    const found = await filesOf(pattern);
    if (found.length === 0 && !existsSync(pattern))
      warn?.(
        `The objects setting has ${displayPath(pattern)}, which matches no .sql file. Whatever was declared there is dropped.`,
      );
    for (const path of found) paths.add(path);
  }
  return [...paths].sort().map((path) => ({
    path: displayPath(path),
    text: readText(displayPath(path), "objects").replace(/\r\n?/g, "\n"),
  }));
}

export async function isGlob(pattern: string): Promise<boolean> {
  const { isDynamicPattern } = await import("tinyglobby");
  return !existsSync(pattern) && isDynamicPattern(splitPattern(pattern).glob);
}

/** The folders that exist are taken literally, whatever is in their names. */
export function splitPattern(pattern: string): { cwd: string; glob: string } {
  const cwd = ancestors(dirname(pattern)).find((folder) => existsSync(folder)) as string;
  return { cwd, glob: relative(cwd, pattern).replaceAll("\\", "/") };
}

async function filesOf(pattern: string): Promise<string[]> {
  const { globSync, isDynamicPattern } = await import("tinyglobby");
  const stats = statSync(pattern, { throwIfNoEntry: false });
  if (stats?.isFile()) return [pattern];
  const { cwd, glob } = stats ? { cwd: pattern, glob: "**" } : splitPattern(pattern);
  // Taken at its word, a misspelt path would have every declared object dropped.
  if (!isDynamicPattern(glob.split("/")[0] as string))
    throw new RevgraphError(
      "settings",
      `the objects setting names ${displayPath(pattern)}, which does not exist\nCorrect the path, or make the folder. Git keeps an empty one if it holds a .gitkeep.`,
    );
  return globSync(glob, { cwd, absolute: true, ignore: "**/node_modules" }).filter((path) => /\.sql$/i.test(path));
}
