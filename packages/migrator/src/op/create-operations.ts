import { setImmediate as nextTurn } from "node:timers/promises";
import type { Blame, Session } from "@revgraph/database";
import { labelOf, showName, type ObjectName, type ObjectRef } from "@revgraph/schema-diff";
import type { DataSource, QueryRunner } from "typeorm";
import { backend } from "../backend";
import type { Context } from "../context";
import { CallOrder } from "./call-order";
import { CallTracker } from "./call-tracker";
import { dataOperations } from "./data-operations";
import { objectOperations } from "./object-operations";
import { ormOperations } from "./orm-operations";
import { runnerOn, tracked } from "./query-runner";
import { schemaOperations } from "./schema-operations";
import type { Operations } from "./types";

interface WatchedOperations {
  readonly op: Operations;
  readonly calls: CallTracker;
  /** Throws if the revision has left something half done. */
  requireComplete(): Promise<void>;
}

/**
 * @param imported set for a TypeORM migration, whose queries count without `await`, as they did under TypeORM. Its
 * `dataSource` is the one behind `op.queryRunner`, in place of a bare one.
 */
export function createOperations(
  context: Context,
  session: Session,
  args: Operations["args"],
  imported?: { readonly dataSource?: DataSource },
): WatchedOperations {
  const { application } = context.project;
  const calls = new CallTracker();
  const awayViews = new Map<string, ObjectName>();
  const awayObjects = new Set<ObjectRef>();
  const order = new CallOrder();
  let queryRunner: QueryRunner | undefined;
  let usesOrm = false;
  /** Of the call that is starting. */
  let blame: Blame | undefined;
  function connect(source: DataSource): QueryRunner {
    usesOrm = true;
    if (!imported) return runnerOn(source, session, (send) => (calls.requireInTime(), send()));
    return tracked(
      runnerOn(source, session, (send) => calls.track(undefined, send)),
      calls,
    );
  }
  const methods = Object.entries({
    ...dataOperations(session, context),
    ...schemaOperations(session, awayViews, () => blame),
    ...objectOperations(session, awayObjects, (work, then) => order.holdBack(work, then)),
    ...ormOperations(session, application, connect),
  });
  const op = {
    args,
    tenant: context.tenant,
    get queryRunner() {
      return (queryRunner ??= connect(
        imported?.dataSource ?? new application.typeorm.DataSource(backend.typeormOptions()),
      ));
    },
  } as Operations;
  for (const [name, method] of methods)
    Reflect.set(op, name, (...values: unknown[]) =>
      calls.track(name, (own) =>
        order.start(() => {
          blame = own;
          return Reflect.apply(method, undefined, values);
        }),
      ),
    );

  return {
    op,
    calls,
    async requireComplete() {
      // A call of TypeORM that was not awaited needs a moment to reach the database.
      if (usesOrm) await nextTurn();
      if (imported) await calls.awaitAll();
      else calls.requireAllAwaited();
      await session.flush?.();
      const [away] = [
        ...[...awayViews.values()].map((name) => `view ${showName(name)}`),
        ...[...awayObjects].map(labelOf),
      ];
      if (away) throw new Error(`it drops the ${away} temporarily, and does not create it again`);
    },
  };
}
