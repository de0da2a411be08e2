import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative, resolve, sep } from "node:path";
import { ancestors, isInside, RevgraphError } from "@revgraph/core";
import type { ModuleLoader } from "@revgraph/loader";
import type { DataSourceOptions, EntityMetadata } from "typeorm";
import type { Context } from "../context";
import { Repository } from "../git/repository";
import { Application } from "../project/application";
import { withoutConnecting } from "../project/inert-data-sources";
import { newLoader } from "../project/loaders";
import { filesMatching } from "../project/patterns";
import type { Project } from "../project/project";
import type { Settings } from "../project/settings";
import { loadSettingsFile } from "../project/settings-file";

/** Gives the place that a path of the working tree has in the copy of a commit. */
type CopyOf = (path: string) => string;

/** The entities as a git ref has them, loaded from a copy of its files with the packages that are installed now. */
export async function entitiesAt(context: Context, ref: string): Promise<readonly EntityMetadata[]> {
  const { project } = context;
  const { dataSource } = project.settings;
  const skip = (why: string): [] => (context.warn(`The code at ${ref} is not checked, since ${why}.`), []);
  if (dataSource === undefined) return skip("no data source is named");
  if (typeof dataSource !== "string" && dataSource !== project.storedSettings.dataSource)
    return skip("dataSource is given as an object, and only a file can be read from git");

  project.working(`loading the entities at ${ref}`);
  const repository = new Repository(project.settings.revisions);
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "revgraph-lint-")));
  // The whole path is kept, so that there is a place for each node_modules above the repository too.
  const mirror = (path: string): string => join(folder, path.replace(":", ""));
  const top = mirror(repository.top);
  const copyOf: CopyOf = (path) => (isInside(path, [folder]) ? path : join(top, repository.nameFor(path)));
  try {
    mkdirSync(top, { recursive: true });
    repository.extract([repository.commitOf(ref)], top);
    const start = typeof dataSource === "string" ? dirname(dataSource) : project.root;
    for (const above of new Set([start, project.root].flatMap(ancestors))) {
      const [packages, link] = [join(above, "node_modules"), join(copyOf(above), "node_modules")];
      if (isInside(link, [folder]) && existsSync(packages) && existsSync(dirname(link)) && !existsSync(link))
        symlinkSync(packages, link, "junction");
    }
    const loader = newLoader(project.caches, true);
    loader.compiler.standaloneFolders = project.settings.revisions.map(copyOf);
    const old = await dataSourceIn(project, loader, copyOf);
    return old === undefined ? skip("git has no data source there") : await load(project, loader, old, copyOf);
  } catch (error) {
    if (!(error instanceof RevgraphError) || error.code === "git") throw error;
    const problem = error.message.replaceAll(top + sep, `${ref}:`).split("\n")[0];
    throw new RevgraphError(
      error.code,
      `the entities at ${ref} do not load: ${problem}\nThey are loaded from the files in git, with the packages that are installed now. ` +
        "To lint without them, give a range in place of --since.",
      { cause: error },
    );
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Where the data source has moved since, or the settings hold it, the settings of that time are asked. */
async function dataSourceIn(project: Project, loader: ModuleLoader, copyOf: CopyOf): Promise<Settings["dataSource"]> {
  const exists = (file: string): boolean => existsSync(file) || existsSync(file.replace(/#[^#/\\]+$/, ""));
  const now = project.settings.dataSource;
  if (typeof now === "string" && exists(copyOf(now))) return copyOf(now);
  const file = project.settingsFile && copyOf(project.settingsFile);
  if (!file || !existsSync(file)) return undefined;
  const { dataSource } = await withoutConnecting(file, () => loadSettingsFile(file, loader));
  if (typeof dataSource !== "string") return dataSource;
  return exists(copyOf(dataSource)) ? copyOf(dataSource) : undefined;
}

async function load(
  project: Project,
  loader: ModuleLoader,
  dataSource: Settings["dataSource"],
  copyOf: CopyOf,
): Promise<readonly EntityMetadata[]> {
  const { caches, settings } = project;
  const root = copyOf(project.root);
  const application = new Application(root, { ...settings, dataSource }, caches, loader, () => {});
  const options = await application.exactOptions();
  const listed: unknown[] = [];
  for (const item of Object.values(options.entities ?? []))
    listed.push(typeof item === "string" ? await patternIn(project, item, copyOf) : item);
  const entities = [...(await application.expand(listed)).keys()];
  if (entities.length === 0 && listed.length > 0)
    throw new RevgraphError(
      "data-source",
      `no file in git matches ${Object.values(options.entities ?? []).join(", ")}`,
    );
  return (await application.describe({ ...options, entities } as DataSourceOptions)).entityMetadatas;
}

/** A pattern must not reach the working tree, whose entities are the new ones. Git has the sources of compiled files. */
async function patternIn(project: Project, pattern: string, copyOf: CopyOf): Promise<string> {
  const root = copyOf(project.root);
  const matches = async (it: string): Promise<boolean> => (await filesMatching(root, [it])).length > 0;
  const copied = copyOf(resolve(project.root, pattern));
  for (const it of [copied, copyOf(resolve(pattern))]) if (await matches(it)) return it;
  const { getTsconfig } = await import("get-tsconfig");
  const tsconfig = getTsconfig(root);
  const { outDir, rootDir } = tsconfig?.config.compilerOptions ?? {};
  const output = tsconfig && outDir !== undefined ? resolve(dirname(tsconfig.path), outDir) : undefined;
  if (!tsconfig || !output || !isInside(copied, [output])) return copied;
  // Without rootDir, the compiler counts from the folder that holds all of the sources.
  for (const sources of rootDir === undefined ? ["src", "."] : [rootDir]) {
    const source = resolve(dirname(tsconfig.path), sources, relative(output, copied));
    if (await matches(source)) return source;
  }
  return copied;
}
