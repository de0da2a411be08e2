import { displayPath, RevgraphError, type Revision } from "@revgraph/core";
import type { DataSource } from "typeorm";
import type { Direction } from "../backend";
import type { Context } from "../context";
import { isInside } from "../loader/ancestors";
import type { LoadedModule } from "../loader/module-loader";
import { createOperations } from "../op/create-operations";
import type { Operations } from "../op/types";
import { withoutConnecting } from "../project/inert-data-sources";
import { RevisionFailure } from "./revision-failure";
import type { Session } from "./session";

export type Args = Readonly<Record<string, string>>;

const DECLARES_ENTITIES = /@(View|Child)?Entity\(|\.(View|Child)?Entity\)?\(|new [\w.]*(EntitySchema|DataSource)\b/;

/** One for each command, however many migrations were imported. */
const applications = new WeakMap<Context, DataSource>();

/** Loads a revision, so that a broken file is found before anything runs. */
export async function loadRevision(context: Context, revision: Revision, direction: Direction): Promise<LoadedModule> {
  const load = (): Promise<LoadedModule> => context.project.loaderFor(revision).loadRevision(revision);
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
export async function executeRevision(
  context: Context,
  revision: Revision,
  direction: Direction,
  session: Session,
  args: Args,
): Promise<void> {
  const { project } = context;
  const module = await loadRevision(context, revision, direction);
  const application =
    revision.typeormMigration === undefined ? undefined : await applicationDataSource(context, revision, false);
  const { op, calls, requireComplete } = createOperations(context, session, args, application);
  try {
    await (module.exports[direction] as (op: Operations) => unknown)(op);
    await requireComplete();
    // Its calls may be yet to come, after a timer, when it is too late to refuse them.
    if (/\.forEach\(\s*async\b/.test(revision.source))
      throw new Error("forEach does not wait for an async function. Use for...of");
    session.finish();
  } catch (error) {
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
