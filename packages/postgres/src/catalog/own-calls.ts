import { callsIn } from "@revgraph/schema-diff";
import { selectJson } from "../connection/connection";
import type { Link } from "../session/link";
import { FIRST_OID, notInExtension } from "../sql/catalog-snippets";
import { textArray } from "../sql/quote";

/**
 * For each expression, the user's own functions that it calls. A plan has the body or the result of a simple function
 * in place of the call, so it does not tell one from another that gives the same today.
 */
export async function ownCalls(database: Link, expressions: readonly string[]): Promise<string[][]> {
  const calls = expressions.map(callsIn);
  const names = [...new Set(calls.flat().map(({ name }) => name))];
  if (names.length === 0) return calls.map(() => []);
  const [own, path] = await selectJson<[string[], string[]]>(
    database,
    `SELECT json_build_array(ARRAY(
      SELECT proname FROM pg_proc p WHERE proname = ANY (${textArray(names)}::name[]) GROUP BY proname
      HAVING bool_and(oid >= ${FIRST_OID} AND ${notInExtension("pg_proc", "p.oid")})
    ), current_schemas(true))`,
  );
  return calls.map((list) => {
    const shown = list.flatMap(({ name, schema }) =>
      own.includes(name) ? (schema === undefined || path.includes(schema) ? name : `${schema}.${name}`) : [],
    );
    return [...new Set(shown)].sort();
  });
}
