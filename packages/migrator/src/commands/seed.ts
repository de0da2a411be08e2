import { existsSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { displayPath, messageOf, RevgraphError } from "@revgraph/core";
import { databaseErrorIn, type Session } from "@revgraph/database";
import type { EntityManager } from "typeorm";
import type { Context } from "../context";
import { interrupted, statementDetails } from "../errors";
import { runnerOn } from "../op/query-runner";
import type { Args } from "../run/call-revision";
import { requireUpToDate } from "../run/standing";
import { answeringForStrays } from "../run/strays";

/** What the seed file exports, as its default or as `seed`. */
export type Seed = (
  manager: EntityManager,
  context: { readonly args: Readonly<Record<string, string | undefined>> },
) => unknown;

export async function seed(context: Context, { args = {} }: { args?: Args }): Promise<{ seed: string }> {
  const { project } = context;
  const { seed: path } = project.settings;
  if (path === undefined || !existsSync(path)) {
    const problem = path === undefined ? "no seed is named" : `there is no seed file ${displayPath(path)}`;
    throw new RevgraphError(
      "settings",
      `${problem}\nSet seed to a file with: export default async function (manager: EntityManager) { ... }`,
    );
  }
  await project.entities();
  requireUpToDate(project.readGraph(), await context.state(), "the seed");
  const exported = await project.application.load(path);
  const run = [exported, exported.default, exported.seed].find((it) => typeof it === "function") as Seed | undefined;
  if (!run)
    throw new RevgraphError(
      "settings",
      `${displayPath(path)} exports no seed\nWrite: export default async function (manager: EntityManager) { ... }`,
    );

  const dataSource = await project.application.instance({ withSubscribers: true });
  // A seed is not written to be called twice, as a revision is.
  const runner = (await context.database()).runner({ ...context.limits, lockRetries: 0 });
  const sow = async (session: Session): Promise<void> => {
    context.project.working("running the seed");
    await answeringForStrays(async () => {
      await run(runnerOn(dataSource, session).manager, { args });
      await nextTurn();
    });
    session.finish();
  };
  try {
    await runner.commit([{ run: sow }]);
    return { seed: path };
  } catch (error) {
    if (context.signal?.aborted) throw interrupted();
    const database = databaseErrorIn(error);
    const place = project.application.loader.placeOf(error) ?? displayPath(path);
    const lines = [
      `the seed failed: ${messageOf(error)}`,
      `  at ${place}`,
      ...(database ? statementDetails(database) : []),
      database?.isInDoubt ? "It was being committed. Look whether its rows are there." : "It was rolled back.",
    ];
    throw new RevgraphError("seed-failed", lines.join("\n"), { cause: error });
  } finally {
    await runner.close();
  }
}
