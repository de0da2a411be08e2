import { randomBytes } from "node:crypto";
import { withDatabase, type Address } from "./connection/address";
import { connect, type ConnectOptions } from "./connection/connect";
import { textRows, type Connection } from "./connection/connection";
import { isUserSchema } from "./sql/catalog-snippets";
import { RESET_SESSION } from "./sql/transaction";

/** A throwaway database: embedded and in memory, or made on a server for the occasion. */
export class ScratchDatabase {
  private readonly name = `revgraph_scratch_${randomBytes(6).toString("hex")}`;
  private admin?: Connection;
  private current?: Connection;

  constructor(
    private readonly address: Address,
    private readonly options: ConnectOptions,
  ) {}

  /** A connection to it, with nothing in it. */
  async empty(): Promise<Connection> {
    if (this.address.kind === "embedded") {
      if (this.current && !this.current.isLost) await dropEverything(this.current);
      else this.current = await connect(this.address, this.options);
      return this.current;
    }
    this.admin ??= await connect(this.address);
    await this.drop();
    await this.admin.send({ sql: `CREATE DATABASE ${this.name} TEMPLATE template0` });
    this.current = await connect(withDatabase(this.address.config, this.name));
    return this.current;
  }

  async dispose(): Promise<void> {
    try {
      await this.drop();
    } finally {
      await this.admin?.close();
    }
  }

  private async drop(): Promise<void> {
    await this.current?.close();
    await this.admin?.send({ sql: `DROP DATABASE IF EXISTS ${this.name} WITH (FORCE)` });
  }
}

/** Much faster than a new embedded database. Tables go in groups, since one transaction can lock only so many. */
async function dropEverything(connection: Connection): Promise<void> {
  const run = async (select: string): Promise<void> => {
    for (const [sql] of await textRows(connection, select)) await connection.send({ sql: sql as string });
  };
  await connection.send({ sql: `${RESET_SESSION}; DISCARD TEMP; DEALLOCATE ALL` });
  await run(
    "SELECT format('DROP EVENT TRIGGER %I', evtname) FROM pg_event_trigger UNION ALL SELECT format('DROP PUBLICATION %I', pubname) FROM pg_publication",
  );
  await run(
    "SELECT format('DROP EXTENSION IF EXISTS %I CASCADE', extname) FROM pg_extension WHERE extname <> 'plpgsql'",
  );
  await run(`SELECT format('DROP TABLE IF EXISTS %s CASCADE', string_agg(name, ', ')) FROM (
    SELECT oid::regclass::text AS name, row_number() OVER () / 100 AS batch FROM pg_class WHERE relkind = 'r' AND oid >= 16384) tables GROUP BY batch`);
  await run(`SELECT format('DROP SCHEMA %I CASCADE', nspname) FROM pg_namespace n WHERE ${isUserSchema("n")}`);
  await run("SELECT format('DROP OWNED BY %1$I; DROP ROLE %1$I', rolname) FROM pg_roles WHERE oid >= 16384");
  await connection.send({
    sql: "DELETE FROM pg_default_acl; CREATE SCHEMA public; GRANT USAGE ON SCHEMA public TO PUBLIC",
  });
}

/** A rollback leaves sequences where they are. This gives the SQL that puts them back. */
export async function sequencePositions(connection: Connection): Promise<string> {
  const rows = await textRows(
    connection,
    `SELECT format('SELECT setval(%s, %s, %L)', seqrelid, coalesce(pg_sequence_last_value(seqrelid), seqstart), pg_sequence_last_value(seqrelid) IS NOT NULL) FROM pg_sequence`,
  );
  return rows.join(";");
}
