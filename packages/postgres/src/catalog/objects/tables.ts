import { FIRST_OID, generatedName, repeatable } from "../../sql/catalog-snippets";
import { LARGEST, when } from "../extras-sources";
import { foreignOptions, idOf, needing, onPlainTable, pathOf, type ObjectSource } from "./source";

const COLUMNS = "pg_attribute a WHERE attrelid = o.oid AND attnum > 0 AND NOT attisdropped";
const PARENT_COLUMNS =
  "pg_inherits JOIN pg_attribute p ON p.attrelid = inhparent AND p.attname = a.attname WHERE inhrelid = o.oid";
const HAS_OWN_COLLATION = "attcollation <> (SELECT typcollation FROM pg_type WHERE oid = atttypid)";

/** The column that owns the sequence `o`. */
const OWNING_COLUMN = (type: string): string =>
  `pg_depend d JOIN pg_attribute a ON (attrelid, attnum) = (refobjid, refobjsubid) JOIN pg_class t ON t.oid = attrelid
    WHERE (classid, objid, refclassid, deptype) = (o.tableoid, o.oid, o.tableoid, '${type}')`;

/** Of the `pg_sequence` row `q`: those that are not the default. */
const SEQUENCE_OPTIONS = `concat(' INCREMENT ' || nullif(seqincrement, 1),
  ${when("seqmin <> 1 OR seqincrement < 0", "' MINVALUE ' || seqmin")}, ${when(`seqmax <> ${LARGEST} OR seqincrement < 0`, "' MAXVALUE ' || seqmax")},
  ${when("seqstart <> seqmin OR seqincrement < 0", "' START ' || seqstart")}, ' CACHE ' || nullif(seqcache, 1), ${when("seqcycle", "' CYCLE'")})`;

const isUsualName = (sequence: string, table: string): string =>
  `${sequence}.relname = ${generatedName(`${table}.relname::text`, "attname::text", "seq")}`;

/** For the column `a`. Empty if its sequence is the usual one. */
const IDENTITY_OPTIONS = `(SELECT concat(${when(`NOT ${isUsualName("s", "o")}`, `' SEQUENCE NAME ' || ${pathOf("s.relnamespace", "s.relname")}`)}, ${SEQUENCE_OPTIONS})
  FROM pg_depend JOIN pg_sequence q ON seqrelid = objid JOIN pg_class s ON s.oid = objid
  WHERE (classid, refclassid, refobjid, refobjsubid, deptype) = (o.tableoid, o.tableoid, attrelid, attnum, 'i'))`;

/** Defaults are objects of their own, since what they call may need the table. */
const COLUMN = `concat(quote_ident(attname), ' ', format_type(atttypid, atttypmod), ${foreignOptions("attfdwoptions")},
  ${when(HAS_OWN_COLLATION, "' COLLATE ' || attcollation::regcollation")}, ${when("attnotnull", "' NOT NULL'")},
  CASE WHEN attidentity <> '' AND NOT o.relispartition THEN concat(' GENERATED ', CASE attidentity WHEN 'a' THEN 'ALWAYS' ELSE 'BY DEFAULT' END, ' AS IDENTITY',
    ' (' || nullif(ltrim(${IDENTITY_OPTIONS}), '') || ')') END,
  (SELECT format(' GENERATED ALWAYS AS (%s) %s', ${repeatable("pg_get_expr(adbin, adrelid)")}, CASE attgenerated WHEN 's' THEN 'STORED' ELSE 'VIRTUAL' END)
    FROM pg_attrdef WHERE (adrelid, adnum) = (attrelid, attnum) AND attgenerated <> ''))`;

const IS_SPELT_OUT = "(attislocal OR o.relispartition) AND o.reloftype = 0";

