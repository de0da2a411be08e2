import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { RevgraphError } from "@revgraph/core";
import { printValue } from "@revgraph/schema-diff";
import { entityPatterns } from "./entities";
import { importOf } from "./names";
import { listedEntities } from "./listed-entities";
import { moduleCalls, type Application } from "./nest";
import { NEVER_COPIED, Rewriter } from "./rewriter";
import type { Value, Values } from "./values";

/** The options that say where the database is, or what its schema looks like. The rest is for the application alone. */
const TAKEN_OVER = [
  ..."url host port username password database ssl replication extra applicationName connectTimeoutMS driver".split(
    " ",
  ),
  ..."schema entityPrefix namingStrategy uuidExtension installExtensions extensions entitySkipConstructor parseInt8".split(
    " ",
  ),
  ..."migrations migrationsTableName migrationsTransactionMode metadataTableName".split(" "),
];

const HELPERS = {
  env: "// Untyped, as ConfigService's values are.\nconst env: any = process.env;",
  required:
    "function required(name: string): any {\n  if (!env[name]) throw new Error(`${name} is not set`);\n  return env[name];\n}",
  fillIn:
    "// A guess could lead to another database, or another schema. Delete this with its last use.\nfunction fillIn(option: string): any {\n  throw new Error(`${option} is still to be filled in`);\n}",
};

export interface NewDataSource {
  readonly path: string;
  readonly text: string;
  /** What the user has to do or to know. */
  readonly todo: readonly string[];
  /** Whether options are left to fill in, until which the file does not load. */
  readonly isIncomplete: boolean;
  readonly variables: readonly string[];
}

