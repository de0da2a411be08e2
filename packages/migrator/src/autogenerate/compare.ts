import { setImmediate as nextTurn } from "node:timers/promises";
import { displayPath, type RevisionGraph } from "@revgraph/core";
import type { Database } from "@revgraph/database";
import {
  extensionsOf,
  entitySchema,
  likelyRenames,
  matchSchemas,
  narrowToScope,
  objectFilter,
  Oracle,
  parseRenames,
  planChanges,
  subtractDrift,
  type Declaration,
  type EntitySchema,
  type KnownDifference,
  type Matching,
  type ObjectComparison,
  type Plan,
  type Rename,
  type RenameCandidate,
  type Schema,
  type Scope,
} from "@revgraph/schema-diff";
import type { DataSource } from "typeorm";
import type { Context } from "../context";
import { ObjectComparer } from "../objects/comparison";
import type { DeclarationChanges } from "../objects/recorded";
import { bookkeeping } from "../project/bookkeeping";
import type { Project } from "../project/project";
import type { ResolvedSettings } from "../project/settings";
import { DriftFile } from "./drift-file";
import { lookupRows } from "./lookups";
import { goOnline } from "./online";

export interface CompareOptions {
  /** Every difference counts as known, so that all can be recorded. */
  readonly allowsAll?: boolean;
  readonly rename?: readonly string[];
  /** Whether there is anyone to ask. */
  readonly asks?: boolean;
  /** Given when a revision is to be written: whether it is to be online where a step would block. */
  readonly online?: boolean;
}

export interface Comparison extends Plan {
  /** The differences that were left out, since the team lives with them. */
  readonly known: readonly KnownDifference[];
  /** What the history does not say yet about the declared objects. */
  readonly header?: DeclarationChanges;
  readonly isOnline?: boolean;
}

/** The changes that would make the database match the entities, the declared objects and the lookup rows. It leaves no trace. */
export async function compare(
  context: Context,
  graph: RevisionGraph,
  database: Database,
  options: CompareOptions = {},
): Promise<Comparison> {
  const { project } = context;
  const { allowsAll = false } = options;
  const drift = new DriftFile(context);
  const recorded = allowsAll ? new Set<string>() : drift.read();
  const { settings } = project;
  // The server reads its catalog while this process loads the entities.
  const [{ schema, defaultSchema, objects: stored }, dataSource] = await Promise.all([
    settings.objects.length > 0 ? database.catalog.reflectWithObjects() : database.catalog.reflect(),
    nextTurn().then(() => (hasEntities(settings) ? project.entities() : undefined)),
  ]);
  const dataSourceOptions = dataSource && (await project.application.exactOptions());
  const entities = dataSource ? entitySchema(dataSource, defaultSchema, dataSourceOptions) : NO_ENTITIES;
  warnOfGuessedTypes(context);
  context.working("comparing the entities with the schema");
  const declared =
    stored &&
    (await ObjectComparer.open(context, graph, database, { stored, current: schema, entities, defaultSchema }));
  const { current = schema, desired = entities } = declared?.objects ?? {};
  const used = schemasOf(desired, dataSource, defaultSchema);
  const chosen = context.isFenced ? [defaultSchema] : settings.schemas;
  const schemas = dataSource ? (chosen ?? [...used, ...schemasInHistory(project, graph)]) : [];
  for (const name of schemasOf(desired, undefined, defaultSchema).filter((it) => !schemas.includes(it))) {
    const why = context.isFenced ? "is no tenant's" : "the schemas setting leaves out";
    context.warn(`Entities use the schema ${name}, which ${why}, so they are not compared.`);
  }
  const filter = await objectFilter(project.settings.ignore, project.settings.include);
  const scope = narrowToScope(current, desired, {
    defaultSchema,
    schemas,
    filter,
    isBookkeeping: bookkeeping(dataSourceOptions, graph),
    renames: options.rename,
  });
  const oracle = new Oracle();
  const isKnown = (line: string): boolean => allowsAll || recorded.has(line);
  const { matching, known: knownOfEntities } = await settleRenames(context, scope, options, async (renames) => {
    const { scope: rest, known } =
      allowsAll || recorded.size > 0
        ? await subtractDrift(scope, renames, isKnown, oracle, database.catalog)
        : { scope, known: [] };
    return { matching: matchSchemas(rest, renames), known };
  });
  const lookups = dataSource ? await lookupRows(context, dataSource, matching, database.rows) : [];
  const planWith = (objects?: ObjectComparison): Promise<Plan> =>
    oracle.settle(() => planChanges(matching, oracle, lookups, objects), database.catalog);
  // The server compares the objects while this process compares the entities.
  const [objects, ofEntities] = await Promise.all([
    declared?.compare(matching, isKnown),
    nextTurn().then(() => planWith()),
  ]);
  const known = [...knownOfEntities, ...(objects?.known ?? [])];
  const plan =
    objects && (!objects.isAllThere || ofEntities.changes[0]) ? await planWith(objects.comparison) : ofEntities;
  warnOfMissingExtensions(context, scope, declared?.objects.declarations);
  for (const notice of [...desired.notices, ...plan.notices]) context.warn(notice);
  if (!allowsAll) drift.advise(recorded, known, plan.changes, graph);
  const online =
    options.online === undefined ? undefined : await goOnline(context, database, plan, scope.current, options.online);
  return { ...plan, ...online, known, header: objects?.header };
}

