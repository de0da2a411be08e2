import type { Row } from "@revgraph/schema-diff";
import type { Query } from "../connection/connection";
import type { Link } from "../session/link";

/** The rows of a query of the user's, which is rolled back. */
export async function select(link: Link, query: Query): Promise<Row[]> {
  const result = (await link.send(query)).at(-1);
  return result ? (await link.connection()).namedValues(result) : [];
}
