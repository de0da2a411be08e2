import type { Change, ObjectName, Row } from "@revgraph/schema-diff";
import { selectJson, shownAs, type Query, type Queryable, type Result } from "../connection/connection";
import type { OwnedSession } from "../session/owned-session";
import type { SqlPart } from "../sql/classify";
import { printable } from "../sql/passwords";
import { ident } from "../sql/quote";
import type { Statement } from "../sql/statement";
import { reachOfChange, reachOfRows } from "./change-reach";
import { extensionSchemas } from "./extension-schemas";
import { forAllTenants, verbOnExtension } from "./extensions";
import { ANYTHING, reachOf, reachOfSql, together, unqualified, type Reach } from "./reach";
import type { Tenancy } from "./tenancy";

interface Standing {
  /** Null if the tenant's schema is gone, or closed to the present role. */
  readonly schema: string | null;
  readonly extensions: readonly { name: string; schema: string }[];
}

const STANDING = `SELECT json_build_object('schema', current_schema(), 'extensions', ARRAY(SELECT json_build_object('name', extname,
  'schema', (SELECT nspname FROM pg_namespace WHERE oid = extnamespace)) FROM pg_extension WHERE extnamespace <> 'pg_catalog'::regnamespace ORDER BY oid))`;

/**
 * Keeps a revision's names inside its tenant. Each statement runs with the tenant's schema alone on the search path. An
 * extension's schema follows only if the server says that the statement can reach nothing else there.
 */
export class Fence {
  private readonly database: Queryable;

  /** @param refuse fails the revision, whether or not it catches the error */
  constructor(
    private readonly tenancy: Tenancy,
    private readonly session: OwnedSession,
    private readonly send: Queryable["send"],
    private readonly refuse: (error: Error) => never,
  ) {
    this.database = { send };
  }

  statementsFor(change: Change, statements: Statement[]): Statement[] {
    const verb = verbOnExtension(change);
    if (!verb) return statements;
    this.session.hasExtensions = true;
    return statements.map((it) => ({ ...forAllTenants(verb, it.shown ?? it.sql, this.tenancy), knownAs: it.sql }));
  }

  /** @param alsoDropped what the work may drop on the way */
  async aroundChanges<T>(
    changes: readonly Change[],
    work: () => Promise<T>,
    alsoDropped: readonly ObjectName[],
  ): Promise<T> {
    if (!this.session.hasExtensions) return work();
    const own = (await Promise.all(changes.map(reachOfChange))).filter((it) => it !== undefined);
    if (own.length === 0) return work();
    const names = unqualified(alsoDropped);
    return this.along(await this.pathFor(() => together(...own, reachOf({ names, routines: names }))), work);
  }

  /** For a statement that cannot be undone, so that there is nothing to look at afterwards. */
  async aroundStatement<T>(sql: string, work: () => Promise<T>): Promise<T> {
    return this.along(await this.pathFor(() => reachOfSql(sql)), work);
  }

  /** For a step on a table's rows, whose queries take turns with those of other calls. */
  async toRows(database: Queryable, table: ObjectName, where?: Row | string): Promise<Queryable> {
    const searchPath = await this.pathFor(() => reachOfRows(table, where), database);
    return { send: (query) => database.send({ ...query, searchPath }) };
  }

  /** One statement of the user's. */
  async sendUsers(query: Query, part: SqlPart | undefined, send: Queryable["send"]): Promise<Result[]> {
    if (!part || part.control || (part.takesNoSnapshot && !part.setsPath)) return send(query);
    const before = await this.standing();
    this.session.hasExtensions ||= before.extensions.length > 0;
    const statement: Query = part.onExtension
      ? forAllTenants(part.onExtension, part.sql, this.tenancy)
      : { ...query, searchPath: await this.pathFor(() => reachOfSql(part.sql, query.params), this.database, part) };
    const results = await send(statement);
    const after = await this.standing({ send: (look) => this.send({ ...look, searchPath: null }) });
    const { schema, sharedSchema } = this.tenancy;
    this.session.hasExtensions ||= after.extensions.length > 0;
    const stray = after.extensions.find(
      (it) => it.schema === schema && !before.extensions.some(({ name }) => name === it.name),
    );
    if (stray && schema !== sharedSchema)
      this.refuse(
        new Error(
          `it makes the extension ${stray.name} inside the tenant, where the others could not use it. Make it with op.createExtension`,
        ),
      );
    if (!part.onExtension && after.schema !== before.schema && (part.isSetting || after.schema !== null))
      this.refuse(
        new Error(
          "it takes the search path away from the tenant. Leave that out, and give shared objects their schema",
        ),
      );
    return results;
  }

  private standing(database = this.database): Promise<Standing> {
    return selectJson<Standing>(shownAs(database, "find the extensions"), STANDING);
  }

  private async along<T>(searchPath: string, work: () => Promise<T>): Promise<T> {
    const outer = this.session.searchPath;
    this.session.searchPath = searchPath;
    return work().finally(() => (this.session.searchPath = outer));
  }

  private async pathFor(
    reaching: () => Reach | Promise<Reach>,
    database = this.database,
    part?: SqlPart,
  ): Promise<string> {
    const own = ident(this.tenancy.schema);
    if (!this.session.hasExtensions) return own;
    const reach = await reaching();
    const homes = await extensionSchemas({ send: (query) => database.send({ ...query, searchPath: own }) }, reach);
    const hidden = homes.find(({ hidesCitext }) => hidesCitext);
    // Any other type's operators would be missed with an error.
    if (hidden && (reach !== ANYTHING || part?.touchesRows))
      this.session.link.host.warn(
        `A step could reach the objects in ${hidden.name}, so it ran without that schema's extensions, and compared citext as text${part ? `: ${printable(part.sql, 80)}` : "."}\n` +
          `If it compares citext, write OPERATOR(${hidden.name}.=), or move the extension to a schema that holds nothing else.`,
      );
    return [own, ...homes.flatMap(({ name, isReached }) => (isReached ? [] : ident(name)))].join(", ");
  }
}
