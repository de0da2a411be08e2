import { existsSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { displayPath, RevgraphError } from "@revgraph/core";
import type { EntityManager } from "typeorm";
import { COMMIT } from "../backend";
import type { Context } from "../context";
import { databaseErrorIn, interrupted, messageOf, statementDetails } from "../errors";
import { runnerOn } from "../op/query-runner";
import type { Args } from "../run/execute-revision";
import { requireUpToDate } from "../run/standing";
import { TransactionSession } from "../run/transaction-session";
import { Transactions } from "../run/transactions";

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
  const store = await context.store();
  requireUpToDate(project.readGraph(), await store.read(), "the seed");
  const exported = await project.application.load(path);
  const run = [exported, exported.default, exported.seed].find((it) => typeof it === "function") as Seed | undefined;
  if (!run)
    throw new RevgraphError(
      "settings",
      `${displayPath(path)} exports no seed\nWrite: export default async function (manager: EntityManager) { ... }`,
    );

  const transactions = new Transactions(context, store.connection, store.isPooled);
  const session = new TransactionSession(store.connection, false);
  const { manager } = runnerOn(await project.application.instance({ withSubscribers: true }), session);
  try {
    await transactions.begin();
    await transactions.supervise(async () => void (await run(manager, { args })));
    await nextTurn();
    session.finish();
    await store.connection.send({ sql: COMMIT });
    return { seed: path };
  } catch (error) {
    session.close();
    await transactions.abandon();
    if (context.signal?.aborted) throw interrupted();
    const database = databaseErrorIn(error);
    const place = project.application.loader.placeOf(error) ?? displayPath(path);
    const lines = [
      `the seed failed: ${messageOf(error)}`,
      `  at ${place}`,
      ...(database ? statementDetails(database) : []),
      "It was rolled back.",
    ];
    throw new RevgraphError("seed-failed", lines.join("\n"), { cause: error });
  } finally {
    session.close();
    await transactions.monitor.stop();
  }
}
