import { extensionsOf, type Column } from "@revgraph/schema-diff";
import { selectJson, textRows, type Queryable } from "../connection/connection";
import { textArray } from "../sql/quote";

/** Gives a function that puts the extension's schema before a type or default of these columns, as an entity cannot. */
export async function locateTypes(
  database: Queryable,
  columns: readonly Partial<Pick<Column, "type" | "default">>[],
): Promise<(sql: string) => string> {
  const names = [...new Set(columns.flatMap(extensionsOf))];
  const query = `SELECT extname, extnamespace::regnamespace FROM pg_extension WHERE extname = ANY (${textArray(names)})`;
  const schemas = new Map(names.length > 0 ? ((await textRows(database, query)) as [string, string][]) : []);
  return (sql) => {
    const schema = schemas.get(extensionsOf({ type: sql, default: sql })[0] ?? "");
    return schema === undefined ? sql : `${schema}.${sql}`;
  };
}

export async function extensionNeeds(database: Queryable): Promise<Map<string, string[]>> {
  const query =
    "SELECT json_agg(json_build_array(name, requires)) FROM pg_available_extension_versions WHERE requires IS NOT NULL";
  return new Map(await selectJson<[string, string[]][] | null>(database, query));
}
