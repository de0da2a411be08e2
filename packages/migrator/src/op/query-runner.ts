import { types } from "node:util";
import type { Session } from "@revgraph/database";
import type { DataSource, QueryRunner } from "typeorm";
import type { CallTracker } from "./call-tracker";

/**
 * A QueryRunner whose every statement goes through the revision's session, as do those of any other runner of its DataSource.
 * @param around is given each statement to send
 */
export function runnerOn(
  dataSource: DataSource,
  session: Session,
  around: (send: () => Promise<unknown>) => Promise<unknown> = (send) => send(),
): QueryRunner {
  const { driver, options: dataSourceOptions } = dataSource;
  const client = {
    on() {},
    removeListener() {},
    async query(sql: string, params?: unknown[]): Promise<unknown> {
      if (typeof sql !== "string")
        throw new TypeError("a revision cannot stream rows. Use op.backfill, or a cursor through op.query");
      return around(async () => {
        const results = await session.run({ sql, params, wants: "whatever it returns", dataSourceOptions });
        return results.length > 1 ? results : (results[0] ?? { rows: [] });
      });
    },
  };
  const obtain = async (): Promise<unknown[]> => [client, () => {}];
  const { version, database, schema } = session.server;
  const runner = (): QueryRunner => {
    const created = Object.getPrototypeOf(driver).createQueryRunner.call(driver, "master") as QueryRunner;
    if (session.requireRows) withholdCounts(created, session);
    // Told that a transaction is open, TypeORM nests its own as savepoints.
    return session.isTransactional
      ? Object.assign(created, { isTransactionActive: true, transactionDepth: 1 })
      : created;
  };
  Object.assign(driver, {
    obtainMasterConnection: obtain,
    obtainSlaveConnection: obtain,
    createQueryRunner: runner,
    isGeneratedColumnsSupported: true,
    version,
    database,
    searchSchema: schema,
    schema: (dataSource.options as { schema?: string }).schema ?? schema,
  });
  // The data source may hold the compiled copy of a class whose source a migration imports.
  const { findMetadata } = Object.getPrototypeOf(dataSource) as { findMetadata(target: unknown): unknown };
  const byClassOrName = (target: unknown): unknown =>
    findMetadata.call(dataSource, target) ??
    (typeof target === "function" ? findMetadata.call(dataSource, target.name) : undefined);
  return Object.assign(dataSource, { isInitialized: true, findMetadata: byClassOrName }).createQueryRunner();
}

/** The runner, or its manager, with each call followed: a failed one then has its line, and cannot go unnoticed. */
export function tracked<Target extends object>(target: Target, calls: CallTracker): Target {
  return new Proxy(target, {
    get(_, key) {
      const value: unknown = Reflect.get(target, key);
      if (key === "manager") return tracked(value as object, calls);
      if (typeof value !== "function" || key === "constructor") return value;
      return (...values: unknown[]): unknown => {
        calls.requireInTime();
        const result: unknown = Reflect.apply(value, target, values);
        return types.isPromise(result) ? calls.track(undefined, () => result) : result;
      };
    },
  });
}

/** With no database there is no count of rows, and a revision that looks at one must not go on as if there were. */
function withholdCounts(runner: QueryRunner, session: Session): void {
  const query = runner.query.bind(runner) as (sql: string, ...rest: unknown[]) => Promise<unknown>;
  const withheld = async (sql: string, ...rest: unknown[]): Promise<unknown> => {
    const result = (await query(sql, ...rest)) as { affected?: unknown; 1?: unknown };
    if (!Number.isNaN(result.affected ?? result[1])) return result;
    return new Proxy(
      {},
      {
        get: (_, key) =>
          key === "then" ? undefined : session.requireRows?.(`the result of ${sql.trim().slice(0, 80)}`),
      },
    );
  };
  Object.assign(runner, { query: withheld });
}
