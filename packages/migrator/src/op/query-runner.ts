import type { DataSource, QueryRunner } from "typeorm";
import type { Session } from "../run/session";

/** A QueryRunner whose every statement goes through the revision's session, as do those of any other runner of its DataSource. */
export function runnerOn(dataSource: DataSource, session: Session): QueryRunner {
  const { driver } = dataSource;
  const client = {
    on() {},
    removeListener() {},
    async query(sql: string, params?: unknown[]): Promise<unknown> {
      if (typeof sql !== "string")
        throw new TypeError("a revision cannot stream rows. Use op.backfill, or a cursor through op.query");
      const results = await session.run({ sql, params }, "whatever it returns");
      return results.length > 1 ? results : (results[0] ?? { rows: [] });
    },
  };
  const obtain = async (): Promise<unknown[]> => [client, () => {}];
  const { version, database, schema } = session.server;
  const runner = (): QueryRunner => {
    const created = Object.getPrototypeOf(driver).createQueryRunner.call(driver, "master") as QueryRunner;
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
  return Object.assign(dataSource, { isInitialized: true }).createQueryRunner();
}
