import { generatedName } from "../sql/catalog-snippets";
import { literal } from "../sql/quote";

/**
 * Something that an object may have beyond its definition.
 *
 * A template is for format(): 1 is the table, 2 the object's own name, 3 its name with the schema, 4 the value, and
 * 5 the table's or view's word in COMMENT ON.
 */
interface Known {
  /** SQL for the words, and for the value. A null value means that the object is plain in this respect. */
  readonly what: string;
  readonly value: string;
  readonly template?: string;
  /** SQL for whether the definition that the server prints has it too. */
  readonly isInDefinition?: string;
  /** The same for the statements of `catalog/objects`, where those say otherwise. */
  readonly isInStatement?: string;
}

export interface Source {
  readonly catalog: string;
  /** The object's row is `o`. */
  readonly from: string;
  readonly where: string;
  readonly fields?: string;
  readonly table?: string;
  readonly name: string;
  readonly path?: string;
  /** SQL for the template that follows COMMENT ON. */
  readonly reference: string;
  /** `more` are the rights that each new one has, where no default privileges apply. */
  readonly rights?: { acl: string; kind: string; owner: string; schema: string; on: string; more?: string };
  readonly known: readonly Known[];
}

export const known = (what: string, value: string, template?: string, isInDefinition?: string): Known => ({
  what: `format(${literal(what)}, value)`,
  value,
  template: template && literal(template),
  isInDefinition,
});
export const when = (condition: string, value = "''"): string => `CASE WHEN ${condition} THEN ${value} END`;
const defined = (what: string, condition: string): Known => known(what, when(condition), undefined, "true");
const stated = (it: Known, condition = "true"): Known => ({ ...it, isInStatement: condition });
const ownedBy = (owner: string, alter: string): Known =>
  stated(
    known(
      "the owner %s",
      when(`pg_get_userbyid(${owner}) <> current_user`, `${owner}::regrole::text`),
      `${alter} OWNER TO %4$s`,
    ),
  );
export const SET_OPTIONS = "ALTER TABLE %1$s SET (%4$s)";
/** A check option is part of a view's query. Newer servers keep `pg_attver` on each column themselves, and older ones refuse it. */
const options = (list: string, prefix = ""): string =>
  `(SELECT string_agg(format('${prefix}%I = %L', option_name, option_value), ', ') FROM pg_options_to_table(${list}) WHERE option_name NOT IN ('check_option', 'pg_attver'))`;
const firing = (field: string, noun: string): Known =>
  known(
    "the state %s",
    `CASE ${field} WHEN 'D' THEN 'DISABLE' WHEN 'R' THEN 'ENABLE REPLICA' WHEN 'A' THEN 'ENABLE ALWAYS' END`,
    `ALTER TABLE %1$s %4$s ${noun} %2$s`,
  );
const tablespace = (alter: string): Known =>
  known(
    "the tablespace %s",
    "(SELECT quote_ident(spcname) FROM pg_tablespace WHERE oid = reltablespace)",
    `${alter} SET TABLESPACE %4$s`,
  );

export const TOAST_OPTIONS = "(SELECT t.reloptions FROM pg_class t WHERE t.oid = o.reltoastrelid)";
const HAS_OWN_NAME = "NOT starts_with(relname, (SELECT left(t.relname, 20) FROM pg_class t WHERE t.oid = indrelid))";
const HAS_OWN_OPTIONS =
  "reloptions IS DISTINCT FROM (SELECT root.reloptions FROM pg_class root WHERE root.oid = pg_partition_root(o.oid))";
const IS_TUNED = `indisclustered OR indisreplident OR reltablespace <> 0 OR obj_description(o.oid, 'pg_class') IS NOT NULL OR ${HAS_OWN_OPTIONS}`;
const RENAME_PARTITION = `quote_literal(format('BEGIN IF to_regclass(%L) IS NULL THEN EXECUTE (SELECT %L || indexrelid::regclass || %L FROM pg_index
  WHERE indrelid = %L::regclass AND pg_partition_root(indexrelid) = %L::regclass); END IF; END',
  o.oid::regclass, 'ALTER INDEX ', ' RENAME TO ' || quote_ident(relname), indrelid::regclass, pg_partition_root(o.oid)))`;

