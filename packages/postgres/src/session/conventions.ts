import { DatabaseError, type Catalog } from "@revgraph/database";
import { textRows, type Queryable } from "../connection/connection";
import { literal } from "../sql/quote";
import { RECORD_ELSEWHERE } from "../state/state-tables";

/** The settings that give a revision's own names and constants their meaning, with their usual values. */
const USUAL = { search_path: "public", TimeZone: "UTC", DateStyle: "ISO, MDY" };

/** `name=value`, for each that is not the usual one. */
export async function readConventions(database: Queryable): ReturnType<Catalog["conventions"]> {
  const [values = []] = await textRows(
    database,
    `SELECT (SELECT string_agg(quote_ident(name), ', ' ORDER BY place) FROM unnest(current_schemas(false)) WITH ORDINALITY path (name, place)),
      CASE WHEN current_setting('TimeZone') NOT IN ('Etc/UTC', 'GMT') THEN current_setting('TimeZone') END, current_setting('DateStyle'),
      to_regclass(quote_ident(current_schema()) || '.revgraph_meta') IS NULL AND EXISTS (${RECORD_ELSEWHERE})`,
  );
  const conventions = Object.entries(USUAL).flatMap(([name, usual], index) =>
    (values[index] ?? usual) === usual ? [] : `${name}=${values[index]}`,
  );
  return { conventions, isRecordElsewhere: values.at(-1) === "t" };
}

/** Gives a scratch database's session those settings, and makes the first schema of the path. */
export function adoptingSql(conventions: readonly string[]): string {
  const settings: Record<string, string> = { ...USUAL };
  for (const text of conventions) {
    const [name = "", ...value] = text.split("=");
    if (!Object.hasOwn(USUAL, name))
      throw new DatabaseError(
        "settings",
        `a squash's replayedWith has ${text}\nIt can set only ${Object.keys(USUAL).join(", ")}.`,
      );
    settings[name] = value.join("=");
  }
  const first = `(parse_ident(${literal(settings.search_path)}, false))[1]`;
  const making = `BEGIN IF to_regnamespace(quote_ident(${first})) IS NULL THEN EXECUTE format('CREATE SCHEMA %I', ${first}); END IF; END`;
  const setting = Object.entries(settings).map(([name, value]) => `set_config('${name}', ${literal(value)}, false)`);
  return `DO ${literal(making)}; SELECT ${setting.join(", ")}`;
}
