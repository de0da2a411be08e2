import { FIRST_OID } from "../../sql/catalog-snippets";
import { textArray } from "../../sql/quote";
import { defaultSchemaOf, schemasSeenBy, type Tenancy } from "../../tenants/tenancy";
import { CODE_SOURCES } from "./code";
import { DATABASE_SOURCES } from "./database";
import { NEWER_KEYWORDS } from "./round-trip";
import { idOf, type ObjectSource } from "./source";
import { TABLE_SOURCES, USUAL_PARTITIONS } from "./tables";
import { TYPE_SOURCES } from "./types";

const SOURCES = [...DATABASE_SOURCES, ...TYPE_SOURCES, ...TABLE_SOURCES, ...CODE_SOURCES];

/** An extension's member, or what the server makes for another object, such as an array type or a key's index. */
const isOwn = (catalog: string, oid: string, types: string): string =>
  `NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, objsubid) = (${catalog}, ${oid}, 0) AND deptype IN (${types}))`;

/** OFFSET 0 keeps the planner from working a value out again wherever it is used. */
function select(source: ObjectSource, tenancy?: Tenancy): string {
  const { from, where = "true", kind, id, namespace = "NULL", name, partOf, isMember = false } = source;
  const {
    reference = "NULL",
    sql = "NULL",
    drop = "'DROP ' || reference",
    owner = "NULL",
    isPrivileged = "false",
    more = {},
  } = source;
  const conditions = [
    `(${where})`,
    ...(id ? [] : [`o.oid >= ${FIRST_OID}`, isOwn("o.tableoid", "o.oid", "'i', 'e'")]),
    ...(partOf ? [`${partOf} >= ${FIRST_OID}`, isOwn("'pg_class'::regclass", partOf, "'e'")] : []),
    "(home IS NULL OR home = 'pg_catalog' OR home !~ '^pg_' AND home <> 'information_schema')",
  ];
  const schema =
    namespace === "NULL" && partOf ? `(SELECT relnamespace FROM pg_class r WHERE r.oid = ${partOf})` : namespace;
  if (tenancy) conditions.push(`coalesce((${schema})::oid = ANY (ARRAY(TABLE seen)), true)`);
  const fields = {
    id: id ?? "o.tableoid || '/' || o.oid",
    kind,
    name,
    home: "home",
    table: isMember ? `(SELECT relname FROM pg_class r WHERE r.oid = ${partOf})` : "NULL",
    partOf: partOf ? idOf("pg_class", partOf) : "NULL",
    reference: "reference",
    // Someone else has made what this role could not make again.
    sql: `CASE WHEN NOT (${isPrivileged}) OR pg_has_role(owner_id, 'MEMBER') THEN ${sql} END`,
    drop,
    owner: "CASE WHEN pg_get_userbyid(owner_id) <> current_user THEN owner_id::regrole::text END",
    ...more,
  };
  return `SELECT json_strip_nulls(json_build_object(${Object.entries(fields)
    .map(([key, value]) => `'${key}', ${value}`)
    .join(",\n")}))
    FROM ${from}, LATERAL (SELECT (SELECT n.nspname FROM pg_namespace n WHERE n.oid = ${schema}), (${reference})::text, (${owner})::oid OFFSET 0) common (home, reference, owner_id)
    WHERE ${conditions.join(" AND ")}`;
}

const list = (query: string): string => `(SELECT coalesce(json_agg(item), '[]') FROM (${query}) items (item))`;
const columnName = (catalog: string, relation: string, number: string): string =>
  `CASE WHEN ${number} > 0 AND ${catalog} = 'pg_class'::regclass THEN (SELECT attname FROM pg_attribute WHERE (attrelid, attnum) = (${relation}, ${number})) END`;

/** The catalogs whose rows are read above, or are part of something that is. */
const COVERED = [
  ...SOURCES.map(({ from }) => from.split(" ")[0]).filter((name) => name !== "pg_user_mappings"),
  ...["pg_user_mapping", "pg_amop", "pg_amproc", "pg_publication_rel"],
];

/** Statements are printed the same everywhere, and hold whatever the search path of the database that they run on. */
export const PRINT_PLAINLY =
  "SELECT set_config('search_path', quote_ident(current_schema()), true), set_config('TimeZone', 'UTC', true)";

