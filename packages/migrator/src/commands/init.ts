import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Context } from "../context";
import { inProjectStyle } from "../project/code-style";
import { findSettingsFile } from "../project/settings-file";
import { databaseOf, provideDataSource } from "../setup/data-source";
import { firstStep, patternsOf } from "../setup/first-step";
import { revisionsFolder, settingsFile } from "../setup/layout";
import { Sources } from "../setup/sources";

export interface InitResult {
  /** The settings file. */
  readonly path: string;
  readonly created: readonly string[];
  /** The files that were there, and were added to. */
  readonly edited: readonly string[];
  /** Null if the settings were there already. */
  readonly dataSource: string | null;
  /** Where the data source leads at present, if it loads. */
  readonly database?: string;
  /** What is left for the user to do or to check. */
  readonly todo: readonly string[];
  /** The command to run next. */
  readonly next: string;
  /** The one to run instead, where `next` is for a database that already has its tables. */
  readonly nextIfEmpty?: string;
}

export async function init(context: Context): Promise<InitResult> {
  const { project } = context;
  const { root, settings } = project;
  const existing = findSettingsFile(root);
  if (existing !== undefined && dirname(existing) === root) {
    const todo =
      settings.dataSource === undefined ? [] : ["To use another data source, change dataSource in that file."];
    return { path: existing, created: [], edited: [], dataSource: null, todo, next: "revgraph check" };
  }

  const created: string[] = [];
  const write = async (path: string, text: string): Promise<void> => {
    if (existsSync(path)) return;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, await inProjectStyle(path, text), { flag: "wx" });
    created.push(path);
  };
  project.working("looking for the data source");
  const sources = await Sources.of(root);
  const { options, url, folder, synchronizes, ...provided } = await provideDataSource(context, sources, write);

  const isChosen = settings.revisions[0] !== join(root, "migrations") || settings.revisions.length > 1;
  const patterns = [options?.migrations, options?.entities].flatMap((list) => patternsOf(sources, list));
  const folders =
    isChosen || project.readGraph().order.length > 0
      ? settings.revisions
      : [await revisionsFolder(sources, folder, patterns)];
  const dataSource = sources.short(provided.dataSource);
  const revisions = folders.map((it) => sources.short(it));
  const { path, text } = settingsFile(sources, {
    url,
    dataSource,
    revisions: revisions.length > 1 ? revisions : revisions[0],
  });
  await write(path, text);
  // Git keeps no empty folder, and a deploy refuses a missing one.
  for (const it of folders) if (!existsSync(it)) await write(join(it, ".gitkeep"), "");
  const gitignore = join(root, ".gitignore");
  await write(gitignore, ".revgraph/\n");
  const edited = ignoreInGit(gitignore) ? [gitignore] : [];

  const database = options && databaseOf(options);
  const { todo, ...next } = await firstStep(sources, options, synchronizes);
  return {
    path,
    created,
    edited,
    dataSource,
    database: database && context.clean(database),
    todo: [...provided.todo, ...todo].map((it) => context.clean(it)),
    ...next,
  };
}

/** Whether the line had to be added. */
function ignoreInGit(path: string): boolean {
  const text = readFileSync(path, "utf8");
  if (/^\/?\.revgraph\/?\s*$/m.test(text)) return false;
  const end = text.includes("\r\n") ? "\r\n" : "\n";
  appendFileSync(path, `${text === "" || text.endsWith("\n") ? "" : end}.revgraph/${end}`);
  return true;
}
