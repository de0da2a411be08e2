import { hash } from "node:crypto";
import { dirname } from "node:path";
import { listRevisions, RevgraphError, type Revision } from "@revgraph/core";
import { entitySchema, invertChanges, renderChanges, splitPath, type Change } from "@revgraph/schema-diff";
import type { DataSourceOptions, MigrationInterface } from "typeorm";
import { backend } from "../backend";
import type { Context } from "../context";
import type { Project } from "../project/project";
import { typeormMigrationsOf } from "../run/course";
import { migrationReference } from "./migration-reference";
import { traitsOf, type MigrationTraits } from "./migration-traits";
import { draftRevision, writeRevision } from "./new-revision";

export interface ImportResult {
  /** In order. Those imported earlier are not listed again. */
  readonly imported: readonly { readonly revision: string; readonly migration: string; readonly path: string }[];
}

type MigrationClass = new () => Partial<MigrationInterface>;

interface Migration {
  readonly Class: MigrationClass;
  readonly instance: Partial<MigrationInterface>;
  readonly name: string;
  readonly timestamp: number;
  readonly file?: string;
  readonly traits: MigrationTraits;
}

export async function importTypeorm(context: Context): Promise<ImportResult> {
  const { project } = context;
  if (typeof project.settings.dataSource === "object")
    throw new RevgraphError("settings", "the import has to know the migrations' files\nSet dataSource to a path.");
  const options = await project.application.exactOptions();
  const metadataTable = options.metadataTableName ?? "typeorm_metadata";
  project.working("loading the migrations");
  const migrations = await findMigrations(project, options, metadataTable);
  let graph = project.readGraph();
  const known = new Set(graph.order.flatMap((id) => typeormMigrationsOf(graph.get(id)).names));
  const fresh = migrations.filter(({ name }) => !known.has(name));
  if (fresh.length > 0 && graph.heads.length > 1) {
    throw new RevgraphError(
      "multiple-heads",
      `the history has ${graph.heads.length} heads\n${listRevisions(graph, graph.heads)}\nJoin them with \`revgraph merge\` first.`,
    );
  }
  const { schema } = options as { schema?: string };
  const table = [schema, options.migrationsTableName ?? "migrations"].filter(Boolean).join(".");

  // All are drafted before any is written, so that a failure leaves no half of a chain.
  const drafts: [Revision, Parameters<typeof writeRevision>[1]][] = [];
  for (const migration of fresh) {
    const { name, timestamp, instance, Class, traits } = migration;
    const commitsItself = traits.commitsItself && instance.transaction !== false;
    const transaction = !commitsItself && (instance.transaction ?? options.migrationsTransactionMode !== "none");
    const message = name
      .slice(0, -13)
      .replace(/([a-z\d])([A-Z])/g, "$1 $2")
      .replaceAll("_", " ")
      .toLowerCase()
      .trim();
    // From the name, so that two people who import get the same history.
    const revId = hash("sha1", name).slice(0, 12);
    const header = {
      createdAt: new Date(timestamp).toISOString(),
      transaction,
      typeormMigration: name,
      typeormTable: table === "migrations" ? undefined : table,
    };
    const draft = draftRevision(project, graph, { revId, message }, { parents: graph.heads, ...header });
    graph = graph.with(draft);
    const call = (method: string): string[] => [
      ...(commitsItself
        ? [
            "// The migration commits by itself, and expects to start inside a transaction.",
            "await op.queryRunner.startTransaction();",
          ]
        : []),
      `await migration.${method}(op.queryRunner);`,
      ...(commitsItself ? ["if (op.queryRunner.isTransactionActive) await op.queryRunner.commitTransaction();"] : []),
    ];
    const implied = graph.order.length === 1 ? await impliedByDataSource(project, options) : undefined;
    const { changes = [], hasMetadata } = implied ?? {};
    const tables = [
      ...(implied ? [backend.typeormMigrationsTable(splitPath(table), implied.migrationsKey)] : []),
      ...(traits.usesMetadata || hasMetadata ? [backend.typeormMetadataTable({ schema, name: metadataTable })] : []),
    ];
    const prepare = renderChanges([...changes, ...tables.map((sql) => ({ kind: "execute", sql }) as const)]).commented;
    const { imports, preamble } = await migrationReference(project, Class, draft.path);
    drafts.push([
      draft,
      {
        imports: ['import type { MigrationInterface } from "typeorm";', ...imports],
        preamble: [
          needsDataSource(traits, options) && "export const needsDataSource = true;\n",
          preamble,
          "const migration: MigrationInterface = new Migration();",
        ]
          .filter(Boolean)
          .join("\n"),
        upgrade: [...prepare, ...call("up")],
        downgrade: instance.down && [...call("down"), ...renderChanges(invertChanges(changes)).commented],
      },
    ]);
  }
  project.working("writing the revisions");
  for (const [draft, body] of drafts) await writeRevision(draft, body);

  if (migrations.some(({ file }) => file !== undefined && project.settings.revisions.includes(dirname(file)))) {
    context.warn(
      "The data source's migrations pattern now matches revision files too, on which TypeORM fails at start-up. Take `migrations` out of the data source: revgraph no longer needs it.",
    );
  }
  for (const key of ["migrationsRun", "synchronize"] as const)
    if (options[key])
      context.warn(`The data source has ${key}: true. Turn it off, so that only revgraph changes the schema.`);
  return {
    imported: drafts.map(([{ id, path, typeormMigration = "" }]) => ({
      revision: id,
      migration: typeormMigration,
      path,
    })),
  };
}

