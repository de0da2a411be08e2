import { createRequire } from "node:module";
import { join } from "node:path";
import { displayPath, isFile, messageOf, RevgraphError, type Caches } from "@revgraph/core";
import type { ModuleLoader } from "@revgraph/loader";
import type { DataSource, DataSourceOptions } from "typeorm";
import { backend } from "../backend";
import { isDataSource, pickDataSource } from "./data-source-export";
import { disarm, withoutConnecting } from "./inert-data-sources";
import { newLoader } from "./loaders";
import { filesMatching } from "./patterns";
import type { ResolvedSettings } from "./settings";

type Typeorm = typeof import("typeorm");

/** Entity classes and EntitySchemas, or migration classes, with the files that they came from. */
export type Loaded = Map<unknown, string | undefined>;

/** The user's data source, and the modules that share its entity classes. None of it ever connects by itself. */
export class Application {
  private exact?: Promise<DataSourceOptions>;
  private built?: Promise<DataSource>;

  constructor(
    private readonly root: string,
    private readonly settings: ResolvedSettings,
    private readonly caches: Caches,
    readonly loader: ModuleLoader,
    private readonly working: (task: string) => void,
  ) {}

  /** The project's own copy. */
  get typeorm(): Typeorm {
    const { dataSource } = this.settings;
    for (const from of [typeof dataSource === "string" ? dataSource : join(this.root, "index.js"), __filename]) {
      try {
        return createRequire(from)("typeorm") as Typeorm;
      } catch (error) {
        if ((error as { code?: string }).code !== "MODULE_NOT_FOUND") throw error;
      }
    }
    throw new RevgraphError("data-source", "typeorm is not installed\nInstall it: npm install typeorm");
  }

  /** For the connection alone. Inferred column types do not matter there, so nothing waits for the compiler. */
  options(): Promise<DataSourceOptions> {
    return this.exact ?? this.readOptions(newLoader(this.caches, false));
  }

  exactOptions(): Promise<DataSourceOptions> {
    return (this.exact ??= this.readOptions(this.loader));
  }

  /** A DataSource with the metadata of the entities, and no connection. */
  entities(): Promise<DataSource> {
    return (this.built ??= this.exactOptions().then(async (options) => {
      const dataSource = await this.instance();
      if (dataSource.entityMetadatas.length > 0) return dataSource;
      // Taken at its word, it would drop every table.
      const patterns = Object.values(options.entities ?? []).filter((it) => typeof it === "string");
      if (patterns.length === 0 && options.entities !== undefined) return dataSource;
      throw new RevgraphError(
        "data-source",
        patterns.length > 0
          ? `the data source's entities match nothing\n${patterns.map((it) => `  ${it}\n`).join("")}Correct the pattern. If it names compiled files, build first.`
          : "the data source lists no entities\nGive it entities: [...]. NestJS's autoLoadEntities works only inside the application.",
      );
    }));
  }

  /** A DataSource of its own with the application's entities, for a session to connect. */
  async instance({ withSubscribers = false } = {}): Promise<DataSource> {
    const options = await this.exactOptions();
    this.working("loading the entities");
    const classes = async (list: object | undefined): Promise<unknown[]> => [...(await this.expand(list)).keys()];
    return this.describe(
      { ...options, entities: await classes(options.entities) } as DataSourceOptions,
      withSubscribers ? await classes(options.subscribers) : [],
    );
  }

  /** Builds metadata. Unlike `initialize`, it opens no connection, so nothing can synchronize, drop or migrate. */
  async describe(options: DataSourceOptions, subscribers: readonly unknown[] = []): Promise<DataSource> {
    const { dataSource: given } = this.settings;
    const Class = isDataSource(given) ? (given.constructor as Typeorm["DataSource"]) : this.typeorm.DataSource;
    // Building metadata points the subclasses of BaseEntity at the new DataSource, away from a running application's.
    const records = Object.values(isDataSource(given) ? (options.entities ?? []) : []) as { dataSource?: unknown }[];
    const owners = records.map((entity) => entity.dataSource);
    try {
      const inert = {
        migrations: [],
        subscribers,
        cache: false,
        logging: false,
        logger: undefined,
        replication: undefined,
        ...backend.typeormOptions(),
      };
      const dataSource = new Class({ ...options, ...inert } as unknown as DataSourceOptions);
      await (dataSource as unknown as { buildMetadatas(): Promise<void> }).buildMetadatas();
      return dataSource;
    } catch (error) {
      throw new RevgraphError("data-source", `TypeORM does not accept the entities: ${messageOf(error)}`, {
        cause: error,
      });
    } finally {
      records.forEach((entity, index) => owners[index] && (entity.dataSource = owners[index]));
    }
  }

  /** Loads a module of the application. */
  load(path: string): Promise<Record<string, unknown>> {
    return withoutConnecting(path, () => this.loader.load(path, "data-source"));
  }

  /** One of the data source's lists, with each pattern replaced by what the matching files export. */
  async expand(list: object | undefined): Promise<Loaded> {
    const items: unknown[] = Object.values(list ?? []);
    const found: Loaded = new Map(items.filter((item) => typeof item !== "string").map((item) => [item, undefined]));
    const files = await filesMatching(
      this.root,
      items.filter((item) => typeof item === "string"),
    );
    this.loader.compiler.expect(files);
    const visit = (value: unknown, file: string, seen: Set<unknown>): void => {
      const isSchema = (value as { "@instanceof"?: symbol } | null)?.["@instanceof"] === Symbol.for("EntitySchema");
      if (typeof value === "function" || isSchema) found.set(value, found.get(value) ?? file);
      else if (typeof value === "object" && value !== null && !isDataSource(value) && !seen.has(value)) {
        seen.add(value);
        for (const inner of Object.values(value)) visit(inner, file, seen);
      }
    };
    for (const file of files) visit(await this.load(file), file, new Set());
    return found;
  }

  private async readOptions(loader: ModuleLoader): Promise<DataSourceOptions> {
    const { dataSource } = this.settings;
    if (dataSource === undefined) {
      throw new RevgraphError(
        "settings",
        "this needs the entities, and no data source is named\nGive --data-source <file>, or run `revgraph init`.",
      );
    }
    if (typeof dataSource !== "string") return requirePostgres(dataSource.options);
    const [, path = dataSource, name] = (isFile(dataSource) ? undefined : /^(.*)#([^#/\\]+)$/s.exec(dataSource)) ?? [];
    if (!isFile(path))
      throw new RevgraphError(
        "settings",
        `there is no data source file ${displayPath(path)}\nCorrect dataSource in the settings, or --data-source.`,
      );
    this.working("loading the data source");
    disarm(this.typeorm);
    return requirePostgres(
      await withoutConnecting(path, async () => pickDataSource(await loader.load(path, "data-source"), path, name)),
    );
  }
}

/** The project is not one for revgraph at all, unlike one whose data source merely fails to load. */
export class OtherDatabaseError extends RevgraphError {}

function requirePostgres<Options extends { type?: unknown }>(options: Options): Options {
  if (options.type === "postgres") return options;
  throw new OtherDatabaseError(
    "data-source",
    `revgraph is for PostgreSQL only, and this data source has type "${options.type}"`,
  );
}