const SEQUENCE_NAME = generatedName("owner.relname::text", "attname::text", "seq");
export const LARGEST =
  "CASE seqtypid WHEN 'int2'::regtype THEN 32767 WHEN 'int4'::regtype THEN 2147483647 ELSE 9223372036854775807 END";

export const COLUMN_SEQUENCE: Source = {
  catalog: "pg_class",
  from: `pg_class o JOIN pg_sequence q ON seqrelid = o.oid
      JOIN pg_depend ON (classid, objid, refclassid) = (o.tableoid, o.oid, o.tableoid) AND refobjsubid > 0
      JOIN pg_attribute ON (attrelid, attnum) = (refobjid, refobjsubid) JOIN pg_class owner ON owner.oid = attrelid`,
  where: "o.oid = s.id",
  fields: "to_jsonb(o) || to_jsonb(q)",
  table: "attrelid",
  name: "o.relname",
  path: "o.oid::regclass::text",
  reference: "'SEQUENCE %3$s'",
  rights: { acl: "o.relacl", kind: "s", owner: "o.relowner", schema: "o.relnamespace", on: " ON SEQUENCE %3$s" },
  known: [
    known(
      "its name",
      when(
        `o.relname <> ${SEQUENCE_NAME}`,
        `quote_literal(format('BEGIN IF to_regclass(%L) IS NULL THEN EXECUTE %L || pg_get_serial_sequence(%L, %L) || %L; END IF; END',
            o.oid::regclass, 'ALTER SEQUENCE ', attrelid::regclass, attname, ' RENAME TO ' || quote_ident(o.relname)))`,
      ),
      "DO %4$s",
    ),
    known(
      "its options",
      when(
        `seqincrement > 0 AND (seqincrement, seqstart, seqmin, seqmax, seqcache, seqcycle) <> (1, 1, 1, ${LARGEST}, 1, false)`,
        `format('SELECT setval(%1$L, %2$s, false) FROM %1$s WHERE last_value < %2$s; ALTER SEQUENCE %1$s START %2$s INCREMENT %3$s MINVALUE %4$s CACHE %5$s%6$s%7$s',
            o.oid::regclass, seqstart, seqincrement, seqmin, seqcache, ' MAXVALUE ' || nullif(seqmax, ${LARGEST}), ${when("seqcycle", "' CYCLE'")})`,
      ),
      "%4$s",
    ),
    known("counting down", when("seqincrement < 0")),
    known(
      "its logging",
      when(
        "o.relpersistence <> owner.relpersistence",
        "CASE o.relpersistence WHEN 'u' THEN 'UNLOGGED' ELSE 'LOGGED' END",
      ),
      "ALTER SEQUENCE %3$s SET %4$s",
    ),
  ],
};

