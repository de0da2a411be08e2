import type { Attached } from "@revgraph/schema-diff";
import { FIRST_OID, isUserSchema, notInExtension, policyDefinition, repeatable } from "../sql/catalog-snippets";
import { defaultSchemaOf, schemasSeenBy, type Tenancy } from "../tenants/tenancy";

const columnsUsedBy = (catalog: string, oid: string, table: string): string =>
  `ARRAY(SELECT DISTINCT refobjsubid FROM pg_depend WHERE classid = '${catalog}'::regclass AND objid = ${oid} AND refobjid = ${table} AND refobjsubid > 0)`;

const SEEN = "= ANY (ARRAY(TABLE seen))";
const OURS = "IN (SELECT oid FROM relations)";

/** Through JSON, since older servers lack the column. */
const NULLS_NOT_DISTINCT = `to_jsonb(pg_index) @> '{"indnullsnotdistinct": true}'`;

/** What an index can have beyond an entity's words, and `op` can say. Null for none. */
const INDEX_FEATURES = `CASE WHEN indnatts > indnkeyatts OR 0 <> ANY (indoption::int2[]) OR indisunique AND ${NULLS_NOT_DISTINCT}
    OR EXISTS (SELECT FROM pg_opclass WHERE oid = ANY (indclass::oid[]) AND NOT opcdefault)
  THEN json_build_object('include', (indkey::int2[])[indnkeyatts:], 'nullsNotDistinct', ${NULLS_NOT_DISTINCT}, 'options', indoption::int2[],
    'classes', ARRAY(SELECT (SELECT CASE WHEN pg_opclass_is_visible(oid) THEN '' ELSE opcnamespace::regnamespace || '.' END || quote_ident(opcname)
      FROM pg_opclass WHERE oid = class AND NOT opcdefault) FROM unnest(indclass::oid[]) class)) END`;

/** What a constraint can have and an entity cannot say. */
const EXOTIC_CONSTRAINT = `CASE contype WHEN 'x' THEN false WHEN 'c' THEN connoinherit OR NOT convalidated AND to_jsonb(c) @> '{"conenforced": false}'
  WHEN 'f' THEN (SELECT confmatchtype = 'f' OR fields ->> 'confdelsetcols' IS NOT NULL OR fields @> '{"conperiod": true}'
    OR fields @> '{"conenforced": false}' FROM to_jsonb(c) fields)
  ELSE (SELECT indnatts > indnkeyatts OR indisexclusion OR ${NULLS_NOT_DISTINCT} FROM pg_index WHERE indexrelid = conindid) END`;

