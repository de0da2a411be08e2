import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { RevgraphError } from "@revgraph/core";
import { printValue } from "@revgraph/schema-diff";
import { Draft } from "./draft";
import { entityPatterns } from "./entities";
import { configOption, envFileLines } from "./environment";
import { listedEntities } from "./listed-entities";
import type { Application } from "./nest";
import { NEVER_COPIED } from "./rewriter";
import type { Entry, Values } from "./values";

const NAMES_DATABASE = ["url", "database", "replication", "extra"];
/** The options that say where the database is, or what its schema looks like. The rest is for the application alone. */
const TAKEN_OVER = [
  ...NAMES_DATABASE,
  ...["host", "port", "username", "password", "ssl", "applicationName", "connectTimeoutMS", "driver", "parseInt8"],
  ...["schema", "entityPrefix", "namingStrategy", "uuidExtension", "installExtensions", "extensions"],
  ...["migrations", "migrationsTableName", "migrationsTransactionMode", "metadataTableName", "entitySkipConstructor"],
];

interface NewDataSource {
  readonly draft: Draft;
  readonly text: string;
  /** What the user has to do or to know. */
  readonly todo: readonly string[];
}

/** A data source for an application that has none, from the options with which it connects. */
export async function newDataSource(
  values: Values,
  application: Application,
  entities: readonly string[],
): Promise<NewDataSource> {
  const { sources } = values;
  const { sourceRoot, connections, others } = application;
  const [connection] = connections;
  const rest = connections.filter(({ name }) => name !== connection?.name);
  const names = (...paths: readonly string[]): string => paths.map((it) => sources.short(it)).join(", ");
  const type = values.text(values.member(connection?.options, "type")) ?? "postgres";
  if (connection && type !== "postgres")
    throw new RevgraphError(
      "data-source",
      `revgraph is for PostgreSQL only, and ${names(connection.path)} has type "${type}"`,
    );

  const usual = join(sourceRoot, "data-source.ts");
  const draft = new Draft(values, existsSync(usual) ? join(sourceRoot, "revgraph-data-source.ts") : usual);
  const { rewriter, missing } = draft;
  rewriter.validation = configOption(values, application, "validationSchema");
  const preamble = envFileLines(draft, application);
  const entries = connection ? values.entries(connection.options) : [];
  const hasConnection = entries.some(({ key }) => key === undefined || NAMES_DATABASE.includes(key));
  const listed = await listedEntities(values, application, entities);
  const patterns = await entityPatterns(sources, sourceRoot, listed.wanted, listed.foreign);
  const items = new Set([
    ...patterns.map((pattern) => `${rewriter.here} + ${printValue(`/${pattern}`)},`),
    ...listed.external.flatMap((it) => draft.lines("an entity", it, (code) => `${code},`)),
  ]);
  const options = [
    ...optionLines(draft, entries),
    ...(hasConnection
      ? []
      : [
          "// TODO: add any schema, entityPrefix or namingStrategy.",
          `url: ${rewriter.variable("DATABASE_URL", true)},`,
        ]),
    "// A new entity has to be in a file that matches one of these.",
    "entities: [",
    ...[...items].map((it) => `  ${it}`),
    "],",
  ];

  const file = names(draft.path);
  const absent = [...rewriter.imports.values()]
    .map((it) => it.specifier)
    .filter((it) => it.startsWith("dotenv") && !isInstalled(it, draft.path));
  const todo = [
    missing.size > 0 &&
      `Fill in ${[...missing].join(", ")} in ${file}, where it says TODO. Until then it refuses to load.`,
    absent.length > 0 && `Install what ${file} imports: npm install ${absent.join(" ")}`,
    !hasConnection &&
      `No connection was found, so ${file} reads DATABASE_URL. Add any schema, entityPrefix or namingStrategy.`,
    (rewriter.validation ?? configOption(values, application, "validate")) &&
      `ConfigModule's validation may supply values or convert them, as "false" to false. Give ${file} the same.`,
    values.literal(configOption(values, application, "ignoreEnvFile")) === true &&
      "The application ignores .env, and revgraph reads it. Make sure that it names no other database.",
    connection?.isAltered && `Give ${file} the options that dataSourceFactory adds, in ${names(connection.path)}.`,
    items.size === 0 && `No entities were found. List them in ${file}, or their tables will seem unwanted.`,
    listed.unread.length > 0 &&
      `Check that ${file} finds the entities that are listed at ${listed.unread.map((it) => draft.placeOf(it)).join(", ")}.`,
    patterns.some((it) => !it.includes("*")) &&
      `Some entities are listed file by file in ${file}. Add each new one that no pattern there matches.`,
    listed.unregistered.length > 0 &&
      `The application does not seem to register the entities in ${names(...listed.unregistered)}. They get tables too, unless you narrow the entities in ${file}.`,
    connection &&
      rest.length > 0 &&
      `${file} is for the connection "${connection.name}" in ${names(connection.path)}. Each other one needs a data source and a settings file of its own (--config): ${rest.map((it) => `"${it.name}" in ${names(it.path)}`).join(", ")}.`,
    others.length > 0 &&
      `${file} is for the application in ${names(sourceRoot)}. If ${names(...others)} shares its database, add those entities, or their tables will seem unwanted. Otherwise give it a settings file of its own (--config).`,
  ];
  return { draft, text: draft.text(preamble, options), todo: todo.flatMap((it) => it || []) };
}

function optionLines(draft: Draft, entries: readonly Entry[]): string[] {
  const lines = entries.flatMap(({ key, value }) => {
    if (key === undefined) return draft.lines("the spread of options", value, (code) => `...(${code}),`);
    return TAKEN_OVER.includes(key) ? draft.lines(key, value, (code) => `${key}: ${code},`) : [];
  });
  // A spread may bring in anything.
  return entries.some(({ key }) => key === undefined)
    ? [...lines, 'type: "postgres",', ...NEVER_COPIED.map((key) => `${key}: false,`)]
    : ['type: "postgres",', ...lines];
}

function isInstalled(specifier: string, from: string): boolean {
  return (createRequire(from).resolve.paths(specifier) ?? []).some((folder) => existsSync(join(folder, specifier)));
}
