import type { Change, ObjectName } from "@revgraph/schema-diff";
import { selectJson, type Query, type Queryable, type Result } from "../connection/connection";
import type { OwnedSession } from "../session/owned-session";
import { FIRST_OID } from "../sql/catalog-snippets";
import type { SqlPart } from "../sql/classify";
import { printable } from "../sql/passwords";
import { ident, textArray } from "../sql/quote";
import type { Statement } from "../sql/statement";
import { forAllTenants } from "./extensions";
import { ANYTHING, reachOfChange, reachOfNames, reachOfSql, type Reach } from "./reach";
import type { Tenancy } from "./tenancy";

interface Standing {
  /** Null if the tenant's schema is gone, or closed to the present role. */
  readonly schema: string | null;
  readonly extensions: readonly { name: string; schema: string }[];
}

type Reaching = () => Reach | typeof ANYTHING | Promise<Reach | typeof ANYTHING>;

const STANDING = `SELECT json_build_object('schema', current_schema(), 'extensions', ARRAY(SELECT json_build_object('name', extname,
  'schema', (SELECT nspname FROM pg_namespace WHERE oid = extnamespace)) FROM pg_extension WHERE extnamespace <> 'pg_catalog'::regnamespace ORDER BY oid))`;

const OWN = "to_regnamespace(quote_ident(current_schema()))::oid";

const isOutsideExtensions = (catalog: string, oid: string): string =>
  `NOT EXISTS (SELECT FROM pg_depend member WHERE (member.classid, member.objid, member.deptype) = (${catalog}, ${oid}, 'e'))`;

const HOLDS_MORE = `EXISTS (SELECT FROM pg_depend held WHERE (held.refclassid, held.refobjid) = ('pg_namespace'::regclass, n.oid)
  AND held.classid NOT IN ('pg_extension'::regclass, 'pg_default_acl'::regclass) AND ${isOutsideExtensions("held.classid", "held.objid")})`;

/** Whether the schema `n` has an object by one of the names, which is no extension's, and which the tenant lacks. */
function answersTo(catalog: string, prefix: string, names: readonly string[], ...alsoSame: string[]): string {
  const same = ["name", ...alsoSame].map((field) => ` AND own.${prefix}${field} = it.${prefix}${field}`).join("");
  return `EXISTS (SELECT FROM ${catalog} it WHERE ${prefix}namespace = n.oid AND ${prefix}name = ANY (${textArray(names)}::name[])
    AND ${isOutsideExtensions("it.tableoid", "it.oid")} AND NOT EXISTS (SELECT FROM ${catalog} own WHERE own.${prefix}namespace = ${OWN}${same}))`;
}

function isReached(reach: Reach | typeof ANYTHING): string {
  if (reach === ANYTHING) return HOLDS_MORE;
  const { names, routines = [], calls = [] } = reach;
  const callsUsersCode = `EXISTS (SELECT FROM pg_proc it WHERE proname = ANY (${textArray(calls)}::name[]) AND it.oid >= ${FIRST_OID}
    AND provolatile = 'v' AND ${isOutsideExtensions("it.tableoid", "it.oid")})`;
  return [
    answersTo("pg_class", "rel", names),
    answersTo("pg_type", "typ", names),
    answersTo("pg_proc", "pro", routines, "argtypes"),
    `${callsUsersCode} AND ${HOLDS_MORE}`,
  ].join(" OR ");
}

