import { dirname, join, resolve } from "node:path";
import { ancestors, isInside } from "@revgraph/core";
import { printValue } from "@revgraph/schema-diff";
import { nestSourceRoots } from "./nest";
import type { Sources } from "./sources";

/** Whether the project's build would take in a file at the top, which moves its output or breaks its rootDir. */
function isBuilt({ root, tsconfigs }: Sources, name: string): boolean {
  const tsconfig = tsconfigs.of(join(root, name));
  if (name.endsWith(".ts") && nestSourceRoots(root).length > 0) return true;
  return Boolean((tsconfig?.options.outDir ?? tsconfig?.options.rootDir) && tsconfig?.includes(join(root, name)));
}

/**
 * The folder for new TypeScript, where it leaves the build's layout as it is.
 * @param beside files that the build is known to have
 */
export function codeFolder(sources: Sources, beside: readonly string[]): string {
  const { root, tsconfigs } = sources;
  if (!isBuilt(sources, "migrations/revision.ts")) return root;
  const nestRoots = nestSourceRoots(root);
  const nestRoot = nestRoots.find((it) => beside[0] && isInside(beside[0], [it])) ?? nestRoots[0];
  if (nestRoot !== undefined) return nestRoot;
  const tsconfig = tsconfigs.of(join(root, "index.ts"));
  const rootDir = tsconfig?.options.rootDir && resolve(dirname(tsconfig.path), tsconfig.options.rootDir);
  if (rootDir && isInside(rootDir, [root])) return rootDir;
  const known = beside.length > 0 ? beside : sources.paths.filter((it) => tsconfig?.includes(it));
  return known.length > 0 ? commonFolder(root, known) : root;
}

export function commonFolder(root: string, paths: readonly string[]): string {
  const holdsAll = (folder: string): boolean => isInside(folder, [root]) && paths.every((it) => isInside(it, [folder]));
  return ancestors(dirname(paths[0] ?? root)).find(holdsAll) ?? root;
}

/**
 * TypeORM would take a revision among its migrations for one of them, and fail at start-up.
 * @param patterns the data source's, from the root
 */
export async function revisionsFolder(sources: Sources, parent: string, patterns: readonly string[]): Promise<string> {
  const { default: picomatch } = await import("picomatch");
  const isFree = (name: string): boolean => {
    const folder = join(parent, name);
    const matches = (pattern: string): boolean =>
      picomatch(pattern)(sources.short(join(folder, "revision.ts"))) ||
      picomatch(pattern)(sources.short(join(folder, "revision.js"))) ||
      // The pattern may be for the compiled copy of the folder.
      (parent !== sources.root && pattern.includes(name));
    return !patterns.some(matches) && !sources.paths.some((it) => isInside(it, [folder]));
  };
  return join(parent, ["migrations", "revisions"].find(isFree) ?? "revgraph");
}

/** The settings file, in the first format that the build leaves alone. */
export function settingsFile(sources: Sources, values: Record<string, unknown>): { path: string; text: string } {
  const entries = Object.entries(values).filter(([, value]) => value !== undefined);
  const object = `{\n${entries.map(([key, value]) => `  ${key}: ${printValue(value)},\n`).join("")}}`;
  const formats = {
    "revgraph.config.ts": `import type { Settings } from "revgraph";\n\nexport default ${object} satisfies Settings;\n`,
    "revgraph.config.mjs": `/** @type {import("revgraph").Settings} */\nexport default ${object};\n`,
  };
  const [name, text] = Object.entries(formats).find(([it]) => !isBuilt(sources, it)) ?? [
    "revgraph.config.json",
    `${JSON.stringify(values, null, 2)}\n`,
  ];
  return { path: join(sources.root, name), text };
}
