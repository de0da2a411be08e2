import { statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import {
  Caches,
  displayPath,
  readRevisions,
  revisionFacts,
  RevgraphError,
  RevisionGraph,
  type Revision,
  type RevisionFacts,
} from "@revgraph/core";
import type { NamedRevision, RecordedRevision, Target } from "@revgraph/database";
import type { ModuleLoader } from "@revgraph/loader";
import type { DataSource } from "typeorm";
import { withOutdatedMarked } from "../squash/checksum";
import { Application } from "./application";
import { loadEnvFile } from "./env-file";
import { ImportedCode, type FileReader } from "./imported-code";
import { withoutConnecting } from "./inert-data-sources";
import { newLoader } from "./loaders";
import { defaultSettings, readSettings, type ResolvedSettings, type Settings } from "./settings";
import { loadSettingsFile } from "./settings-file";

export function namedInRecord(graph: RevisionGraph, { id, message, replaces }: Revision): NamedRevision {
  if (!replaces?.[0]) return { id, message };
  return { id, message, originals: graph.squashes.entriesOf(id).map((it) => namedEntry(graph, it)) };
}

/** The message of a pruned original has gone with its file. */
export function namedEntry(graph: RevisionGraph, id: string): NamedRevision {
  return { id, message: graph.has(id) ? graph.get(id).message : "" };
}

/** The files of a project: its settings, its history and its entities, each read when it is first needed. */
export class Project {
  private readonly revisionLoader: ModuleLoader;
  private readonly importedCode: ImportedCode;
  readonly application: Application;

  private constructor(
    readonly root: string,
    readonly settings: ResolvedSettings,
    readonly caches: Caches,
    readonly settingsFile: string | undefined,
    /** The settings that the file gives. */
    readonly storedSettings: Partial<ResolvedSettings>,
    applicationLoader: ModuleLoader,
    /** Announces something that may take a while, as in "loading the entities". */
    readonly working: (task: string) => void,
  ) {
    this.revisionLoader = newLoader(caches, true);
    this.importedCode = new ImportedCode(caches);
    this.application = new Application(root, settings, caches, applicationLoader, working);
    this.addRevisionFolders(settings.revisions);
  }

  static async open(
    config: string | undefined,
    overrides: Settings,
    working: Project["working"] = () => {},
  ): Promise<Project> {
    const file = config === undefined ? undefined : resolve(config);
    const given = readSettings(overrides, process.cwd());
    const root = file === undefined ? process.cwd() : dirname(file);
    const caches = new Caches(root);
    if (file !== undefined || typeof given.dataSource === "string")
      for (const folder of [process.cwd(), root]) loadEnvFile(folder);
    working("loading the settings");
    // A settings file may import the data source itself.
    const loader = newLoader(caches, true);
    const stored = file === undefined ? {} : await withoutConnecting(file, () => loadSettingsFile(file, loader));
    return new Project(root, { ...defaultSettings(root), ...stored, ...given }, caches, file, stored, loader, working);
  }

  /** Read afresh for each command, since files come and go under a long-lived process. */
  readGraph(): RevisionGraph {
    return new RevisionGraph(withOutdatedMarked(this.readRevisions(), (it) => this.factsOf(it).checksum));
  }

  readRevisions(): Revision[] {
    this.working("reading the revisions");
    return readRevisions(this.settings.revisions, this.caches.open("headers"));
  }

  /** The files that a revision's imports may mean. */
  filesImportedBy(revision: Revision): string[] {
    return this.factsOf(revision).imports.flatMap((it) => this.importedCode.candidates(it, revision.path));
  }

  /** Says that the files in these folders are no part of the application. */
  addRevisionFolders(folders: readonly string[]): void {
    for (const { compiler } of [this.application.loader, this.revisionLoader])
      compiler.standaloneFolders = [...compiler.standaloneFolders, ...folders];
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

  factsOf({ digest, path, source }: Revision): RevisionFacts {
    return this.caches.open<RevisionFacts>("facts").remember(digest, () => revisionFacts(path, source));
  }

  recordOf(graph: RevisionGraph, revision: Revision): RecordedRevision {
    const { checksum } = this.factsOf(revision);
    return { ...namedInRecord(graph, revision), digest: revision.digest, checksum, imports: this.importsOf(revision) };
  }

  /** The checksum of the files that a revision imports. */
  importsOf(revision: Revision, read?: FileReader): string {
    return this.importedCode.checksum(revision.path, this.factsOf(revision).imports, read);
  }

  /** A TypeORM migration may use the application's entity classes, so it has to share their loader. */
  loaderFor({ typeormMigration }: Revision): ModuleLoader {
    return typeormMigration === undefined ? this.revisionLoader : this.application.loader;
  }

  entities(): Promise<DataSource> {
    return this.application.entities();
  }

  async target(): Promise<Target> {
    const { url, dataSource } = this.settings;
    if (url !== undefined) return { url };
    if (dataSource !== undefined) return { dataSourceOptions: await this.application.options() };
    throw new RevgraphError(
      "settings",
      "no database is named\nGive --url postgres://..., or run `revgraph init` to write the settings.",
    );
  }
}
