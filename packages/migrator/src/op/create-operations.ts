import { setImmediate as nextTurn } from "node:timers/promises";
import { showName, type ObjectName } from "@revgraph/schema-diff";
import type { DataSource, QueryRunner } from "typeorm";
import { loadDriver } from "../backend";
import type { Context } from "../context";
import type { Session } from "../run/session";
import { CallTracker } from "./call-tracker";
import { dataOperations } from "./data-operations";
import { ormOperations } from "./orm-operations";
import { runnerOn } from "./query-runner";
import { schemaOperations } from "./schema-operations";
import type { Operations } from "./types";

interface WatchedOperations {
  readonly op: Operations;
  readonly calls: CallTracker;
  /** Throws if the revision has left something half done. */
  requireComplete(): Promise<void>;
}

/** @param dataSource the one behind `op.queryRunner`, if it is not to be a bare one */
export function createOperations(
  context: Context,
  session: Session,
  args: Operations["args"],
  dataSource?: DataSource,
): WatchedOperations {
  const { application } = context.project;
  const calls = new CallTracker();
  const awayViews = new Map<string, ObjectName>();
  const data = dataOperations(session, (event) => context.emit(event));
  let others: object[] | undefined;
  let queryRunner: QueryRunner | undefined;
  let usesOrm = false;

  /** Made on demand: most revisions use one or two of the forty. */
  function member(name: string): unknown {
    if (name === "args") return args;
    usesOrm ||= name === "queryRunner" || name === "orm" || name === "automap";
    if (name === "queryRunner") {
      dataSource ??= new application.typeorm.DataSource({ type: "postgres", driver: loadDriver() });
      return (queryRunner ??= runnerOn(dataSource, session));
    }
    const groups = Object.hasOwn(data, name)
      ? [data]
      : (others ??= [schemaOperations(session, awayViews), ormOperations(session, application)]);
    const group = groups.find((it) => Object.hasOwn(it, name));
    return group && ((...values: unknown[]) => calls.track(name, () => Reflect.get(group, name)(...values)));
  }

  return {
    op: new Proxy({}, { get: (_, name: string) => member(name) }) as Operations,
    calls,
    async requireComplete() {
      // A call of TypeORM that was not awaited needs a moment to reach the database.
      if (usesOrm) await nextTurn();
      calls.requireAllAwaited();
      const [away] = awayViews.values();
      if (away) throw new Error(`it drops the view ${showName(away)} temporarily, and does not create it again`);
    },
  };
}
