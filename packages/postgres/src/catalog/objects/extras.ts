import type { Extra, StoredObject } from "@revgraph/schema-diff";
import { selectJson, type Queryable } from "../../connection/connection";
import { NO_JIT } from "../../sql/catalog-snippets";
import { textArray } from "../../sql/quote";
import { extrasQueries, RIGHTS_RANK } from "../extras-query";
import { COLUMN_SEQUENCE, known, SOURCES, when, type Source } from "../extras-sources";
import { PRINT_PLAINLY } from "./query";

/** An object that no step makes again, and whose rights are all that its statement leaves out. */
const withRights = (catalog: string, prefix: string, kind: string, noun: string, more = "NULL::aclitem[]"): Source => ({
  catalog,
  from: `${catalog} o`,
  where: "o.oid = s.id",
  fields: "'{}'::jsonb",
  name: `${prefix}name`,
  reference: `'${noun} %2$s'`,
  rights: { acl: `${prefix}acl`, kind, owner: `${prefix}owner`, schema: "NULL", on: ` ON ${noun} %2$s`, more },
  known: [],
});

const PUBLIC_RIGHTS = when(
  "nspname = 'public'",
  `ARRAY[makeaclitem(0, nspowner, 'USAGE', false)] || ${when("to_regrole('pg_database_owner') IS NULL OR current_setting('server_version_num')::int < 150000", "ARRAY[makeaclitem(0, nspowner, 'CREATE', false)]")}`,
);

const QUERIES = extrasQueries(
  [
    ...SOURCES.filter((source) => source !== COLUMN_SEQUENCE),
    {
      ...COLUMN_SEQUENCE,
      from: "pg_class o JOIN pg_sequence q ON seqrelid = o.oid",
      table: undefined,
      known: [known("UNLOGGED", when("relpersistence = 'u'"), "ALTER SEQUENCE %3$s SET UNLOGGED")],
    },
    withRights("pg_namespace", "nsp", "n", "SCHEMA", PUBLIC_RIGHTS),
    withRights("pg_foreign_data_wrapper", "fdw", "F", "FOREIGN DATA WRAPPER"),
    withRights("pg_foreign_server", "srv", "S", "FOREIGN SERVER"),
  ],
  true,
);

/** The object itself, its columns, and a key's index. */
const MEMBERS = `SELECT 'itself', ''::name, class, id, 0
  UNION ALL SELECT 'column', attname, class, id, attnum FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
    WHERE (c.tableoid, c.oid) = (class, id) AND relkind IN ('r', 'p', 'f', 'v', 'm') AND attnum > 0 AND NOT attisdropped
  UNION ALL SELECT 'itself', '', 'pg_class'::regclass, conindid, 0 FROM pg_constraint WHERE (tableoid, oid) = (class, id) AND contype IN ('p', 'u', 'x')`;

/** By id, what the objects have beyond their statements, comments and owners. */
export async function objectExtras(
  database: Queryable,
  objects: readonly StoredObject[],
): Promise<Map<string, Extra[]>> {
  const ids = objects.map(({ id }) => id).filter((id) => !Number.isNaN(Number.parseInt(id)));
  if (ids.length === 0) return new Map();
  const found = await selectJson<[string, Extra[]][] | null>(
    database,
    `${NO_JIT}; ${PRINT_PLAINLY}; SELECT json_agg(json_build_array(key, extras)) FROM (
      SELECT key, json_agg(json_strip_nulls(json_build_object('of', s.kind, 'name', s.name, 'what', what, 'template', template, 'names', names,
        'role', CASE WHEN rank >= ${RIGHTS_RANK} AND names[4] NOT IN ('PUBLIC', quote_ident(current_user)) THEN names[4] END, 'isInDefinition', false)) ORDER BY s.sub, s.class, rank, what)
      FROM unnest(${textArray(ids)}) key, LATERAL (SELECT split_part(key, '/', 1)::oid, split_part(key, '/', 2)::oid) object (class, id),
        LATERAL (${MEMBERS}) s (kind, name, class, id, sub), LATERAL (${QUERIES.map(({ select }) => select).join("\nUNION ALL ")}) extra
      WHERE NOT is_in_definition GROUP BY key) objects (key, extras)`,
  );
  return new Map(found);
}