const PARTS = {
  schemas: `SELECT nspname AS name FROM pg_namespace WHERE oid ${SEEN} ORDER BY 1`,
  extensions: `SELECT extname AS name, extnamespace::regnamespace::text AS schema FROM pg_extension ORDER BY 1`,
  relations: `SELECT * FROM relations ORDER BY schema, name`,
  enums: `SELECT t.oid, typarray AS "arrayOid", nspname AS schema, typname AS name,
      NOT (${isUserSchema("n")} AND ${notInExtension("pg_type", "t.oid")}) AS "isForeign",
      ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) AS values,
      EXISTS (SELECT FROM pg_depend WHERE refclassid = 'pg_type'::regclass AND refobjid IN (t.oid, typarray) AND deptype = 'n'
        AND (classid IN ('pg_proc'::regclass, 'pg_type'::regclass, 'pg_cast'::regclass)
          OR classid = 'pg_class'::regclass AND (SELECT relkind FROM pg_class WHERE oid = objid) = 'c')) AS "usedElsewhere"
    FROM pg_type t JOIN pg_namespace n ON n.oid = typnamespace WHERE typtype = 'e' AND typnamespace ${SEEN} ORDER BY nspname, typname`,
  domains: `SELECT oid, typarray AS "arrayOid", typbasetype AS "baseOid", format_type(typbasetype, typtypmod) AS base, typnotnull AS required,
      pg_get_expr(typdefaultbin, 0) AS default FROM pg_type WHERE typtype = 'd' AND oid >= ${FIRST_OID} AND typnamespace ${SEEN}`,
  columns: `SELECT attrelid AS relation, attnum AS number, attname AS name, atttypid AS "typeOid", format_type(atttypid, atttypmod) AS type,
      attnotnull AS required, nullif(attidentity::text, '') AS identity, nullif(attgenerated::text, '') AS generated,
      CASE WHEN attgenerated = '' THEN pg_get_expr(adbin, adrelid) ELSE ${repeatable("pg_get_expr(adbin, adrelid)")} END AS expression,
      CASE WHEN atthasdef THEN format_type(atttypid, -1) END AS "baseType",
      CASE WHEN attcollation <> typcollation THEN (SELECT collname FROM pg_collation WHERE oid = attcollation) END AS collation,
      description AS comment, CASE WHEN attinhcount > 0 THEN CASE WHEN attislocal THEN 'also' ELSE 'only' END END AS inherited,
      CASE WHEN atthasdef THEN EXISTS (SELECT FROM pg_depend used JOIN pg_depend owned ON owned.classid = used.refclassid AND owned.objid = used.refobjid
        WHERE used.classid = 'pg_attrdef'::regclass AND used.objid = def.oid AND used.refobjsubid = 0
          AND owned.deptype = 'a' AND owned.refobjid = attrelid AND owned.refobjsubid = attnum
          AND pg_get_expr(adbin, adrelid) = format('nextval(''%s''::regclass)', replace(owned.objid::regclass::text, '''', '''''')))
        AND atttypid IN ('int2'::regtype, 'int4'::regtype, 'int8'::regtype) END AS "isSerial"
    FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
    LEFT JOIN pg_attrdef def ON (adrelid, adnum) = (attrelid, attnum)
    LEFT JOIN pg_description ON (objoid, classoid, objsubid) = (attrelid, 'pg_class'::regclass, attnum)
    WHERE attrelid ${OURS} AND attnum > 0 AND NOT attisdropped ORDER BY attrelid, attnum`,
  sequences: `SELECT refobjid AS relation, refobjsubid AS column FROM pg_sequence
    JOIN pg_depend ON (classid, objid, refclassid) = ('pg_class'::regclass, seqrelid, 'pg_class'::regclass) AND deptype = 'a'
    WHERE refobjid ${OURS}`,
  constraints: `SELECT conrelid AS relation, conname AS name, contype AS type, conkey AS columns, condeferrable AS deferrable, condeferred AS deferred,
      convalidated AS valid, ${EXOTIC_CONSTRAINT} AS exotic, conrelid::regclass::text AS "tableSql",
      conparentid <> 0 OR coninhcount > 0 AS inherited, confmatchtype = 'f' AS "matchesFull",
      CASE WHEN contype IN ('p', 'u') THEN (SELECT ${INDEX_FEATURES} FROM pg_index WHERE indexrelid = conindid) END AS features,
      CASE WHEN contype IN ('c', 'x') THEN ${repeatable("pg_get_constraintdef(c.oid)")} ELSE pg_get_constraintdef(c.oid) END AS definition,
      CASE contype WHEN 'c' THEN ${repeatable("pg_get_expr(conbin, conrelid)")} END AS expression,
      CASE contype WHEN 'x' THEN ${columnsUsedBy("pg_class", "conindid", "conrelid")} END AS "alsoUses",
      CASE contype WHEN 'f' THEN (SELECT json_build_object('schema', nspname, 'name', relname,
        'columns', ARRAY(SELECT (SELECT attname FROM pg_attribute WHERE attrelid = confrelid AND attnum = number) FROM unnest(confkey) number),
        'index', (SELECT relname FROM pg_class WHERE oid = conindid), 'onDelete', confdeltype, 'onUpdate', confupdtype)
        FROM pg_class r JOIN pg_namespace n ON n.oid = relnamespace WHERE r.oid = confrelid) END AS "references"
    FROM pg_constraint c WHERE conrelid ${OURS} AND contype IN ('p', 'u', 'c', 'x', 'f') 
      -- A key to a partitioned table has a copy for each partition.
      AND (conparentid = 0 OR (SELECT (p.conrelid <> c.conrelid AND p.confrelid = c.confrelid) FROM pg_constraint p WHERE p.oid = c.conparentid))
    ORDER BY conname`,
  indexes: `SELECT indrelid AS relation, relname AS name, indisunique AS unique, indisvalid AS valid, amname AS method, (indkey::int2[])[0:indnkeyatts - 1] AS columns,
      relispartition AS inherited, ${INDEX_FEATURES} AS features,
      ${repeatable("pg_get_expr(indpred, indrelid)")} AS "where",
      ${repeatable("replace(pg_get_indexdef(indexrelid), ' ON ONLY ', ' ON ')")} AS definition,
      CASE WHEN indpred IS NOT NULL OR indexprs IS NOT NULL THEN ${columnsUsedBy("pg_class", "indexrelid", "indrelid")} END AS "alsoUses",
      indexprs IS NOT NULL OR indnatts > indnkeyatts OR reloptions IS NOT NULL OR 0 <> ANY (indoption::int2[])
        OR indisunique AND ${NULLS_NOT_DISTINCT}
        OR EXISTS (SELECT FROM pg_opclass WHERE oid = ANY (indclass::oid[]) AND NOT opcdefault)
        OR EXISTS (SELECT FROM unnest(indkey::int2[], indcollation::oid[]) k (number, collation_id)
          WHERE collation_id <> (SELECT attcollation FROM pg_attribute WHERE attrelid = indrelid AND attnum = number)) AS exotic
    FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_am am ON am.oid = relam
    WHERE indrelid ${OURS} AND indexrelid NOT IN (SELECT conindid FROM pg_constraint WHERE conrelid ${OURS} AND contype IN ('p', 'u', 'x')) ORDER BY relname`,
  reads: `SELECT DISTINCT ev_class AS relation, refobjid AS source, refobjsubid AS column FROM pg_rewrite r
    JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = r.oid AND refclassid = 'pg_class'::regclass AND refobjid <> ev_class
    WHERE ev_class ${OURS} AND rulename = '_RETURN'`,
  attached: `SELECT tgrelid AS relation, 'trigger' AS kind, tgname AS name, pg_get_triggerdef(t.oid) AS definition,
      ${columnsUsedBy("pg_trigger", "t.oid", "tgrelid")} AS columns
    FROM pg_trigger t WHERE tgrelid ${OURS} AND NOT tgisinternal AND tgparentid = 0
    UNION ALL
    SELECT polrelid, 'policy', polname, ${policyDefinition("p")}, ${columnsUsedBy("pg_policy", "p.oid", "polrelid")}
    FROM pg_policy p WHERE polrelid ${OURS}
    UNION ALL
    SELECT ev_class, 'rule', rulename, pg_get_ruledef(w.oid), ${columnsUsedBy("pg_rewrite", "w.oid", "ev_class")}
    FROM pg_rewrite w WHERE ev_class ${OURS} AND rulename <> '_RETURN'
    UNION ALL
    SELECT stxrelid, 'statistics', stxname, pg_get_statisticsobjdef(x.oid), ${columnsUsedBy("pg_statistic_ext", "x.oid", "stxrelid")}
    FROM pg_statistic_ext x WHERE stxrelid ${OURS}
    UNION ALL
    SELECT adrelid, 'default', attname, format('ALTER VIEW %s ALTER COLUMN %I SET DEFAULT %s', adrelid::regclass, attname, pg_get_expr(adbin, adrelid)), '{}'
    FROM relations r JOIN pg_attrdef ON adrelid = r.oid JOIN pg_attribute ON (attrelid, attnum) = (adrelid, adnum) WHERE r.kind = 'v' ORDER BY name`,
};

