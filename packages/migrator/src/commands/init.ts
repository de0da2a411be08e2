import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { keyName, nodesIn, parseSource, readText, RevgraphError } from "@revgraph/core";
import { Tsconfigs } from "@revgraph/loader";
import { printValue } from "@revgraph/schema-diff";
import type { DataSourceOptions } from "typeorm";
import type { Context } from "../context";
import { OtherDatabaseError } from "../project/application";
import { Project } from "../project/project";
import { findSettingsFile } from "../project/settings-file";
import { STARTER_FILES } from "./starter";

export interface InitResult {
  /** The settings file. */
  readonly path: string;
  readonly created: readonly string[];
  /** Null if the settings were there already. */
  readonly dataSource: string | null;
  /** The command to run next. */
  readonly next: string;
}

const AUTOGENERATE = 'revgraph revision --autogenerate -m "first tables"';
const SKIPPED = ["**/node_modules/**", "**/{test,tests,__tests__,coverage}/**", "**/*.{d,test,spec,e2e-spec}.*"];

export async function init(context: Context): Promise<InitResult> {
  const { root, settings } = context.project;
  const existing = findSettingsFile(root);
  if (existing !== undefined && dirname(existing) === root)
    return { path: existing, created: [], dataSource: null, next: "revgraph check" };

  const short = (path: string): string => relative(root, path).replaceAll("\\", "/");
  const found = typeof settings.dataSource === "string" ? settings.dataSource : await findDataSource(context);
  const options = found === undefined ? undefined : await peek(context, found);
  const patterns = Object.values(options?.migrations ?? []).filter((it) => typeof it === "string");
  // Nest compiles whatever TypeScript it finds, and a file outside src would move dist/main.js.
  const isNest = existsSync(join(root, "nest-cli.json"));
  const usual = join(root, isNest ? "src" : "", "migrations");
  // TypeORM would take a revision among its migrations for one of them, and fail at start-up.
  const isTaken = patterns.some(
    (pattern) => resolve(root, pattern).startsWith(usual) || (isNest && pattern.includes("migrations")),
  );
  const isChosen = settings.revisions[0] !== join(root, "migrations") || settings.revisions.length > 1;
  const folders = isChosen ? settings.revisions : [isTaken ? join(dirname(usual), "revisions") : usual];

  const values = {
    url: found === undefined ? "embedded:.revgraph/database" : undefined,
    dataSource: found === undefined ? "db/data-source.ts" : short(found),
    revisions: folders.length > 1 ? folders.map(short) : short(folders[0] as string),
  };
  const body = Object.entries(values).flatMap(([key, value]) =>
    value === undefined ? [] : `  ${key}: ${printValue(value)},\n`,
  );
  const path = join(root, `revgraph.config.${isNest ? "mjs" : "ts"}`);
  const files: Record<string, string> = {
    [path]: isNest
      ? `/** @type {import("revgraph").Settings} */\nexport default {\n${body.join("")}};\n`
      : `import type { Settings } from "revgraph";\n\nexport default {\n${body.join("")}} satisfies Settings;\n`,
    ...(found === undefined && STARTER_FILES),
    // Git keeps no empty folder, and a deploy refuses a missing one.
    ...Object.fromEntries(
      folders.filter((folder) => !existsSync(folder)).map((folder) => [join(folder, ".gitkeep"), ""]),
    ),
  };
  const created = Object.keys(files)
    .map((file) => resolve(root, file))
    .filter((file) => !existsSync(file));
  for (const [file, text] of Object.entries(files)) {
    if (!created.includes(resolve(root, file))) continue;
    mkdirSync(dirname(resolve(root, file)), { recursive: true });
    writeFileSync(resolve(root, file), text, { flag: "wx" });
  }
  ignoreInGit(join(root, ".gitignore"));
  warnOfBuild(context, path, found);
  const hasMigrations = Object.values(options?.migrations ?? []).length > 0;
  return {
    path,
    created,
    dataSource: values.dataSource,
    next: hasMigrations ? "revgraph import typeorm" : AUTOGENERATE,
  };
}