/** A data source for an application that has none, from the options with which it connects. */
export async function newDataSource(
  values: Values,
  application: Application,
  entities: readonly string[],
): Promise<NewDataSource> {
  const { sources } = values;
  const { sourceRoot, connections, others } = application;
  const [connection, ...rest] = connections;
  const type = values.text(values.member(connection?.options, "type")) ?? "postgres";
  if (connection && type !== "postgres")
    throw new RevgraphError(
      "data-source",
      `revgraph is for PostgreSQL only, and ${sources.short(connection.path)} has type "${type}"`,
    );
  const usual = join(sourceRoot, "data-source.ts");
  const path = existsSync(usual) ? join(sourceRoot, "revgraph-data-source.ts") : usual;
  const short = sources.short(path);
  const rewriter = new Rewriter(values, path);
  const todo: string[] = [];
  const missing: string[] = [];

  /** The line for a value, or else one that throws, with a comment that says where to look. */
  const line = (name: string, value: Value, wrap: (code: string) => string): string[] => {
    const code = rewriter.rewrite(value);
    if (code !== undefined) return [wrap(code)];
    const { file, node } = value;
    rewriter.helpers.add("fillIn");
    missing.push(name);
    const place = `${sources.short(file.path)}:${file.text.slice(0, node.start).split("\n").length}`;
    return [`// TODO: fill in ${name}, from ${place}.`, wrap(`fillIn(${printValue(name)})`)];
  };

  const configs = moduleCalls(sources, application.paths, "ConfigModule", ["forRoot"]).flatMap(({ args }) =>
    args.slice(0, 1),
  );
  const configured = (key: string): Value | undefined => configs.map((it) => values.member(it, key)).find(Boolean);
  const isOn = (key: string): boolean => (configured(key)?.node as { value?: unknown } | undefined)?.value === true;
  rewriter.validation = configured("validationSchema");
  if (configured("validate"))
    todo.push(`Check that ${short} has any defaults which ConfigModule's validate function gives to variables.`);

  const entries = connection ? values.entries(connection.options) : [];
  const options = entries.flatMap(({ key, value }) => {
    if (key === undefined) return line("the options", value, (code) => `...(${code}),`);
    return TAKEN_OVER.includes(key) ? line(key, value, (code) => `${key}: ${code},`) : [];
  });
  const hasSpread = entries.some(({ key }) => key === undefined);
  if (!hasSpread && !entries.some(({ key = "" }) => ["url", "database", "replication", "extra"].includes(key))) {
    options.unshift(
      "// TODO: check the connection, and add any schema, entityPrefix or namingStrategy.",
      `url: ${rewriter.variable("DATABASE_URL", true)},`,
    );
    todo.push(
      `No connection was found, so ${short} reads DATABASE_URL. Add any schema, entityPrefix or namingStrategy that the application has.`,
    );
  }

  const envFile = isOn("ignoreEnvFile")
    ? undefined
    : (configured("envFilePath") ?? dotenvPath(values, connection?.options));
  const reading = (code: string): string => {
    const call = `${rewriter.imported({ specifier: "dotenv", name: "config" })}(${code && `{ path: ${code} }`})`;
    return isOn("expandVariables")
      ? `${rewriter.imported({ specifier: "dotenv-expand", name: "expand" })}(${call});`
      : `${call};`;
  };
  // revgraph reads a plain .env by itself.
  const preamble = envFile
    ? values.items(envFile).flatMap((it) => line("the env file", it, reading))
    : isOn("expandVariables")
      ? [reading("")]
      : [];
  for (const { specifier } of rewriter.imports.values())
    if (specifier.startsWith("dotenv") && !isInstalled(specifier, path))
      todo.push(`Install what ${short} imports: npm install ${specifier}`);

  const listed = listedEntities(values, application, entities);
  const patterns = await entityPatterns(sources, sourceRoot, listed.wanted, listed.foreign);
  const items = [
    ...patterns.map((pattern) => `${rewriter.here} + ${printValue(`/${pattern}`)},`),
    ...listed.fromPackages.flatMap((it) => line("an entity", it, (code) => `${code},`)),
  ];
  const names = (paths: readonly string[]): string => paths.map((it) => sources.short(it)).join(", ");
  if (missing.length > 0)
    todo.unshift(
      `Fill in ${[...new Set(missing)].join(", ")} in ${short}, where it says TODO. Until then it refuses to load.`,
    );
  if (patterns.some((it) => !it.includes("*")))
    todo.push(
      `Some entities are listed file by file in ${short}. Add each new one whose name no pattern there matches.`,
    );
  if (listed.unregistered.length > 0)
    todo.push(
      `The application does not seem to register the entities in ${names(listed.unregistered)}. They will get tables too, unless you narrow the entities in ${short}.`,
    );
  if (connection && rest.length > 0)
    todo.push(
      `${short} is for the connection "${connection.name}" in ${names([connection.path])}. Each other one needs a data source and a settings file of its own (--config): ${rest.map((it) => `"${it.name}" in ${names([it.path])}`).join(", ")}.`,
    );
  if (others.length > 0)
    todo.push(
      `${short} is for the application in ${names([sourceRoot])}. If ${names(others)} shares its database, add those entities, or their tables will seem unwanted. Otherwise give it a settings file of its own (--config).`,
    );

  const body = [
    ...(hasSpread
      ? [...options, 'type: "postgres",', ...NEVER_COPIED.map((key) => `${key}: false,`)]
      : ['type: "postgres",', ...options]),
    "// A new entity has to be in a file that matches one of these.",
    "entities: [",
    ...[...new Set(items)].map((it) => `  ${it}`),
    "],",
  ];
  const imports = [...rewriter.imports].map(([local, { specifier, name }]) => {
    const binding =
      { "*": `* as ${local}`, default: local }[name] ?? `{ ${name === local ? name : `${name} as ${local}`} }`;
    return `import ${binding} from ${printValue(specifier)};`;
  });
  const sections = [
    ['import { DataSource, type DataSourceOptions } from "typeorm";', ...imports],
    ...Object.entries(HELPERS).map(([name, text]) =>
      rewriter.helpers.has(name as keyof typeof HELPERS) ? [text] : [],
    ),
    preamble,
    [
      ...(connection
        ? [`// For revgraph. Keep it in step with the options in ${sources.short(connection.path)}.`]
        : []),
      "export default new DataSource({",
      ...body.map((it) => `  ${it}`),
      "} as DataSourceOptions);",
    ],
  ];
  const text = `${sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join("\n"))
    .join("\n\n")}\n`;
  return { path, text, todo, isIncomplete: missing.length > 0, variables: [...rewriter.variables] };
}

/** The file that dotenv is told to read, beside the options. */
function dotenvPath(values: Values, options: Value | undefined): Value | undefined {
  const file = options && values.follow(options).file;
  return file?.nodes
    .map((node) => {
      if (node.type !== "CallExpression" || !node.arguments[0]) return undefined;
      const origin = importOf(file, node.callee.type === "MemberExpression" ? node.callee.object : node.callee);
      return origin?.specifier === "dotenv" ? values.member({ file, node: node.arguments[0] }, "path") : undefined;
    })
    .find(Boolean);
}

function isInstalled(specifier: string, from: string): boolean {
  return (createRequire(from).resolve.paths(specifier) ?? []).some((folder) => existsSync(join(folder, specifier)));
}
