import { literal } from "../../sql/quote";

/** How to read one kind of object. Each value is SQL over `from`, in which the object's row is `o`. */
export interface ObjectSource {
  readonly from: string;
  readonly where?: string;
  readonly kind: string;
  /** For a property that has no row of its own. The objects that it needs are then in `ownNeeds`. */
  readonly id?: string;
  readonly namespace?: string;
  readonly name: string;
  /** The table or view with which the object is dropped. */
  readonly partOf?: string;
  /** The object is named within that table. */
  readonly isMember?: boolean;
  /** What follows DROP, COMMENT ON and ALTER. */
  readonly reference?: string;
  /** Absent for a kind that cannot be made. */
  readonly sql?: string;
  /** Where DROP and the reference will not do. */
  readonly drop?: string;
  readonly owner?: string;
  /** Only a superuser can make the object. */
  readonly isPrivileged?: string;
  /** Further fields of a StoredObject. */
  readonly more?: Readonly<Record<string, string>>;
  /** A comparison needs only those for which this holds, or none. Most objects are parts of tables that nothing else touches. */
  readonly isCompared?: string | false;
  /** A comparison needs only the object's name. */
  readonly isOutlined?: boolean;
}

export const idOf = (catalog: string, oid: string): string => `'${catalog}'::regclass::oid || '/' || ${oid}`;

export const needing = (...ids: string[]): string =>
  `jsonb_build_array(${ids.map((id) => `jsonb_build_object('id', ${id})`).join(", ")})`;

/** A name with its schema, unless that is the default one. */
export const pathOf = (namespace: string, name: string): string =>
  `(SELECT CASE nspname WHEN current_schema() THEN '' ELSE quote_ident(nspname) || '.' END FROM pg_namespace WHERE oid = ${namespace}) || quote_ident(${name})`;

/** A field that not every version of the server has. */
export const field = (row: string, name: string): string => `(to_jsonb(${row}) ->> '${name}')`;

/** `(NAME = value, ...)`, without those whose value is null. An empty value leaves the bare name. */
export function settings(values: Readonly<Record<string, string>>): string {
  const items = Object.entries(values).map(
    ([name, value]) =>
      `CASE (${value})::text WHEN '' THEN ${literal(name)} ELSE ${literal(`${name} = `)} || (${value})::text END`,
  );
  return `'(' || concat_ws(', ', ${items.join(", ")}) || ')'`;
}

/** `name = 'value', ...` for a catalog's array of options. */
export const optionList = (options: string, format = "%I = %L"): string =>
  `(SELECT string_agg(format('${format}', option_name, option_value), ', ') FROM pg_options_to_table(${options}))`;

export const foreignOptions = (options: string): string => `' OPTIONS (' || ${optionList(options, "%I %L")} || ')'`;

/** The server names a trigger's or an index's table with its schema, which would tie a revision to that schema. */
export function onPlainTable(definition: string, table: string): string {
  const needles = ["ON", "ON ONLY"].map((words) => `(format(' ${words} %s.%I ', relnamespace::regnamespace, relname))`);
  return `coalesce((SELECT overlay(text PLACING format(' ON %s ', c.oid::regclass) FROM strpos(text, needle) FOR length(needle))
    FROM pg_class c, LATERAL (VALUES ${needles.join(", ")}) needles (needle), LATERAL (SELECT ${definition} OFFSET 0) printed (text)
    WHERE c.oid = ${table} AND strpos(text, needle) > 0 LIMIT 1), ${definition})`;
}
