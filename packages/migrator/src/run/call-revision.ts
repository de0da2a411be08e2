import { displayPath, isInside, RevgraphError, type Revision } from "@revgraph/core";
import type { Direction, Recording, Session } from "@revgraph/database";
import type { LoadedModule } from "@revgraph/loader";
import type { DataSource } from "typeorm";
import type { Context } from "../context";
import { createOperations } from "../op/create-operations";
import type { Operations } from "../op/types";
import { withoutConnecting } from "../project/inert-data-sources";
import { label, RevisionFailure } from "./revision-failure";
import { answeringForStrays } from "./strays";

export type Args = Readonly<Record<string, string>>;

/** Only words a warning. */
const DECLARES_ENTITIES = /@(View|Child)?Entity\(|\.(View|Child)?Entity\)?\(|new [\w.]*(EntitySchema|DataSource)\b/;

/** One for each command, however many migrations were imported. */
const applications = new WeakMap<Context, DataSource>();

/** Loads a revision, so that a broken file is found before anything runs. */
export async function loadRevision(context: Context, revision: Revision, direction: Direction): Promise<LoadedModule> {
  const load = (): Promise<LoadedModule> =>
    context.project.loaderFor(revision).loadText(revision.path, revision.source, "revision-file");
  const module = await (revision.typeormMigration === undefined ? load() : withoutConnecting(revision.path, load));
  if (module.exports.needsDataSource) await applicationDataSource(context, revision, true);
  if (typeof module.exports[direction] !== "function") {
    throw new RevgraphError(
      "revision-file",
      `${displayPath(revision.path)}: \`${direction}\` is not a function\nWrite: export async function ${direction}(op: Operations): Promise<void> {}`,
    );
  }
  warnOfEntityImports(context, revision, module);
  return module;
}

/** Calls a revision's function with an `op` that works on the session. Whatever goes wrong is a RevisionFailure. */
export async function callRevision(
  context: Context,
  revision: Revision,
  direction: Direction,
  session: Session,
  args: Args,
): Promise<void> {
  const { project } = context;
  if (session.lookAhead) await requireOnlineForms(context, revision, direction, session.lookAhead(), args);
  const module = await loadRevision(context, revision, direction);
  const imported =
    revision.typeormMigration === undefined
      ? undefined
      : { dataSource: await applicationDataSource(context, revision, false) };
  // The callback's calls may come after a timer, when it is too late to refuse the revision.
  const loopLine = project.factsOf(revision).unawaitedLoop[direction];
  if (loopLine !== undefined) {
    const error = new Error("forEach does not wait for an async function. Use for...of");
    throw new RevisionFailure(
      revision,
      direction,
      error,
      error.message,
      () => `${displayPath(revision.path)}:${loopLine}`,
    );
  }
  const { tracer } = context;
  const { op, calls, requireComplete } = createOperations(context, tracer?.follow(session) ?? session, args, imported);
  try {
    await answeringForStrays(async () => {
      await (module.exports[direction] as (op: Operations) => unknown)(tracer?.follow(op) ?? op);
      await requireComplete();
    });
    session.finish();
    calls.onLateCall = () => {
      const problem = `revision ${label(revision)} called the database after its ${direction} had returned, and that call was not run`;
      const remedy =
        "Put `await` before each call. If `revgraph current` shows that revision as done, do what is missing in a new one.";
      return (context.lateCall ??= new RevgraphError("revision-failed", `${problem}\n${remedy}`));
    };
  } catch (thrown) {
    const error = calls.belatedFailure ?? thrown;
    const loader = project.loaderFor(revision);
    const place = (): string | undefined =>
      loader.placeOf((error as Error | undefined)?.cause) ??
      loader.placeOf(calls.callOf(error)?.site) ??
      loader.placeOf(error);
    throw new RevisionFailure(revision, direction, error, calls.describe(error), place);
  } finally {
    warnOfEntityImports(context, revision, module);
  }
}

/** Goes through an online revision without running it. Any other failure is left for the run itself to meet. */
export async function requireOnlineForms(
  context: Context,
  revision: Revision,
  direction: Direction,
  recording: Recording,
  args: Args,
): Promise<void> {
  try {
    await callRevision(context, revision, direction, recording, args);
  } catch (error) {
    if (recording.isRefused && error instanceof RevisionFailure) throw Object.assign(error, { isForeseen: true });
  }
}

/** A TypeORM migration may use the application's naming strategy, table prefix and entities. */
async function applicationDataSource(
  context: Context,
  { id }: Revision,
  isNeeded: boolean,
): Promise<DataSource | undefined> {
  const { project } = context;
  if (project.settings.dataSource === undefined && !isNeeded) return undefined;
  try {
    if (!applications.has(context)) applications.set(context, await project.application.instance());
    return applications.get(context);
  } catch (error) {
    if (!(error instanceof RevgraphError)) throw error;
    if (isNeeded)
      throw new RevgraphError(
        error.code,
        `revision ${id} uses the data source's entities or naming: ${error.message}`,
        { cause: error },
      );
    context.warn(`The imported TypeORM migrations run without the data source: ${error.message.split("\n")[0]}`);
    return undefined;
  }
}

function warnOfEntityImports(context: Context, revision: Revision, module: LoadedModule): void {
  if (module.children.size === 0 || revision.typeormMigration !== undefined) return;
  const reached = new Set(module.children);
  for (const { children } of reached) for (const child of children) reached.add(child);
  const culprit = [...reached].find(
    ({ path, source }) => !isInside(path, context.project.settings.revisions) && DECLARES_ENTITIES.test(source),
  );
  if (!culprit) return;
  context.warn(
    `Revision ${revision.id} imports the application's entities (${displayPath(culprit.path)}). They will change, and the revision ` +
      "will then break on any database that has yet to run it. Declare entities inside the revision and use op.orm, or use op.automap.",
  );
}
