import type { Host, ServerInfo } from "@revgraph/database";
import type { Address } from "../connection/address";
import { connect } from "../connection/connect";
import { selectJson, type Connection, type Query, type Queryable, type Result } from "../connection/connection";
import { IS_PATH_CHOSEN } from "../state/state-tables";
import { ident, literal } from "../sql/quote";
import type { Tenancy } from "../tenants/tenancy";
import type { Observer } from "./observer";
import { FIXED_SEARCH_PATH, knownSettings, setAllSql } from "./settings";

interface Greeting extends ServerInfo {
  readonly pid: number;
  readonly searchPath: string;
  readonly isPathChosen: boolean;
  readonly hasTemp: boolean;
  /** To the microsecond, and so it tells one server from another, by whatever way each is reached. */
  readonly startedAt: string;
}

/** What the links that are lent to tenants have in common. */
interface Line {
  connection: Connection;
  turn: Promise<unknown>;
}

const EXTENSION_SCHEMAS = `SELECT string_agg(DISTINCT extnamespace::regnamespace::text, ', ') FROM pg_extension
  WHERE extnamespace <> 'pg_catalog'::regnamespace`;

const GREETING = `SELECT json_build_object('version', split_part(current_setting('server_version'), ' ', 1), 'database', current_database(),
  'schema', current_schema(), 'pid', pg_backend_pid(), 'searchPath', ${FIXED_SEARCH_PATH},
  'isPathChosen', ${IS_PATH_CHOSEN}, 'hasTemp', has_database_privilege(current_database(), 'TEMP'),
  'startedAt', extract(epoch FROM pg_postmaster_start_time())::text)`;

const FOR_READING = `SET LOCAL statement_timeout = 0; ${setAllSql(knownSettings({ lockTimeout: 0, statementTimeout: 0 }), true)}`;

/**
 * The way to one database, for the length of a command. A query sent here only looks: it runs under the known
 * settings and is rolled back, so a pooler's connection stays as it was.
 */
export class Link implements Queryable {
  /** As the command found it. The default schema is the same from then on. */
  server!: Greeting;
  /** A pooler stands in between, and may hand each transaction another session. */
  isPooled = false;
  /** Set for an embedded scratch database, which has no administrator to make the roles that a policy names. */
  makesRoles = false;
  /** Set while `lint` watches a scratch database. */
  observer?: Observer;
  /** Set for a tenant that is a schema. */
  tenancy?: Tenancy;
  /** The connection serves another tenant afterwards. */
  isLent = false;
  private findsExtensions = false;

  private constructor(
    private readonly address: Address,
    readonly host: Host,
    private readonly line: Line,
  ) {}

  static async open(address: Address, host: Host): Promise<Link> {
    const connection = await connect(address, host);
    const link = new Link(address, host, { connection, turn: Promise.resolve() });
    try {
      link.server = await selectJson(link, GREETING);
      // A pooler makes up the process id that it announces.
      link.isPooled =
        !connection.isEmbedded && link.server.pid !== Reflect.get(connection.transport.client, "processID");
      if (await link.setUp()) link.server = await selectJson(link, GREETING);
      return link;
    } catch (error) {
      await link.close();
      throw error;
    }
  }

  /** A link for one tenant, over the same connection. */
  lend(tenancy: Tenancy | undefined): Link {
    const home = tenancy && { schema: tenancy.schema, searchPath: ident(tenancy.schema) };
    const facts = { server: { ...this.server, ...home }, isPooled: this.isPooled, tenancy, isLent: true };
    return Object.assign(new Link(this.address, this.host, this.line), facts);
  }

  /** The same link, for comparing definitions: in a tenant, the extensions' names are found as the entities spell them. */
  withExtensions(): Link {
    const { tenancy } = this;
    return tenancy ? Object.assign(this.lend(tenancy), { findsExtensions: true }) : this;
  }

  get place(): string {
    return this.current.transport.place;
  }

  /** A new connection if the last one was given up, or was closed for being idle. */
  async connection(): Promise<Connection> {
    if (this.current.isLost && !this.current.isEmbedded) {
      await this.current.close();
      this.line.connection = await connect(this.address, this.host);
      await this.setUp();
    }
    return this.current;
  }

  send(query: Query): Promise<Result[]> {
    const look = async (): Promise<Result[]> => {
      const connection = await this.connection();
      const mayRepeat = !connection.inTransaction && !connection.isEmbedded;
      return this.look(connection, query).catch(async (error: unknown) => {
        if (!mayRepeat || !connection.isLost) throw error;
        return this.look(await this.connection(), query);
      });
    };
    return (this.line.turn = this.line.turn.then(look, look));
  }

  /** For a scratch database: commits a change to what the link has found, such as another default schema. */
  async prepare(sql: string): Promise<void> {
    await this.current.send({ sql });
    this.server = await selectJson(this, GREETING);
  }

  async close(): Promise<void> {
    if (!this.isLent) await this.current.close();
  }

  /** After a run, gives the next tenant a session as good as a new one, or else none. */
  async renew(): Promise<void> {
    const { current } = this;
    await Promise.all(current.sendTogether({ sql: "ROLLBACK" }, { sql: "DISCARD ALL" }))
      .then(() => this.setUp())
      .catch(() => current.close());
  }

  private get current(): Connection {
    return this.line.connection;
  }

  private get lookingPath(): string {
    if (!this.tenancy) return "";
    const { searchPath } = this.server;
    // Until the tenant has its schema, the next on the path would be taken for it.
    const withExtensions = `; SELECT set_config('search_path', concat_ws(', ', ${literal(searchPath)}, (${EXTENSION_SCHEMAS})), true)
      WHERE current_schema() IS NOT NULL`;
    return `; SET LOCAL search_path = ${searchPath}${this.findsExtensions ? withExtensions : ""}`;
  }

  private async look(connection: Connection, query: Query): Promise<Result[]> {
    this.host.signal?.throwIfAborted();
    const [begin, end] = connection.inTransaction
      ? ["SAVEPOINT revgraph_look", "ROLLBACK TO revgraph_look; RELEASE revgraph_look"]
      : ["BEGIN ISOLATION LEVEL READ COMMITTED", "ROLLBACK"];
    const { setUp } = connection.transport;
    const needsSetUp = setUp && this.isPooled && !connection.inTransaction;
    if (needsSetUp) await connection.send({ sql: begin }).then(setUp);
    const opening = { sql: `${needsSetUp ? "" : `${begin}; `}${FOR_READING}${this.lookingPath}` };
    const answers = connection.sendTogether(opening, query, { sql: end });
    await Promise.allSettled(answers);
    return (await Promise.all(answers))[1];
  }

  /** Behind a pooler the data source's hooks run in each transaction instead, so that what they set ends with it. */
  private async setUp(): Promise<boolean> {
    const { setUp } = this.current.transport;
    if (!this.isPooled) await setUp?.();
    return setUp !== undefined;
  }
}
