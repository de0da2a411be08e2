import type { WholeSchema } from "@revgraph/schema-diff";
import { textRows, type Query, type Queryable } from "../connection/connection";
import { literal } from "../sql/quote";
import { PRINT_PLAINLY } from "./objects/query";
import { reflectWithObjects } from "./reflect";

/** `NULLIF` and `IS DISTINCT FROM` cannot name their operator's schema, so they find it on the search path as they did here. */
const OPERATOR_SCHEMAS = `SELECT string_agg(quote_ident(name), ', ' ORDER BY place) FROM unnest(current_schemas(false)) WITH ORDINALITY path (name, place)
  WHERE place > 1 AND name <> 'pg_catalog' AND EXISTS (SELECT FROM pg_operator WHERE oprnamespace = to_regnamespace(quote_ident(name)))`;

export async function readWhole(database: Queryable): Promise<WholeSchema> {
  const plainly = { send: (query: Query) => database.send({ ...query, sql: `${PRINT_PLAINLY}; ${query.sql}` }) };
  const schemas = (await textRows(database, OPERATOR_SCHEMAS))[0]?.[0];
  const path = `SELECT set_config('search_path', current_setting('search_path') || ${literal(`, ${schemas}`)}, false)`;
  return { ...(await reflectWithObjects(plainly, true)), preparations: schemas ? [path] : [] };
}