/** The whole catalog in one statement, and so as of one moment. */
export const catalogQuery = (
  tenancy?: Tenancy,
): string => `WITH seen AS MATERIALIZED (${schemasSeenBy(tenancy)}), relations AS MATERIALIZED (
    SELECT c.oid, nspname AS schema, relname AS name, relkind AS kind, relispartition AS "isPartition", description AS comment,
      EXISTS (SELECT FROM pg_options_to_table(reloptions) WHERE option_name = 'check_option') AS "checksRows",
      ARRAY(SELECT inhparent FROM pg_inherits WHERE inhrelid = c.oid ORDER BY inhseqno) AS parents,
      CASE relkind WHEN 'p' THEN ARRAY(SELECT objsubid FROM pg_depend WHERE (classid, objid, refobjid) = (c.tableoid, c.oid, c.oid) AND objsubid > 0) END AS "partitionKey",
      CASE WHEN relkind IN ('v', 'm') THEN rtrim(${repeatable("pg_get_viewdef(c.oid)")}, ';')
        || coalesce(' WITH ' || upper(substring(reloptions::text FROM 'check_option=(\\w+)')) || ' CHECK OPTION', '') END AS query
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    LEFT JOIN pg_description ON (objoid, classoid, objsubid) = (c.oid, 'pg_class'::regclass, 0)
    WHERE relkind IN ('r', 'p', 'f', 'v', 'm') AND relnamespace ${SEEN} AND ${isUserSchema("n")} AND ${notInExtension("pg_class", "c.oid")})
  SELECT json_build_object('defaultSchema', ${defaultSchemaOf(tenancy)}, ${Object.entries(PARTS)
    .map(([name, sql]) => `'${name}', (SELECT coalesce(json_agg(part), '[]') FROM (${sql}) part)`)
    .join(",\n")})`;

