import type { WholeSchema } from "@revgraph/schema-diff";
import { textRows, type Query, type Queryable } from "../connection/connection";
import { FIRST_OID } from "../sql/catalog-snippets";
import { literal } from "../sql/quote";
import { PRINT_PLAINLY } from "./objects/query";
import { reflectWithObjects } from "./reflect";

/** `NULLIF` and `IS DISTINCT FROM` cannot name their operator's schema, so the operators in use have to be on the search path. */
const OPERATOR_SCHEMAS = `SELECT string_agg(DISTINCT oprnamespace::regnamespace::text, ', ') FROM pg_operator o JOIN pg_depend ON (refclassid, refobjid) = (o.tableoid, o.oid)
  WHERE o.oid >= ${FIRST_OID} AND oprname = '=' AND classid <> 'pg_amop'::regclass AND oprnamespace <> to_regnamespace(quote_ident(current_schema()))`;

export async function readWhole(database: Queryable): Promise<WholeSchema> {
  const plainly = { send: (query: Query) => database.send({ ...query, sql: `${PRINT_PLAINLY}; ${query.sql}` }) };
  const schemas = (await textRows(database, OPERATOR_SCHEMAS))[0]?.[0];
  const path = `SELECT set_config('search_path', current_setting('search_path') || ${literal(`, ${schemas}`)}, false)`;
  return { ...(await reflectWithObjects(plainly, true)), preparations: schemas ? [path] : [] };
}