/** A composite type's comments are on its relation, and a key may have another on its index. */
const COMMENTS = `SELECT json_build_array(CASE WHEN relkind = 'c' THEN ${idOf("pg_type", "reltype")} ELSE coalesce(${idOf("pg_constraint", "key.oid")}, classoid || '/' || objoid) END,
    description, name, CASE WHEN name IS NOT NULL THEN format('COLUMN %s.%I', objoid::regclass, name) WHEN key.oid IS NOT NULL THEN 'INDEX ' || objoid::regclass END)
  FROM pg_description LEFT JOIN pg_class c ON (c.tableoid, c.oid) = (classoid, objoid) LEFT JOIN pg_constraint key ON conindid = c.oid AND contype IN ('p', 'u', 'x'),
    LATERAL (SELECT ${columnName("classoid", "objoid", "objsubid")}) member (name)
  WHERE objoid >= ${FIRST_OID} OR classoid = 'pg_namespace'::regclass ORDER BY objsubid, classoid`;

function forComparison(source: ObjectSource): ObjectSource[] {
  const { where = "true", isCompared = "true", isOutlined } = source;
  return isCompared
    ? [{ ...source, where: `(${where}) AND (${isCompared})`, ...(isOutlined && { sql: "''", more: {} }) }]
    : [];
}

/** What is in the schemas that a tenant sees, with all its parts. The links of a whole fleet would be read for each tenant. */
const withinSight = (tenancy: Tenancy): string => `RECURSIVE seen AS MATERIALIZED (${schemasSeenBy(tenancy)}),
  within_sight (classid, objid) AS (SELECT classid, objid FROM pg_depend WHERE refclassid = 'pg_namespace'::regclass AND refobjid = ANY (ARRAY(TABLE seen))
    UNION SELECT part.* FROM within_sight whole, LATERAL (SELECT classid, objid FROM pg_depend
      WHERE (refclassid, refobjid) = (whole.classid, whole.objid) AND deptype <> 'n' OFFSET 0) part), `;

/** The objects, their dependencies and their comments, as of one moment. */
export const objectsQuery = (
  isWhole: boolean,
  tenancy?: Tenancy,
): string => `WITH ${tenancy ? withinSight(tenancy) : ""}${USUAL_PARTITIONS} SELECT json_build_object('defaultSchema', ${defaultSchemaOf(tenancy)},
    'unreserved', ARRAY(SELECT unnest(${textArray(NEWER_KEYWORDS)}) EXCEPT SELECT word FROM pg_get_keywords() WHERE catcode <> 'U'),
    'objects', ${list(
      [
        ...(isWhole ? SOURCES : SOURCES.flatMap(forComparison)).map((source) => select(source, tenancy)),
        // Whatever a newer server has is at least named.
        `SELECT json_build_object('id', classid || '/' || objid, 'kind', type, 'name', identity)
          FROM (SELECT DISTINCT classid, objid FROM pg_depend WHERE objid >= ${FIRST_OID} AND classid <> ALL ('{${[...new Set(COVERED)].join()}}'::regclass[])) o,
            pg_identify_object(classid, objid, 0) WHERE ${isOwn("o.classid", "o.objid", "'i', 'e'")}`,
      ].join("\nUNION ALL "),
    )},
    'links', ${list(`SELECT json_build_array(classid || '/' || objid, refclassid || '/' || refobjid, CASE WHEN objsubid = 0 THEN deptype ELSE 'n' END,
      ${columnName("refclassid", "refobjid", "refobjsubid")}) FROM pg_depend WHERE objid >= ${FIRST_OID} AND (refobjid >= ${FIRST_OID} OR refclassid = 'pg_namespace'::regclass)
      AND classid <> 'pg_publication_rel'::regclass${tenancy ? " AND (classid, objid) IN (TABLE within_sight)" : ""}`)},
    'comments', ${list(COMMENTS)})`;

export interface ObjectRow {
  id: string;
  kind: string;
  name: string;
  home?: string;
  table?: string;
  args?: string[];
  sql?: string;
  isPlain?: boolean;
  reference?: string;
  owner?: string;
  ownerSql?: string;
  /** What a new one has. */
  usualComment?: string;
  ownNeeds?: { id: string; column?: string }[];
  roles?: string[];
}

export interface ObjectCatalog {
  defaultSchema: string | null;
  unreserved: string[];
  objects: ObjectRow[];
  links: [from: string, to: string, type: string, column: string | null][];
  comments: [id: string, text: string, column: string | null, reference: string | null][];
}