/** What a column gets from a parent or a type is put right afterwards. A partition is made by itself, and attached later. */
const CREATE_TABLE = `concat('CREATE ', CASE WHEN relkind = 'f' THEN 'FOREIGN ' WHEN relpersistence = 'u' THEN 'UNLOGGED ' END, 'TABLE ', ${pathOf("relnamespace", "relname")},
  coalesce(' OF ' || nullif(reloftype, 0)::regtype, concat(' (', (SELECT string_agg(E'\\n  ' || ${COLUMN}, ',' ORDER BY attnum) || E'\\n' FROM ${COLUMNS} AND ${IS_SPELT_OUT}), ')')),
  (SELECT ' INHERITS (' || string_agg(inhparent::regclass::text, ', ' ORDER BY inhseqno) || ')' FROM pg_inherits WHERE inhrelid = o.oid AND NOT relispartition),
  ' PARTITION BY ' || pg_get_partkeydef(o.oid),
  (SELECT concat(' SERVER ', quote_ident(srvname), ${foreignOptions("ftoptions")}) FROM pg_foreign_table JOIN pg_foreign_server s ON s.oid = ftserver WHERE ftrelid = o.oid),
  (SELECT string_agg(format(E';\\nALTER TABLE %s%s ALTER COLUMN %I %s', CASE WHEN attnotnull AND action = 'SET NOT NULL' THEN '' ELSE 'ONLY ' END, o.oid::regclass, attname, action), '' ORDER BY attnum)
    FROM pg_attribute a, LATERAL (VALUES
      (${when(`attnotnull AND NOT (${IS_SPELT_OUT}) AND NOT EXISTS (SELECT FROM ${PARENT_COLUMNS} AND p.attnotnull)`, "'SET NOT NULL'")}),
      (${when(`NOT attnotnull AND EXISTS (SELECT FROM ${PARENT_COLUMNS} AND p.attnotnull)`, "'DROP NOT NULL'")}),
      (${when(`NOT atthasdef AND EXISTS (SELECT FROM ${PARENT_COLUMNS} AND p.atthasdef)`, "'DROP DEFAULT'")})) actions (action)
    WHERE attrelid = o.oid AND attnum > 0 AND NOT attisdropped AND action IS NOT NULL AND NOT relispartition AND (attinhcount > 0 OR reloftype <> 0)))`;

/** An object's keys that look like numbers come first, whatever their order in the revision. */
const IS_PLAIN = `relkind <> 'f' AND relpersistence = 'p' AND reloftype = 0 AND (relispartition OR NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = o.oid))
  AND NOT EXISTS (SELECT FROM ${COLUMNS} AND (attgenerated NOT IN ('', 's') OR attname ~ '^[0-9]+$' OR CASE WHEN attidentity <> '' THEN ${IDENTITY_OPTIONS} <> '' END
    OR ${HAS_OWN_COLLATION} AND NOT pg_collation_is_visible(attcollation)))`;

const shapeOf = (table: string): string =>
  `ARRAY(SELECT (attname, attnotnull, attgenerated, pg_get_expr(adbin, adrelid), (SELECT conname FROM pg_constraint WHERE (conrelid, contype, conkey) = (attrelid, 'n', ARRAY[attnum])))::text
    FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum) WHERE attrelid = ${table} AND attnum > 0 AND NOT attisdropped ORDER BY attnum)`;