export const SOURCES: readonly Source[] = [
  {
    catalog: "pg_class",
    from: "pg_class o",
    where: "o.oid = s.id AND s.sub = 0 AND relkind IN ('r', 'p', 'v', 'm', 'f')",
    table: "o.oid",
    name: "relname",
    reference: "'%5$s %1$s'",
    rights: { acl: "relacl", kind: "r", owner: "relowner", schema: "relnamespace", on: " ON %1$s" },
    known: [
      ownedBy("relowner", "ALTER TABLE %1$s"),
      ...[options("reloptions"), options(TOAST_OPTIONS, "toast.")].map((value) =>
        stated(known("the options %s", value, SET_OPTIONS), "relkind IN ('v', 'm')"),
      ),
      tablespace("ALTER TABLE %1$s"),
      known(
        "the access method %s",
        "(SELECT quote_ident(nullif(amname, 'heap')) FROM pg_am WHERE oid = relam)",
        "ALTER TABLE %1$s SET ACCESS METHOD %4$s",
      ),
      stated(known("UNLOGGED", when("relpersistence = 'u'"), "ALTER TABLE %1$s SET UNLOGGED")),
      stated(known("row-level security", when("relrowsecurity"), "ALTER TABLE %1$s ENABLE ROW LEVEL SECURITY")),
      stated(
        known("forced row-level security", when("relforcerowsecurity"), "ALTER TABLE %1$s FORCE ROW LEVEL SECURITY"),
      ),
      known(
        "the replica identity %s",
        when("relkind IN ('r', 'p')", "CASE relreplident WHEN 'f' THEN 'FULL' WHEN 'n' THEN 'NOTHING' END"),
        "ALTER TABLE %1$s REPLICA IDENTITY %4$s",
      ),
      known(
        "the rows that its owner sees",
        when("relkind = 'm' AND pg_get_userbyid(relowner) <> current_user"),
        "REFRESH MATERIALIZED VIEW %1$s",
        "true",
      ),
    ],
  },
  {
    catalog: "pg_class",
    from: "pg_attribute o JOIN pg_class c ON c.oid = attrelid",
    where: "attrelid = s.id AND attnum = s.sub",
    table: "attrelid",
    name: "attname",
    reference: "'COLUMN %1$s.%2$s'",
    rights: { acl: "attacl", kind: "c", owner: "relowner", schema: "relnamespace", on: " (%2$s) ON %1$s" },
    known: [
      known(
        "the statistics target %s",
        "nullif(attstattarget, -1)::text",
        "ALTER TABLE ONLY %1$s ALTER COLUMN %2$s SET STATISTICS %4$s",
      ),
      known("the options %s", options("attoptions"), "ALTER TABLE ONLY %1$s ALTER COLUMN %2$s SET (%4$s)"),
      known(
        "the storage %s",
        when(
          "attstorage <> (SELECT typstorage FROM pg_type WHERE oid = atttypid)",
          "CASE attstorage WHEN 'p' THEN 'PLAIN' WHEN 'e' THEN 'EXTERNAL' WHEN 'm' THEN 'MAIN' ELSE 'EXTENDED' END",
        ),
        "ALTER TABLE ONLY %1$s ALTER COLUMN %2$s SET STORAGE %4$s",
      ),
      known(
        "the compression %s",
        "CASE fields ->> 'attcompression' WHEN 'p' THEN 'pglz' WHEN 'l' THEN 'lz4' ELSE nullif(fields ->> 'attcompression', '') END",
        "ALTER TABLE ONLY %1$s ALTER COLUMN %2$s SET COMPRESSION %4$s",
      ),
      defined("VIRTUAL", "attgenerated = 'v'"),
      defined(
        "the name of its NOT NULL constraint",
        "EXISTS (SELECT FROM pg_constraint WHERE conrelid = attrelid AND contype = 'n' AND conkey = ARRAY[attnum] AND strpos(conname, '_not_null') = 0)",
      ),
    ],
  },
  {
    catalog: "pg_class",
    from: "pg_class o JOIN pg_index i ON indexrelid = o.oid",
    where: "o.oid = s.id",
    fields: "to_jsonb(o) || to_jsonb(i)",
    table: "indrelid",
    name: "relname",
    path: "o.oid::regclass::text",
    reference: "'INDEX %3$s'",
    known: [
      // The server names a partition's index itself. The name comes first, since the rest finds the index by it.
      stated(
        known("its name", when(`relispartition AND (${HAS_OWN_NAME} OR ${IS_TUNED})`, RENAME_PARTITION), "DO %4$s"),
      ),
      stated(
        known(
          "the options %s",
          when(`NOT relispartition OR ${HAS_OWN_OPTIONS}`, options("reloptions")),
          "ALTER INDEX %3$s SET (%4$s)",
          "NOT relispartition",
        ),
        "NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = o.oid AND contype IN ('p', 'u'))",
      ),
      tablespace("ALTER INDEX %3$s"),
      known("CLUSTER", when("indisclustered"), "ALTER TABLE %1$s CLUSTER ON %2$s"),
      known("the replica identity", when("indisreplident"), "ALTER TABLE %1$s REPLICA IDENTITY USING INDEX %2$s"),
      known(
        "the statistics targets",
        "(SELECT string_agg(format('ALTER COLUMN %s SET STATISTICS %s', attnum, attstattarget), ', ') FROM pg_attribute WHERE attrelid = o.oid AND attstattarget >= 0)",
        "ALTER INDEX %3$s %4$s",
      ),
      defined("its expressions", "indexprs IS NOT NULL"),
      defined(
        "the options of an operator class",
        "EXISTS (SELECT FROM pg_attribute WHERE attrelid = o.oid AND attoptions IS NOT NULL)",
      ),
      defined(
        "a collation",
        `EXISTS (SELECT FROM unnest(indkey::int2[], indcollation::oid[]) k (number, collation_id)
          WHERE collation_id <> (SELECT attcollation FROM pg_attribute WHERE attrelid = indrelid AND attnum = number))`,
      ),
    ],
  },
  COLUMN_SEQUENCE,
  {
    catalog: "pg_constraint",
    from: "pg_constraint o",
    where: "o.oid = s.id AND conrelid <> 0",
    table: "conrelid",
    name: "conname",
    reference: "'CONSTRAINT %2$s ON %1$s'",
    known: [
      defined("NO INHERIT", "contype = 'c' AND connoinherit"),
      defined("the columns of its ON DELETE action", "fields ->> 'confdelsetcols' IS NOT NULL"),
      defined("its period", "fields ->> 'conperiod' = 'true'"),
      defined("NOT ENFORCED", "fields ->> 'conenforced' = 'false'"),
    ],
  },
  {
    catalog: "pg_trigger",
    from: "pg_trigger o",
    where: "o.oid = s.id AND NOT tgisinternal",
    table: "tgrelid",
    name: "tgname",
    reference: "'TRIGGER %2$s ON %1$s'",
    known: [firing("tgenabled", "TRIGGER")],
  },
  {
    catalog: "pg_rewrite",
    from: "pg_rewrite o",
    where: "o.oid = s.id",
    table: "ev_class",
    name: "rulename",
    reference: "'RULE %2$s ON %1$s'",
    known: [firing("ev_enabled", "RULE")],
  },
  {
    catalog: "pg_policy",
    from: "pg_policy o",
    where: "o.oid = s.id",
    table: "polrelid",
    name: "polname",
    reference: "'POLICY %2$s ON %1$s'",
    known: [],
  },
  {
    catalog: "pg_statistic_ext",
    from: "pg_statistic_ext o",
    where: "o.oid = s.id",
    name: "stxname",
    path: "format('%s.%I', stxnamespace::regnamespace, stxname)",
    reference: "'STATISTICS %3$s'",
    known: [
      ownedBy("stxowner", "ALTER STATISTICS %3$s"),
      known("the statistics target %s", "nullif(stxstattarget, -1)::text", "ALTER STATISTICS %3$s SET STATISTICS %4$s"),
    ],
  },
  {
    catalog: "pg_proc",
    from: "pg_proc o",
    where: "o.oid = s.id",
    name: "proname",
    path: "o.oid::regprocedure::text",
    reference: "'ROUTINE %3$s'",
    rights: { acl: "proacl", kind: "f", owner: "proowner", schema: "pronamespace", on: " ON ROUTINE %3$s" },
    known: [ownedBy("proowner", "ALTER ROUTINE %3$s")],
  },
  {
    catalog: "pg_type",
    from: "pg_type o",
    where:
      "o.oid = s.id AND typtype IN ('e', 'd', 'r', 'c') AND NOT EXISTS (SELECT FROM pg_class WHERE oid = typrelid AND relkind <> 'c')",
    name: "typname",
    path: "o.oid::regtype::text",
    reference: "'TYPE %3$s'",
    rights: { acl: "typacl", kind: "T", owner: "typowner", schema: "typnamespace", on: " ON TYPE %3$s" },
    known: [ownedBy("typowner", "ALTER TYPE %3$s")],
  },
];
