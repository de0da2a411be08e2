import { dirname, join } from "node:path";
import { isInside, RevgraphError } from "@revgraph/core";
import type { DataSourceOptions } from "typeorm";
import type { Context } from "../context";
import { OtherDatabaseError } from "../project/application";
import { findCandidates, isForMigrating, isInstance, type Candidate } from "./candidates";
import { chooseDataSource, load } from "./choose";
import type { Draft } from "./draft";
import { entityFiles, isNamedForEntities } from "./entities";
import { codeFolder, commonFolder } from "./layout";
import { property, UNKNOWN } from "./names";
import { findNestApplication, sourceRootOf, type Application } from "./nest";
import { newDataSource } from "./new-data-source";
import { setsEnvironment } from "./scripts";
import type { Sources } from "./sources";
import { STARTER_FILES } from "./starter";
import { Values } from "./values";
import { adviceOnUnset, adviceOnVariables } from "./variables";

export interface Provided {
  /** `file` or `file#name`. */
  readonly dataSource: string;
  /** Absent if it does not load yet. */
  readonly options?: DataSourceOptions;
  /** Only the starter has one. */
  readonly url?: string;
  /** Where new code belongs. */
  readonly folder: string;
  readonly synchronizes: boolean;
  readonly todo: readonly string[];
}

/** The data source that the user names, or that the project has, or else one that is written for it. */
export async function provideDataSource(
  context: Context,
  sources: Sources,
  write: (path: string, text: string) => Promise<void>,
): Promise<Provided> {
  const values = new Values(sources);
  const nest = findNestApplication(values);
  const entities = entityFiles(sources);
  const { dataSource: named } = context.project.settings;
  const isGivenOptions = nest?.connections.some(({ options }) => options.node.type !== UNKNOWN.type);
  const candidates =
    typeof named === "string"
      ? []
      : findCandidates(sources).filter((it) => !isGivenOptions || isForMigrating(sources, it));
  const application = nest ?? plainApplication(sources, candidates, entities);
  const provided = (dataSource: string, options: DataSourceOptions | undefined, todo: readonly string[]): Provided => ({
    dataSource,
    options,
    todo,
    folder: codeFolder(sources, [dataSource, ...entities]),
    synchronizes: Boolean(options?.synchronize || (application && maySynchronize(values, application))),
  });

  if (typeof named === "string") {
    const loaded = await load(named);
    if (!(loaded instanceof RevgraphError)) return provided(named, loaded, []);
    if (loaded.code === "settings" || loaded instanceof OtherDatabaseError) throw loaded;
    // It may only lack an environment variable, and the user has said which file it is.
    context.warn(loaded.message);
    return provided(named, undefined, []);
  }

  const choice = await chooseDataSource(context, sources, candidates);
  if (choice) {
    const { candidate, options } = choice;
    const { dataSource, file, script = "" } = candidate;
    const owner = sources.manifests.map(dirname).findLast((it) => isInside(file.path, [it])) ?? sources.root;
    if (owner !== sources.root)
      context.warn(
        `The data source belongs to the package in ${sources.short(owner)}, whose .env and relative patterns do not count from here. If it needs them, run \`npx revgraph init\` there instead.`,
      );
    return provided(
      dataSource,
      options,
      [
        !databaseOf(options) &&
          `The data source names no database. ${adviceOnVariables(sources, file) ?? "Give it a url."}`,
        setsEnvironment(script) &&
          `Give revgraph the environment that this script gives TypeORM, or it may use another database: ${script}`,
      ].flatMap((it) => it || []),
    );
  }

  if (application) {
    const { draft, text, todo } = await newDataSource(values, application, entities);
    await write(draft.path, text);
    return provided(draft.path, ...(await tryOut(sources, draft, todo)));
  }

  const folder = codeFolder(sources, []);
  for (const [file, text] of Object.entries(STARTER_FILES)) await write(join(folder, file), text);
  return {
    dataSource: join(folder, "db/data-source.ts"),
    url: "embedded:.revgraph/database",
    folder,
    synchronizes: false,
    todo: [],
  };
}

/** The options of the file that was written, and what still keeps it from working. */
async function tryOut(
  sources: Sources,
  { path, missing, rewriter }: Draft,
  todo: readonly string[],
): Promise<[DataSourceOptions | undefined, readonly string[]]> {
  if (missing.size > 0) return [undefined, todo];
  const loaded = await load(path);
  const advice = adviceOnUnset([...rewriter.variables]) ?? [];
  if (loaded instanceof RevgraphError)
    return [
      undefined,
      [...todo, `${sources.short(path)} does not load yet: ${loaded.message.split("\n")[0]}`, advice].flat(),
    ];
  return [loaded, databaseOf(loaded) ? todo : todo.concat(advice)];
}

/** An application without Nest, whose DataSource is in a file that cannot be used, or that has only entities. */
function plainApplication(
  sources: Sources,
  candidates: readonly Candidate[],
  entities: readonly string[],
): Application | undefined {
  const connections = candidates
    .filter(({ objection }) => objection && candidates.every((it) => it.objection))
    .flatMap(({ file }) =>
      file.nodes.flatMap((node) =>
        node.type === "NewExpression" && isInstance(file, node) && node.arguments[0]
          ? { name: "default", path: file.path, options: { file, node: node.arguments[0] } }
          : [],
      ),
    );
  const files = [...entities, ...connections.map(({ path }) => path)];
  if (files.length === 0) return undefined;
  const common = commonFolder(sources.root, files);
  const sourceRoot = sourceRootOf(
    sources,
    common !== sources.root && isNamedForEntities(common) ? common : join(common, "index.ts"),
  );
  return { sourceRoot, paths: sources.paths, connections, others: [] };
}

/** Whether `synchronize` is anything but false. Where the options cannot be read, any file of the application counts. */
function maySynchronize(values: Values, { connections: [connection], paths }: Application): boolean {
  const entries = connection ? values.entries(connection.options) : [];
  const last = entries.findLast(({ key }) => key === "synchronize" || key === undefined);
  if (!last) return false;
  if (last.key) return values.literal(last.value) !== false;
  return values.sources
    .mentioning(["synchronize"], paths)
    .some((file) =>
      file.nodes
        .flatMap((it) => property(it, "synchronize") ?? [])
        .some((node) => values.literal({ file, node }) !== false),
    );
}

/** For people, once its password is taken out. Undefined for options that name none. */
export function databaseOf(options: DataSourceOptions): string | undefined {
  const { replication, extra, ...own } = options as DataSourceOptions & { type: "postgres" };
  const {
    url,
    connectionString = url,
    database,
    host = "localhost",
    port,
  } = { ...(replication?.master ?? own), ...extra };
  return connectionString || (database ? `${database} on ${host}${port ? `:${port}` : ""}` : undefined);
}