/** Whether PARTITION OF would make the table just as it is, down to the names of what it inherits. */
const isUsualPartition = (
  table: string,
): string => `(SELECT c.relkind = 'r' AND c.relpersistence = 'p' AND ${shapeOf("c.oid")} = ${shapeOf("up.inhparent")}
    AND NOT EXISTS (SELECT FROM pg_index JOIN pg_class i ON i.oid = indexrelid WHERE indrelid = c.oid AND i.relispartition AND (
      i.relname::text <> c.relname || CASE WHEN indisprimary THEN '_pkey' ELSE (SELECT '_' || string_agg(attname, '_' ORDER BY attnum) FROM pg_attribute WHERE attrelid = i.oid)
        || CASE WHEN EXISTS (SELECT FROM pg_constraint WHERE conindid = i.oid AND contype = 'u') THEN '_key' ELSE '_idx' END END
      OR indisclustered OR indisreplident OR obj_description(i.oid, 'pg_class') IS NOT NULL
      OR i.reloptions IS DISTINCT FROM (SELECT reloptions FROM pg_class WHERE oid = pg_partition_root(i.oid))))
    AND NOT EXISTS (SELECT FROM pg_constraint own LEFT JOIN pg_constraint theirs ON theirs.oid = own.conparentid WHERE own.conrelid = c.oid AND own.coninhcount > 0
      AND (own.contype = 'f' AND own.conname <> theirs.conname OR obj_description(own.oid, 'pg_constraint') IS NOT NULL))
  FROM pg_class c JOIN pg_inherits up ON up.inhrelid = c.oid WHERE c.oid = ${table} AND c.relispartition)`;

/** A table of that name, which the sources below share. */
export const USUAL_PARTITIONS = `usual_partitions AS MATERIALIZED (SELECT oid FROM pg_class o WHERE CASE WHEN relispartition AND relkind = 'r' THEN ${isUsualPartition("o.oid")} END)`;
const isUsual = (table: string): string => `${table} IN (SELECT oid FROM usual_partitions)`;

/** The part `o` of a table calls a routine of the user's, or a view or routine rests on that part. */
const IS_TIED = `(o.tableoid, o.oid) IN (SELECT classid, objid FROM pg_depend WHERE refclassid = 'pg_proc'::regclass AND refobjid >= ${FIRST_OID}
  UNION ALL SELECT refclassid, refobjid FROM pg_depend WHERE refclassid = 'pg_constraint'::regclass AND deptype = 'n')`;

/** Where two columns would have the same name for their NOT NULL, which gets it depends on the order. */
const RENAME_BY_COLUMN = `format('DO %L', format('BEGIN EXECUTE coalesce((SELECT %L || quote_ident(conname) || %L FROM pg_constraint JOIN pg_attribute ON (attrelid, ARRAY[attnum]) = (conrelid, conkey)
  WHERE (conrelid, contype, attname) = (%L::regclass, %L, %L) AND conname <> %L), %L); END',
  format('ALTER TABLE %s RENAME CONSTRAINT ', conrelid::regclass), ' TO ' || quote_ident(conname), conrelid::regclass, 'n', attname, conname, 'SELECT'))`;

const TABLE = { namespace: "relnamespace", name: "relname", from: "pg_class o" };
const PARENT = `(SELECT ${idOf("pg_class", "inhparent")} FROM pg_inherits WHERE inhrelid = o.oid)`;
const BOUNDS = "pg_get_expr(relpartbound, o.oid)";

/** Something about the table `o` that takes a statement of its own. */
const property = (kind: string, where: string, sql: string, drop?: string, more = {}): ObjectSource => ({
  ...TABLE,
  kind: `'${kind}'`,
  where,
  id: `'${kind}/' || o.oid`,
  partOf: "o.oid",
  sql,
  drop,
  more: { ownNeeds: needing(idOf("pg_class", "o.oid")), ...more },
});
const rowSecurity = (verb: string): string => `format('ALTER TABLE %s ${verb} ROW LEVEL SECURITY', o.oid::regclass)`;
const alterParent = (action: string): string =>
  `format('ALTER TABLE %s ${action} PARTITION %s', (SELECT inhparent::regclass FROM pg_inherits WHERE inhrelid = o.oid), o.oid::regclass)`;

