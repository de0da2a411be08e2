import { statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import {
  displayPath,
  readRevisions,
  revisionChecksum,
  RevgraphError,
  RevisionGraph,
  type Revision,
} from "@revgraph/core";
import type { DataSource } from "typeorm";
import { addressOfOptions, addressOfUrl, type Address, type RecordedRevision } from "../backend";
import { ModuleLoader } from "../loader/module-loader";
import { Application } from "./application";
import { Caches } from "./caches";
import { loadEnvFile } from "./env-file";
import { disarm, withoutConnecting } from "./inert-data-sources";
import { defaultSettings, readSettings, type ResolvedSettings, type Settings } from "./settings";
import { loadSettingsFile } from "./settings-file";

/** The files of a project: its settings, its history and its entities, each read when it is first needed. */
export class Project {
  private readonly revisionLoader: ModuleLoader;
  readonly application: Application;

  private constructor(
    readonly root: string,
    readonly settings: ResolvedSettings,
    readonly caches: Caches,
    readonly settingsFile: string | undefined,
    applicationLoader: ModuleLoader,
  ) {
    this.revisionLoader = new ModuleLoader(caches, { exactMetadata: true });
    this.application = new Application(root, settings, caches, applicationLoader);
    applicationLoader.compiler.revisionFolders = this.revisionLoader.compiler.revisionFolders = settings.revisions;
  }

  static async open(config: string | undefined, overrides: Settings): Promise<Project> {
    const file = config === undefined ? undefined : resolve(config);
    const given = readSettings(overrides, process.cwd());
    const root = file === undefined ? process.cwd() : dirname(file);
    const caches = new Caches(root);
    if (file !== undefined || typeof given.dataSource === "string")
      for (const folder of [process.cwd(), root]) loadEnvFile(folder);
    // A settings file may import the data source itself.
    const loader = new ModuleLoader(caches, { exactMetadata: true, onTypeorm: disarm });
    const stored = file === undefined ? {} : await withoutConnecting(file, () => loadSettingsFile(file, loader));
    return new Project(root, { ...defaultSettings(root), ...stored, ...given }, caches, file, loader);
  }

  /** Read afresh for each command, since files come and go under a long-lived process. */
  readGraph(): RevisionGraph {
    return new RevisionGraph(readRevisions(this.settings.revisions, this.caches.open("headers")));
  }

  /** An image built without its revisions must not deploy as a success. */
  requireRevisionFolders(): void {
    const missing = this.settings.revisions.find((folder) => !statSync(folder, { throwIfNoEntry: false }));
    if (missing === undefined) return;
    throw new RevgraphError(
      "settings",
      `the revisions folder ${displayPath(missing)} does not exist\nPoint --revisions at the right one, or start a history with \`revgraph init\`.`,
    );
  }

  recordOf({ id, message, digest, path, source }: Revision): RecordedRevision {
    return {
      id,
      message,
      digest,
      checksum: this.caches.open<string>("checksums").remember(digest, () => revisionChecksum(path, source)),
    };
  }

  /** A TypeORM migration may use the application's entity classes, so it has to share their loader. */
  loaderFor({ typeormMigration }: Revision): ModuleLoader {
    return typeormMigration === undefined ? this.revisionLoader : this.application.loader;
  }

  isPlain(revision: Revision): boolean {
    return this.loaderFor(revision).compiler.compileRevision(revision).isPlain === true;
  }

  entities(): Promise<DataSource> {
    return this.application.entities();
  }

  async address(): Promise<Address> {
    const { url, dataSource } = this.settings;
    if (url !== undefined) return addressOfUrl(url, this.root);
    const address = dataSource === undefined ? undefined : addressOfOptions(await this.application.options());
    if (address) return address;
    throw new RevgraphError(
      "settings",
      dataSource === undefined
        ? "no database is named\nGive --url postgres://..., or run `revgraph init` to write the settings."
        : "the data source names no database: it has neither a url nor a database\nAn environment variable may be missing. Set it, or give --url.",
    );
  }
}