const HAS_CITEXT = `EXISTS (SELECT FROM pg_depend JOIN pg_attribute ON attrelid = objid WHERE (refclassid, refobjid) = ('pg_namespace'::regclass, ${OWN})
  AND atttypid = to_regtype(quote_ident(n.nspname) || '.citext'))`;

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
    const ref =
      change.kind === "createObject" ? change.object.ref : change.kind === "dropObject" ? change.ref : undefined;
    if (change.kind !== "createExtension" && change.kind !== "dropExtension" && ref?.kind !== "extension")
      return statements;
    const verb = change.kind === "createExtension" || change.kind === "createObject" ? "create" : "drop";
    return statements.map((it) =>
      it.knownAs === false ? it : { ...forAllTenants(verb, it.shown ?? it.sql, this.tenancy), knownAs: it.sql },
    );
  }

  /** @param alsoDropped what the work may drop on the way */
  async aroundChange<T>(change: Change, work: () => Promise<T>, alsoDropped: readonly ObjectName[]): Promise<T> {
    const own = reachOfChange(change);
    if (!own) return work();
    const { names } = reachOfNames(...alsoDropped);
    const reach = { names: [...own.names, ...names], routines: [...(own.routines ?? []), ...names] };
    return this.along(await this.pathFor(() => reach), work);
  }

  /** For a statement that cannot be undone, so that there is nothing to look at afterwards. */
  async aroundStatement<T>(sql: string, work: () => Promise<T>): Promise<T> {
    return this.along(await this.pathFor(() => reachOfSql(sql)), work);
  }

  /** For a step whose queries take turns with those of other calls. */
  async within(database: Queryable, reach: Reach): Promise<Queryable> {
    const searchPath = await this.pathFor(() => reach, database);
    return { send: (query) => database.send({ ...query, searchPath }) };
  }

  /** One statement of the user's. */
  async sendUsers(query: Query, part: SqlPart | undefined, send: Queryable["send"]): Promise<Result[]> {
    if (!part || part.control || (part.takesNoSnapshot && !part.setsPath)) return send(query);
    const before = await this.standing();
    const statement: Query = part.onExtension
      ? forAllTenants(part.onExtension, part.sql, this.tenancy)
      : { ...query, searchPath: await this.pathFor(() => reachOfSql(part.sql), this.database, before, part) };
    const results = await send(statement);
    const after = await this.standing({ send: (look) => this.send({ ...look, searchPath: null }) });
    const { schema, sharedSchema } = this.tenancy;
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
    return selectJson<Standing>(
      { send: (query) => database.send({ ...query, shown: "find the extensions" }) },
      STANDING,
    );
  }

  private async along<T>(searchPath: string, work: () => Promise<T>): Promise<T> {
    const outer = this.session.searchPath;
    this.session.searchPath = searchPath;
    return work().finally(() => (this.session.searchPath = outer));
  }

  private async pathFor(reach: Reaching, asked = this.database, known?: Standing, part?: SqlPart): Promise<string> {
    const own = ident(this.tenancy.schema);
    const database: Queryable = { send: (query) => asked.send({ ...query, searchPath: own }) };
    const { schema, extensions } = known ?? (await this.standing(database));
    const homes = [...new Set(extensions.map((it) => it.schema))].filter((it) => it !== schema);
    // The server skips a schema that it cannot use, and would create in the next.
    if (schema !== this.tenancy.schema || homes.length === 0) return own;
    const closed = await selectJson<{ name: string; hasCitext: boolean }[]>(
      database,
      `SELECT coalesce(json_agg(json_build_object('name', nspname, 'hasCitext', has_schema_privilege(n.oid, 'USAGE') AND ${HAS_CITEXT})), '[]')
        FROM pg_namespace n WHERE nspname = ANY (${textArray(homes)}::name[]) AND (${isReached(await reach())})`,
    );
    const hidden = closed.find(({ hasCitext }) => hasCitext);
    // Any other type's operators would be missed with an error.
    if (hidden && part?.touchesRows)
      this.session.link.host.warn(
        `This SQL could reach the objects in ${hidden.name}, so it ran without that schema's extensions, and compared citext as text: ${printable(part.sql, 80)}\n` +
          `If it compares citext, write OPERATOR(${hidden.name}.=), or move the extension to a schema that holds nothing else.`,
      );
    return [schema, ...homes.filter((home) => !closed.some(({ name }) => name === home))].map(ident).join(", ");
  }
}
