import { isWord, tokenize } from "@revgraph/schema-diff";
import type { Query } from "../connection/connection";
import { ident, literal } from "../sql/quote";
import { callRoutine, type Routine } from "../sql/statement";
import type { Tenancy } from "./tenancy";

/** Of two tenants that make an extension at once, the second fails when the first commits, and then finds it there. */
const CREATE_ONCE: Routine = {
  name: "create_once",
  parameters: ["statement text"],
  body: `FOR attempt IN 1..10 LOOP
  BEGIN
    EXECUTE statement;
    EXIT;
  EXCEPTION WHEN unique_violation THEN
    IF attempt = 10 THEN RAISE; END IF;
  END;
END LOOP`,
};

const LEAVE_OUT: Routine = {
  name: "leave_out",
  parameters: ["statement text"],
  body: "RAISE WARNING '% is left out, since all the tenants of a database share its extensions', statement",
};

/** An extension belongs to the database: it is made once, in the shared schema, and no tenant drops it. */
export function forAllTenants(verb: "create" | "drop", sql: string, { sharedSchema }: Tenancy): Query {
  if (verb === "drop") return callRoutine(LEAVE_OUT, [literal(sql)], sql);
  const [, keyword, next] = tokenize(sql);
  const ifMissing = isWord(next, "if") ? sql : `CREATE EXTENSION IF NOT EXISTS ${sql.slice(keyword?.end)}`;
  return { ...callRoutine(CREATE_ONCE, [literal(ifMissing)], sql), searchPath: ident(sharedSchema ?? "public") };
}
