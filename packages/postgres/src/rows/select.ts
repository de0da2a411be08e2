import type { Row } from "@revgraph/schema-diff";
import type { Query } from "../connection/connection";
import type { Link } from "../session/link";

/** The rows of a query of the user's, which is rolled back. */
export async function select(link: Link, query: Query): Promise<Row[]> {
  const result = (await link.send(query)).at(-1);
  if (!result) return [];
  const rows = (await link.connection()).values(result);
  return rows.map((row) => Object.fromEntries(result.fields.map(({ name }, place) => [name, row[place]])));
}