type Oid = string;

export interface IndexFeatures {
  include: number[];
  nullsNotDistinct: boolean;
  /** For each key: 1 is DESC, and 2 NULLS FIRST. */
  options: number[];
  classes: (string | null)[];
}

export interface Catalog {
  defaultSchema: string | null;
  schemas: { name: string }[];
  extensions: { name: string; schema: string }[];
  domains: { oid: Oid; arrayOid: Oid; baseOid: Oid; base: string; required: boolean; default: string | null }[];
  sequences: { relation: Oid; column: number }[];
  relations: {
    oid: Oid;
    schema: string;
    name: string;
    kind: string;
    isPartition: boolean;
    checksRows: boolean;
    parents: Oid[];
    partitionKey: number[] | null;
    comment: string | null;
    query: string | null;
  }[];
  enums: {
    oid: Oid;
    arrayOid: Oid;
    schema: string;
    name: string;
    isForeign: boolean;
    values: string[];
    usedElsewhere: boolean;
  }[];
  columns: {
    relation: Oid;
    number: number;
    name: string;
    typeOid: Oid;
    type: string;
    baseType: string | null;
    required: boolean;
    identity: "a" | "d" | null;
    generated: string | null;
    expression: string | null;
    collation: string | null;
    comment: string | null;
    isSerial: boolean | null;
    inherited: "only" | "also" | null;
  }[];
  constraints: {
    relation: Oid;
    name: string;
    type: "p" | "u" | "c" | "x" | "f";
    columns: number[] | null;
    alsoUses: number[] | null;
    deferrable: boolean;
    deferred: boolean;
    valid: boolean;
    exotic: boolean;
    inherited: boolean;
    matchesFull: boolean;
    features: IndexFeatures | null;
    tableSql: string;
    definition: string;
    expression: string | null;
    references: {
      schema: string;
      name: string;
      columns: string[];
      index: string;
      onDelete: string;
      onUpdate: string;
    } | null;
  }[];
  indexes: {
    relation: Oid;
    name: string;
    unique: boolean;
    valid: boolean;
    method: string;
    inherited: boolean;
    features: IndexFeatures | null;
    columns: number[];
    alsoUses: number[] | null;
    where: string | null;
    definition: string;
    exotic: boolean;
  }[];
  reads: { relation: Oid; source: Oid; column: number }[];
  attached: { relation: Oid; kind: Attached["kind"]; name: string; definition: string; columns: number[] }[];
}
