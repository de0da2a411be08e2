import { isWord, tokenize, type Change } from "@revgraph/schema-diff";
import type { Query } from "../connection/connection";
import { ident, literal } from "../sql/quote";
import { callRoutine, settingFor, unjournaled, type Routine, type Statement } from "../sql/statement";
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

export function verbOnExtension(change: Change): "create" | "drop" | undefined {
  if (change.kind === "createExtension") return "create";
  if (change.kind === "dropExtension") return "drop";
  if (change.kind === "createObject" && change.object.ref.kind === "extension") return "create";
  return change.kind === "dropObject" && change.ref.kind === "extension" ? "drop" : undefined;
}

const SHARED_ON_PATH = `CASE WHEN 'public' = ANY (current_schemas(false)) THEN 'public'
  ELSE quote_ident((current_schemas(false))[cardinality(current_schemas(false))]) END`;

/** For a tenant that is only a search path in a URL. In the first schema of that path, the next tenant would not find the extension. */
export function inSharedSchema(statements: readonly Statement[]): Statement[] {
  const { before, after } = settingFor("search_path", SHARED_ON_PATH);
  const first = unjournaled({ sql: before, shown: "find the schema for extensions" });
  return [first, ...statements, unjournaled({ sql: after })];
}