/** The file that the package's scripts give to TypeORM, or else the likeliest of those that make a DataSource. */
async function findDataSource(context: Context): Promise<string | undefined> {
  const { root } = context.project;
  const manifest = join(root, "package.json");
  const scripts = existsSync(manifest) ? readText(manifest, "settings") : "";
  const scripted = [...scripts.matchAll(/typeorm.*? (?:-d|--dataSource)[ =]([^\s"']+)/g)].map(([, path = ""]) =>
    resolve(root, path),
  );
  const { globSync } = await import("tinyglobby");
  const files = globSync("**/*.{ts,mts,cts,js,mjs,cjs}", { cwd: root, ignore: SKIPPED, deep: 6 }).filter((file) =>
    describesDataSource(join(root, file), /ormconfig|data-?source|typeorm/i.test(file)),
  );
  const isBuilt = (file: string): boolean => /(^|\/)(dist|build|out)\//.test(file);
  const rank = (file: string): number =>
    (isBuilt(file) ? 1000 : 0) +
    (scripted.includes(join(root, file)) ? 0 : 100) +
    (/data-?source|ormconfig|typeorm/i.test(file) ? 0 : 50) +
    file.split("/").length;
  const [best, ...others] = files.sort((a, b) => rank(a) - rank(b) || a.localeCompare(b));
  const rivals = others.filter((file) => !isBuilt(file));
  if (rivals.length > 0)
    context.warn(
      `These also make a DataSource: ${rivals.join(", ")}. If one of them is the right one, correct dataSource in the settings.`,
    );
  if (best === undefined && /"@nestjs\/typeorm"/.test(scripts)) {
    context.warn(
      "No file exports a DataSource. Move the options of TypeOrmModule.forRoot to one that does, and name it as dataSource in the settings.",
    );
  }
  return best && join(root, best);
}

/** @param optionsCount plain options are enough, in a file whose name says what it is for */
function describesDataSource(path: string, optionsCount: boolean): boolean {
  try {
    return nodesIn(parseSource(path, readText(path, "data-source"), "data-source").program).some((node) => {
      if (node.type === "NewExpression")
        return keyName(node.callee.type === "MemberExpression" ? node.callee.property : node.callee) === "DataSource";
      return (
        optionsCount &&
        node.type === "Property" &&
        keyName(node.key) === "type" &&
        nodesIn(node.value).some((it) => keyName(it, true) === "postgres")
      );
    });
  } catch {
    // A file that cannot be read or parsed could not be loaded either.
    return false;
  }
}

/** It may not load yet, for want of an environment variable. The settings are still worth writing. */
async function peek(context: Context, dataSource: string): Promise<DataSourceOptions | undefined> {
  try {
    return await (await Project.open(undefined, { dataSource })).application.options();
  } catch (error) {
    if (!(error instanceof RevgraphError) || error.code === "settings" || error instanceof OtherDatabaseError)
      throw error;
    context.warn(error.message);
    return undefined;
  }
}

function ignoreInGit(path: string): void {
  const text = existsSync(path) ? readFileSync(path, "utf8") : "";
  const end = text.includes("\r\n") ? "\r\n" : "\n";
  if (!/^\/?\.revgraph\/?\s*$/m.test(text))
    appendFileSync(path, `${text === "" || text.endsWith("\n") ? "" : end}.revgraph/${end}`);
}

function warnOfBuild(context: Context, settingsFile: string, dataSource: string | undefined): void {
  const tsconfig =
    dataSource === undefined || dirname(dataSource) === context.project.root
      ? undefined
      : new Tsconfigs().of(settingsFile);
  if (!tsconfig?.options.outDir || !tsconfig.includes(settingsFile)) return;
  context.warn(
    'tsconfig.json also compiles the files at the top of the project, which moves the output. Give it an "include", or "exclude" the settings file and the revisions.',
  );
}
