import {
  extensionsOf,
  type Change,
  type Column,
  type ColumnPatch,
  type ObjectName,
  type Table,
} from "@revgraph/schema-diff";
import { nameLiteral, textArray } from "../sql/quote";
import { settingFor, unjournaled, type Statement } from "../sql/statement";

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

function namedIn(change: Change): [columns: readonly (Column | ColumnPatch)[], existing: ObjectName[]] {
  if (change.kind === "addColumn") return [[change.column], [change.table]];
  if (change.kind === "alterColumn") return [[change.patch], [change.table]];
  if (change.kind !== "createTable") return [[], []];
  return [change.table.columns, parentsOf(change.table)];
}

/** The other tables that a new table's foreign keys refer to. */
export function parentsOf({ name, constraints }: Table): ObjectName[] {
  const parents = constraints.flatMap((it) => (it.kind === "foreignKey" ? it.references.table : []));
  return parents.filter((parent) => parent.name !== name.name);
}
