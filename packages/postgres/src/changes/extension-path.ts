import { extensionsOf, type Change, type Column, type ColumnPatch, type ObjectName } from "@revgraph/schema-diff";
import { nameLiteral, textArray } from "../sql/quote";
import { settingFor, unjournaled, type Statement } from "../sql/statement";
import { IS_PATH_CHOSEN } from "../state/state-tables";

/**
 * An entity says `citext` and has no way to say where that is, which differs from one database to the next. So the
 * extension's schema ends the search path, but only for the step that needs it: no other name may lead there.
 */
export function findingExtensions(changes: readonly Change[], statements: Statement[]): Statement[] {
  const named = changes.map(namedIn);
  const columns = named.flatMap(([own]) => own);
  const extensions = [...new Set(columns.flatMap(extensionsOf))];
  if (extensions.length === 0) return statements;
  const schemas = `SELECT string_agg(extnamespace::regnamespace::text, ', ') FROM pg_extension WHERE extname = ANY (${textArray(extensions)})`;
  // The tables are found first, on the path as it is.
  const found = named
    .flatMap(([, tables]) => tables.map((table) => ` AND ${nameLiteral(table)}::regclass IS NOT NULL`))
    .join("");
  const { before, after } = settingFor(
    "search_path",
    `concat_ws(', ', nullif(current_setting('search_path'), ''), (${schemas}${found}))`,
  );
  return [
    unjournaled({ sql: before, shown: `find ${extensions.join(", ")}` }),
    ...statements,
    unjournaled({ sql: after }),
  ];
}

/** `public` if the path has it, and else the end of a path that the connection itself gives, as for a tenant. */
const SHARED_SCHEMA = `CASE WHEN 'public' = ANY (current_schemas(false)) THEN 'public' WHEN ${IS_PATH_CHOSEN}
  THEN quote_ident((current_schemas(false))[cardinality(current_schemas(false))]) ELSE current_setting('search_path') END`;

/** A database has an extension once, so it goes where every search path finds it, not into the first tenant's schema. */
export function inSharedSchema(sql: string): Statement[] {
  const { before, after } = settingFor("search_path", SHARED_SCHEMA);
  return [unjournaled({ sql: before, shown: "find the schema for extensions" }), { sql }, unjournaled({ sql: after })];
}

function namedIn(change: Change): [columns: readonly (Column | ColumnPatch)[], existing: ObjectName[]] {
  if (change.kind === "addColumn") return [[change.column], [change.table]];
  if (change.kind === "alterColumn") return [[change.patch], [change.table]];
  if (change.kind !== "createTable") return [[], []];
  const { name, columns, constraints } = change.table;
  const parents = constraints.flatMap((it) => (it.kind === "foreignKey" ? it.references.table : []));
  return [columns, parents.filter((parent) => parent.name !== name.name)];
}