const NO_ENTITIES: EntitySchema = {
  ...{ schemas: [], extensions: [], enums: [], tables: [], views: [], notices: [] },
  unsynchronized: { relations: [], indexes: [], enums: [] },
};

/** Without `objects` there is nothing else to compare, and asking for the entities says what is missing. */
export function hasEntities({ dataSource, objects }: ResolvedSettings): boolean {
  return dataSource !== undefined || objects.length === 0;
}

export function hasDeclarations({ dataSource, objects }: ResolvedSettings): boolean {
  return dataSource !== undefined || objects.length > 0;
}

export function schemasInHistory(project: Project, graph: RevisionGraph, ids = graph.order): string[] {
  return graph.withoutShortcuts(ids).flatMap((id) => {
    const revision = graph.get(id);
    return project.factsOf(revision).schemas.filter((name) => !revision.unmappedSchemas?.includes(name));
  });
}

/** The schemas that the entities are in, and given the data source, its default one. */
export function schemasOf(
  { tables, views, enums }: Schema,
  dataSource: DataSource | undefined,
  defaultSchema: string,
): string[] {
  const own = dataSource && ((dataSource.options as { schema?: string }).schema || defaultSchema);
  return [
    ...new Set([
      ...(own ? [own] : []),
      ...[...tables, ...views, ...enums].map(({ name }) => name.schema ?? defaultSchema),
    ]),
  ];
}

function warnOfMissingExtensions(
  context: Context,
  { current, desired }: Scope,
  declarations: readonly Declaration[] = [],
): void {
  const there = [
    ...current.extensions,
    ...desired.extensions,
    ...declarations.flatMap(({ ref }) => (ref.kind === "extension" ? ref.name : [])),
  ];
  const needed = new Set(desired.tables.flatMap(({ columns }) => columns.flatMap(extensionsOf)));
  for (const name of [...needed].filter((it) => !there.includes(it)))
    context.warn(
      `The entities need the extension ${name}, which is missing and which revgraph is told not to install. Have it installed before the upgrade.`,
    );
}

function warnOfGuessedTypes(context: Context): void {
  const { compiler, modules } = context.project.application.loader;
  // Only a column with no type of its own, in a file that imports others, can come out differently.
  const doubtful = compiler.guessed.find(
    (path) =>
      /Column\((?!\s*["'])(?![^)]*\btype\b)/.test(modules.get(path)?.source ?? "") &&
      /from\s+["'](?!typeorm)/.test(modules.get(path)?.source ?? ""),
  );
  if (doubtful === undefined) return;
  context.warn(
    `${displayPath(doubtful)} was compiled by itself, so a column whose type is an imported enum or alias may come out wrong. ` +
      'Install typescript, and set "experimentalDecorators" and "emitDecoratorMetadata" in tsconfig.json.',
  );
}

/** A rename is never guessed: it is declared, or confirmed, or written as a drop and an add with a warning. */
async function settleRenames<Match extends { readonly matching: Matching }>(
  context: Context,
  scope: Scope,
  { rename = [], asks = false }: CompareOptions,
  matchWith: (renames: readonly Rename[]) => Promise<Match>,
): Promise<Match> {
  const renames = parseRenames(rename, scope);
  const { questioner } = context.listeners;
  const declined = new Set<string>();
  for (;;) {
    const match = await matchWith(renames);
    const candidates = likelyRenames(match.matching).filter(({ flag }) => !declined.has(flag));
    const [next] = candidates;
    if (!next || !asks || !questioner?.isRename) {
      warnOfRenames(context, candidates);
      return match;
    }
    if (await questioner.isRename({ kind: next.rename.kind, from: next.from, to: next.to })) renames.push(next.rename);
    else declined.add(next.flag);
  }
}

function warnOfRenames(context: Context, candidates: readonly RenameCandidate[]): void {
  const taken = new Set<string>();
  const likeliest = candidates.filter(
    ({ from, to }) => !taken.has(`<${from}`) && !taken.has(`>${to}`) && taken.add(`<${from}`).add(`>${to}`),
  );
  const flags = likeliest.map(
    ({ flag }) => `--rename ${/^[\w.=-]+$/.test(flag) ? flag : `'${flag.replaceAll("'", `'\\''`)}'`}`,
  );
  const [first, second] = likeliest;
  if (!first) return;
  context.warn(
    second
      ? `In each of these pairs, one is dropped and the other added. For each that is a rename, autogenerate with its flag:\n  ${flags.join("\n  ")}`
      : `The ${first.rename.kind} ${first.from} is dropped and ${first.to} is added. If that is a rename, autogenerate with ${flags[0]}`,
  );
}
