import { isAbsolute } from "node:path";

/** The files behind a data source's patterns. TypeORM counts from the working folder, which for a command run in a subfolder is the project's. */
export async function filesMatching(root: string, patterns: readonly string[]): Promise<string[]> {
  if (patterns.length === 0) return [];
  const { globSync, escapePath } = await import("tinyglobby");
  const literalRoot = (pattern: string): string =>
    isAbsolute(pattern) && pattern.startsWith(root) ? escapePath(root) + pattern.slice(root.length) : pattern;
  const portable = patterns.map((pattern) =>
    literalRoot(process.platform === "win32" ? pattern.replaceAll("\\", "/") : pattern),
  );
  const search = (cwd: string, globs: readonly string[]): string[] =>
    globs.flatMap((glob) => globSync(glob, { cwd, absolute: true, expandDirectories: false }).sort());
  let found = search(root, portable);
  if (found.length === 0) found = search(process.cwd(), portable);
  // A data source that means its compiled neighbours runs from the sources here.
  if (found.length === 0)
    found = search(
      root,
      portable.map((pattern) => pattern.replace(/\.([cm]?)js$/, ".$1ts")),
    );
  const files = new Set(found);
  const isTwin = (file: string): boolean => file.endsWith("js") && files.has(file.replace(/js$/, "ts"));
  return [...files].filter((file) => /\.[cm]?[jt]s$/.test(file) && !/\.d\.[cm]?ts$/.test(file) && !isTwin(file));
}
