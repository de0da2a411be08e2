import { randomBytes } from "node:crypto";
import type { Database, Host, ScratchSpace } from "@revgraph/database";
import { addressOfUrl, withDatabase, type Address } from "./connection/address";
import { connect } from "./connection/connect";
import { textRows, type Connection } from "./connection/connection";
import { databaseOn } from "./database";
import { adoptingSql } from "./session/conventions";
import { Link } from "./session/link";
import { FIRST_OID, isUserSchema } from "./sql/catalog-snippets";
import { ident } from "./sql/quote";

/** Throwaway databases: embedded and in memory, or made on a server for the occasion. */
export class ScratchDatabases implements ScratchSpace {
  private readonly name = `revgraph_scratch_${randomBytes(6).toString("hex")}`;
  private readonly server?: Address & { kind: "server" };
  private current?: Link;
  private isMade = false;

  constructor(
    url: string | undefined,
    private readonly host: Host,
  ) {
    const address = url === undefined ? undefined : addressOfUrl(url);
    if (address?.kind === "server") this.server = address;
  }

  async empty(defaultSchema?: string, conventions?: readonly string[]): Promise<Database> {
    const link = await this.emptyLink();
    if (defaultSchema !== undefined && defaultSchema !== "public")
      await link.prepare(`CREATE SCHEMA ${ident(defaultSchema)}; SET search_path = ${ident(defaultSchema)}`);
    if (conventions) await link.prepare(adoptingSql(conventions));
    // Under a name that nothing else has, a value that holds it is known to come of current_database().
    if (conventions && !this.server)
      await link.prepare(`UPDATE pg_database SET datname = '${this.name}' WHERE datname = current_database()`);
    return databaseOn(link);
  }

  private async emptyLink(): Promise<Link> {
    const kept = this.server ? undefined : await this.current?.connection();
    if (this.current && kept?.isLost === false) {
      await dropEverything(kept);
      return this.current;
    }
    await this.dispose();
    await this.administer(`CREATE DATABASE ${this.name} TEMPLATE template0`);
    this.isMade = true;
    // What the revisions warn of here, they warn of again when they really run.
    const { signal, secrets } = this.host;
    const host = { signal, secrets, note: (message: string) => this.host.note(message), warn() {} };
    this.current = await Link.open(
      this.server ? withDatabase(this.server.config, this.name) : { kind: "embedded" },
      host,
    );
    this.current.makesRoles = !this.server;
    return this.current;
  }

  async dispose(): Promise<void> {
    await this.current?.close();
    if (this.isMade) await this.administer(`DROP DATABASE IF EXISTS ${this.name} WITH (FORCE)`);
    this.isMade = false;
  }

  /** On a connection of its own, which no signal stops and no idle timeout can have closed. */
  private async administer(sql: string): Promise<void> {
    if (!this.server) return;
    const connection = await connect(this.server, { secrets: this.host.secrets, note() {}, warn() {} });
    await connection.send({ sql }).finally(() => connection.close());
  }
}

/** Much faster than a new embedded database. Tables go in groups, since one transaction can lock only so many. */
async function dropEverything(connection: Connection): Promise<void> {
  const run = async (select: string): Promise<void> => {
    for (const [sql] of await textRows(connection, select)) await connection.send({ sql: sql as string });
  };
  await connection.send({ sql: "DISCARD ALL" });
  await run(
    "SELECT format('DROP EVENT TRIGGER %I', evtname) FROM pg_event_trigger UNION ALL SELECT format('DROP PUBLICATION %I', pubname) FROM pg_publication",
  );
  await run(
    "SELECT format('DROP EXTENSION IF EXISTS %I CASCADE', extname) FROM pg_extension WHERE extname <> 'plpgsql'",
  );
  await run(`SELECT format('DROP TABLE IF EXISTS %s CASCADE', string_agg(name, ', ')) FROM (
    SELECT oid::regclass::text AS name, row_number() OVER () / 100 AS batch FROM pg_class WHERE relkind = 'r' AND oid >= ${FIRST_OID}) tables GROUP BY batch`);
  await run(`SELECT format('DROP SCHEMA %I CASCADE', nspname) FROM pg_namespace n WHERE ${isUserSchema("n")}`);
  await run(`SELECT format('DROP OWNED BY %1$I; DROP ROLE %1$I', rolname) FROM pg_roles WHERE oid >= ${FIRST_OID}`);
  await connection.send({
    sql: "DELETE FROM pg_default_acl; CREATE SCHEMA public; GRANT USAGE ON SCHEMA public TO PUBLIC",
  });
}