export const TABLE_SOURCES: readonly ObjectSource[] = [
  {
    ...TABLE,
    kind: "'table'",
    where: "relkind IN ('r', 'p', 'f')",
    reference: `CASE relkind WHEN 'f' THEN 'FOREIGN TABLE ' ELSE 'TABLE ' END || o.oid::regclass`,
    sql: `CASE WHEN ${isUsual("o.oid")} THEN format('CREATE TABLE %s PARTITION OF %s %s', o.oid::regclass,
      (SELECT inhparent::regclass FROM pg_inherits WHERE inhrelid = o.oid), ${BOUNDS}) ELSE ${CREATE_TABLE} END`,
    owner: "relowner",
    isOutlined: true,
    more: {
      isPlain: `${isUsual("o.oid")} OR ${IS_PLAIN}`,
      parent: when(isUsual("o.oid"), PARENT),
      clause: `CASE WHEN ${isUsual("o.oid")} THEN ${BOUNDS} ELSE pg_get_partkeydef(o.oid) END`,
    },
  },
  property("partitioning", "relkind = 'p'", "''", undefined, { clause: "pg_get_partkeydef(o.oid)" }),
  property(
    "partition",
    `relispartition AND relkind IN ('r', 'p', 'f') AND NOT ${isUsual("o.oid")}`,
    `${alterParent("ATTACH")} || ' ' || ${BOUNDS}`,
    alterParent("DETACH"),
    { parent: PARENT, clause: BOUNDS },
  ),
  property("row security", "relrowsecurity", rowSecurity("ENABLE")),
  property("forced row security", "relforcerowsecurity", rowSecurity("FORCE")),
  {
    from: "pg_attrdef o JOIN pg_attribute ON (attrelid, attnum) = (adrelid, adnum)",
    kind: "'default'",
    isCompared: `${IS_TIED} OR adrelid IN (SELECT ev_class FROM pg_rewrite)`,
    where: `attgenerated = '' AND NOT ${isUsual("adrelid")}`,
    name: "attname",
    partOf: "adrelid",
    isMember: true,
    sql: "format('ALTER TABLE ONLY %s ALTER COLUMN %I SET DEFAULT %s', adrelid::regclass, attname, pg_get_expr(adbin, adrelid))",
    drop: "format('ALTER TABLE ONLY %s ALTER COLUMN %I DROP DEFAULT', adrelid::regclass, attname)",
    more: { clause: "pg_get_expr(adbin, adrelid)", isPlain: "true" },
  },
  {
    from: "pg_constraint o JOIN pg_class t ON t.oid = conrelid",
    kind: "'constraint'",
    isCompared: `${IS_TIED} OR contype = 'x'`,
    // A key to a partitioned table has a copy for each partition.
    where: `contype IN ('p', 'u', 'x', 'c', 'f') AND (conislocal OR relispartition AND NOT ${isUsual("conrelid")})
      AND NOT EXISTS (SELECT FROM pg_constraint p WHERE p.oid = o.conparentid AND p.confrelid <> o.confrelid)`,
    name: "conname",
    partOf: "conrelid",
    isMember: true,
    reference: "format('CONSTRAINT %I ON %s', conname, conrelid::regclass)",
    sql: `format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, ${repeatable("pg_get_constraintdef(o.oid)")})`,
    drop: "format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname)",
    more: { isPlain: "true", isIndexed: "contype = 'x'" },
  },
  {
    // From PostgreSQL 18 on these have names, which are worth a statement only where they are not the usual ones.
    from: `pg_constraint o JOIN pg_class t ON t.oid = conrelid JOIN pg_attribute ON (attrelid, attnum) = (conrelid, conkey[1]),
      LATERAL (SELECT CASE WHEN octet_length(relname || attname) < 50 THEN format('%s_%s_not_null', relname, attname)
        ELSE ${generatedName("relname::text", "attname::text", "not_null")} END OFFSET 0) made (usual),
      LATERAL (SELECT EXISTS (SELECT FROM pg_constraint other WHERE other.conname IN (usual::name, (usual || '1')::name)
        AND other.connamespace = o.connamespace AND other.oid <> o.oid)) clash (is_shared)`,
    kind: "'not-null constraint'",
    isCompared: false,
    where: `contype = 'n' AND (conislocal OR relispartition) AND NOT ${isUsual("conrelid")}
      AND (conname <> usual OR is_shared OR NOT convalidated OR connoinherit OR obj_description(o.oid, 'pg_constraint') IS NOT NULL)`,
    name: "conname",
    partOf: "conrelid",
    isMember: true,
    reference: "format('CONSTRAINT %I ON %s', conname, conrelid::regclass)",
    sql: when(
      "convalidated AND NOT connoinherit",
      `CASE WHEN is_shared THEN ${RENAME_BY_COLUMN} WHEN conname = usual THEN ''
        ELSE format('DO %L', format('BEGIN IF current_setting($$server_version_num$$)::int >= 180000 THEN ALTER TABLE %s RENAME CONSTRAINT %I TO %I; END IF; END',
          conrelid::regclass, usual, conname)) END`,
    ),
    drop: "''",
  },
  {
    from: "pg_class o JOIN pg_index ON indexrelid = o.oid",
    kind: "'index'",
    where: `NOT (relispartition AND ${isUsual("indrelid")})`,
    name: "relname",
    partOf: "indrelid",
    reference: "'INDEX ' || o.oid::regclass",
    sql: when("indisvalid", onPlainTable(repeatable("pg_get_indexdef(o.oid)"), "indrelid")),
    more: {
      isPlain: "NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = o.oid AND attoptions IS NOT NULL)",
      isUnique: "indisunique",
      isIndexed: "true",
      isInherited: "relispartition",
    },
  },
  {
    from: "pg_class o JOIN pg_sequence q ON seqrelid = o.oid",
    kind: "'sequence'",
    isCompared: `NOT EXISTS (SELECT FROM ${OWNING_COLUMN("a")} AND o.relname = t.relname || '_' || attname || '_seq')`,
    namespace: "relnamespace",
    name: "relname",
    reference: "'SEQUENCE ' || o.oid::regclass",
    sql: `concat('CREATE SEQUENCE ', ${pathOf("o.relnamespace", "o.relname")}, ' AS ' || nullif(seqtypid, 'int8'::regtype)::regtype, ${SEQUENCE_OPTIONS})`,
    // One that a column owns has its table's owner.
    owner: when(`NOT EXISTS (SELECT FROM ${OWNING_COLUMN("a")})`, "relowner"),
    more: {
      isPlain: `${SEQUENCE_OPTIONS} = '' AND EXISTS (SELECT FROM ${OWNING_COLUMN("a")} AND attnotnull AND atttypid = seqtypid AND ${isUsualName("o", "t")}
        AND (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE (adrelid, adnum) = (attrelid, attnum)) = format('nextval(%L::regclass)', o.oid::regclass))`,
    },
  },
  ...["a", "i"].map((type): ObjectSource => ({
    from: `pg_class o, LATERAL (SELECT attrelid, attname FROM ${OWNING_COLUMN(type)}) owning`,
    kind: type === "a" ? "'owner of sequence'" : "'identity sequence'",
    where: "relkind = 'S'",
    isCompared: false,
    id: type === "a" ? "'owner/' || o.oid" : idOf("pg_class", "o.oid"),
    name: "relname",
    partOf: "attrelid",
    reference: type === "a" ? undefined : "'SEQUENCE ' || o.oid::regclass",
    sql:
      type === "a" ? "format('ALTER SEQUENCE %s OWNED BY %s.%I', o.oid::regclass, attrelid::regclass, attname)" : "''",
    drop: "format('ALTER SEQUENCE %s OWNED BY NONE', o.oid::regclass)",
    more: {
      ownNeeds: `${type === "a" ? needing(idOf("pg_class", "o.oid")) : "'[]'::jsonb"} || jsonb_build_object('id', ${idOf("pg_class", "attrelid")}, 'column', attname)`,
    },
  })),
];