/** What the migrations take for granted: the schema, and the extensions and tables that TypeORM makes before the first. */
async function impliedByDataSource(
  project: Project,
  options: DataSourceOptions,
): Promise<{ changes: Change[]; migrationsKey: string; hasMetadata: boolean }> {
  const { schema, installExtensions = true } = options as { schema?: string; installExtensions?: boolean };
  const dataSource = await project.application.instance();
  const { extensions, views, tables } = entitySchema(dataSource, undefined);
  return {
    changes: [
      ...(schema && schema !== "public" ? [{ kind: "createSchema", name: schema } as const] : []),
      ...(installExtensions ? extensions : []).map((name) => ({ kind: "createExtension", name }) as const),
    ],
    migrationsKey: dataSource.namingStrategy.primaryKeyName(options.migrationsTableName ?? "migrations", ["id"]),
    hasMetadata: views.length > 0 || tables.some(({ columns }) => columns.some((it) => it.generated !== undefined)),
  };
}

/** Whether it would do something else without the data source, rather than fail. */
function needsDataSource({ usesMapping }: MigrationTraits, options: DataSourceOptions): boolean {
  const { schema, parseInt8, extra } = options as { schema?: string; parseInt8?: boolean; extra?: { types?: object } };
  return (
    Boolean(parseInt8 || extra?.types) ||
    (usesMapping && (options.namingStrategy ?? options.entityPrefix ?? schema) !== undefined)
  );
}

/** In the order in which TypeORM runs them. */
async function findMigrations(
  project: Project,
  options: DataSourceOptions,
  metadataTable: string,
): Promise<Migration[]> {
  const loaded = [...(await project.application.expand(options.migrations))]
    .map(([value, file]) => ({
      Class: value as MigrationClass,
      file,
      traits: traitsOf(value as MigrationClass, metadataTable),
    }))
    .filter(({ traits }) => traits.hasUp);
  if (loaded.length === 0) {
    throw new RevgraphError(
      "data-source",
      "the data source has no migrations to import\nCheck its `migrations` option. To start from the database as it is, use `revgraph baseline`.",
    );
  }
  const migrations = new Map<string, Migration>();
  for (const { Class, file, traits } of loaded) {
    const instance = new Class();
    const name = instance.name ?? Class.name;
    if (!/\d{13}$/.test(name))
      throw new RevgraphError(
        "data-source",
        `the migration ${name} does not end in a timestamp, so TypeORM would not run it either\nRename it, or take it out.`,
      );
    if (migrations.has(name))
      throw new RevgraphError(
        "data-source",
        `two migrations are called ${name}\nMake the pattern match either the sources or the compiled files.`,
      );
    migrations.set(name, { Class, instance, name, file, traits, timestamp: Number(name.slice(-13)) });
  }
  return [...migrations.values()].sort((a, b) => a.timestamp - b.timestamp);
}
