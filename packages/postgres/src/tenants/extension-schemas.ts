import { selectJson, shownAs, type Queryable } from "../connection/connection";
import { FIRST_OID } from "../sql/catalog-snippets";
import { literal, textArray } from "../sql/quote";
import { ANYTHING, type Reach } from "./reach";

export interface ExtensionSchema {
  readonly name: string;
  /** The statement could find something there that is no extension's. */
  readonly isReached: boolean;
  /** It could, and the tenant has a column of the schema's citext. */
  readonly hidesCitext: boolean;
}

const OWN = "to_regnamespace(quote_ident(current_schema()))::oid";

const isOutsideExtensions = (catalog: string, oid: string): string =>
  `NOT EXISTS (SELECT FROM pg_depend member WHERE (member.classid, member.objid, member.deptype) = (${catalog}, ${oid}, 'e'))`;

const HOLDS_MORE = `EXISTS (SELECT FROM pg_depend held WHERE (held.refclassid, held.refobjid) = ('pg_namespace'::regclass, n.oid)
  AND held.classid NOT IN ('pg_extension'::regclass, 'pg_default_acl'::regclass) AND ${isOutsideExtensions("held.classid", "held.objid")})`;

/** Whether the schema `n` has an object by one of the names, which is no extension's, and which the tenant lacks. */
function answersTo(catalog: string, prefix: string, names: string, ...alsoSame: string[]): string {
  const same = ["name", ...alsoSame].map((field) => ` AND own.${prefix}${field} = it.${prefix}${field}`).join("");
  return `EXISTS (SELECT FROM ${catalog} it WHERE ${prefix}namespace = n.oid AND ${prefix}name = ANY (${names})
    AND ${isOutsideExtensions("it.tableoid", "it.oid")} AND NOT EXISTS (SELECT FROM ${catalog} own WHERE own.${prefix}namespace = ${OWN}${same}))`;
}

const nameArray = (names: readonly string[]): string => `${textArray(names)}::name[]`;

/** The server keeps a body as text, so any word in it that follows no dot may be a name. */
const wordsOfTriggers = (
  tables: readonly string[],
): string => `ARRAY(SELECT unnest(ARRAY[word[1], lower(word[1])])::name
  FROM pg_class t JOIN pg_trigger ON tgrelid = t.oid JOIN pg_proc ON pg_proc.oid = tgfoid, regexp_matches(prosrc, ${literal(String.raw`(?<![."\w])"?(\w+)`)}, 'g') word
  WHERE t.relname = ANY (${nameArray(tables)}) AND t.relnamespace = ${OWN} AND NOT tgisinternal)`;

function isReached(reach: Reach): string {
  if (reach === ANYTHING) return HOLDS_MORE;
  const { routines, calls, written } = reach;
  const names = nameArray(reach.names) + (written.length > 0 ? ` || ${wordsOfTriggers(written)}` : "");
  const callsUsersCode = `EXISTS (SELECT FROM pg_proc it WHERE proname = ANY (${nameArray(calls)}) AND it.oid >= ${FIRST_OID}
    AND provolatile = 'v' AND ${isOutsideExtensions("it.tableoid", "it.oid")})`;
  return [
    answersTo("pg_class", "rel", names),
    answersTo("pg_type", "typ", names),
    answersTo("pg_proc", "pro", nameArray(routines), "argtypes"),
    `${callsUsersCode} AND ${HOLDS_MORE}`,
  ].join(" OR ");
}

const HAS_CITEXT = `EXISTS (SELECT FROM pg_depend JOIN pg_attribute ON attrelid = objid WHERE (refclassid, refobjid) = ('pg_namespace'::regclass, ${OWN})
  AND atttypid = to_regtype(quote_ident(n.nspname) || '.citext'))`;

/**
 * Asked with the tenant's schema alone on the path. Gives none if that schema is gone, or closed to the role: the server would
 * skip it, and create in the next.
 */
export function extensionSchemas(database: Queryable, reach: Reach): Promise<ExtensionSchema[]> {
  return selectJson(
    shownAs(database, "find the extensions"),
    `SELECT coalesce(json_agg(json_build_object('name', nspname, 'isReached', is_reached, 'hidesCitext', is_reached AND ${HAS_CITEXT}) ORDER BY n.oid), '[]')
      FROM pg_namespace n, LATERAL (SELECT ${isReached(reach)} OFFSET 0) verdict (is_reached)
      WHERE n.oid = ANY (ARRAY(SELECT extnamespace FROM pg_extension)) AND nspname NOT IN ('pg_catalog', current_schema()) AND has_schema_privilege(n.oid, 'USAGE')`,
  );
}
