import { FIRST_OID, notInExtension, repeatable } from "../../sql/catalog-snippets";
import { when } from "../extras-sources";
import { field, idOf, needing, pathOf, settings, type ObjectSource } from "./source";

const PATH = pathOf("o.typnamespace", "o.typname");
const TYPE = {
  from: "pg_type o",
  namespace: "typnamespace",
  name: "typname",
  reference: `CASE typtype WHEN 'd' THEN 'DOMAIN ' ELSE 'TYPE ' END || o.oid::regtype`,
  owner: "typowner",
};
const collate = (collation: string, type: string): string =>
  when(
    `${collation} <> (SELECT base.typcollation FROM pg_type base WHERE base.oid = ${type})`,
    `' COLLATE ' || ${collation}::regcollation`,
  );
const ATTRIBUTES = "pg_attribute WHERE attrelid = typrelid AND NOT attisdropped";

const methodOf = (oid: string): string => `(SELECT quote_ident(amname) FROM pg_am WHERE oid = ${oid})`;
const familyOf = (oid: string): string =>
  `(SELECT ${pathOf("opfnamespace", "opfname")} FROM pg_opfamily f WHERE f.oid = ${oid})`;

/** The operators and functions that depend on the class or family `o`, in the words of CREATE OPERATOR CLASS. */
const MEMBERS = `(SELECT string_agg(member, E',\\n  ' ORDER BY classid, objid) FROM pg_depend, LATERAL (
    SELECT concat('OPERATOR ', amopstrategy, ' ', amopopr::regoperator, ' FOR ORDER BY ' || ${familyOf("amopsortfamily")}) FROM pg_amop m WHERE (m.tableoid, m.oid) = (classid, objid)
    UNION ALL SELECT format('FUNCTION %s (%s, %s) %s', amprocnum, format_type(amproclefttype, NULL), format_type(amprocrighttype, NULL), amproc::regprocedure)
      FROM pg_amproc m WHERE (m.tableoid, m.oid) = (classid, objid)) members (member)
  WHERE (refclassid, refobjid) = (o.tableoid, o.oid) AND deptype <> 'n')`;

const FAMILY = `format('OPERATOR FAMILY %s USING %s', ${pathOf("opfnamespace", "opfname")}, ${methodOf("opfmethod")})`;
const LOCALE = `coalesce(${field("o", "colllocale")}, ${field("o", "colliculocale")}, ${when("collcollate = collctype", "collcollate::text")})`;
const named = (
  noun: string,
  prefix: string,
): Pick<ObjectSource, "kind" | "namespace" | "name" | "reference" | "owner"> => ({
  kind: `'${noun.toLowerCase()}'`,
  namespace: `${prefix}namespace`,
  name: `${prefix}name`,
  reference: `'${noun} ' || ${pathOf(`${prefix}namespace`, `${prefix}name`)}`,
  owner: `${prefix}owner`,
});
const CREATE_DOMAIN = `'CREATE DOMAIN ', ${PATH}, ' AS ', format_type(typbasetype, typtypmod), ${collate("o.typcollation", "o.typbasetype")}`;
const NOT_NULL = when(
  "typnotnull",
  "concat((SELECT ' CONSTRAINT ' || quote_ident(conname) FROM pg_constraint WHERE contypid = o.oid AND contype = 'n' AND conname <> typname || '_not_null'), ' NOT NULL')",
);
const CONFIGURATION = pathOf("cfgnamespace", "cfgname");
const CAST = "format('(%s AS %s)', format_type(castsource, NULL), format_type(casttarget, NULL))";

/** Types, and what says how their values compare, convert and are searched. */
export const TYPE_SOURCES: readonly ObjectSource[] = [
  {
    ...TYPE,
    where: "typtype = 'e'",
    kind: "'enum'",
    sql: `format('CREATE TYPE %s AS ENUM (%s)', ${PATH}, (SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = o.oid))`,
  },
  {
    ...TYPE,
    where: "typtype = 'd'",
    kind: "'domain'",
    sql: `concat(${CREATE_DOMAIN}, ' DEFAULT ' || pg_get_expr(typdefaultbin, 0), ${NOT_NULL},
      (SELECT string_agg(format(E'\\n  CONSTRAINT %I %s', conname, ${repeatable("pg_get_constraintdef(c.oid)")}), '' ORDER BY conname)
        FROM pg_constraint c WHERE contypid = o.oid AND contype = 'c' AND convalidated))`,
    more: { shell: `concat(${CREATE_DOMAIN}, ${NOT_NULL})` },
  },
  {
    from: "pg_constraint o",
    // The others are in the domain's statement.
    where: "contypid <> 0 AND (NOT convalidated OR obj_description(o.oid, 'pg_constraint') IS NOT NULL)",
    kind: "'domain constraint'",
    namespace: "connamespace",
    name: "format('%s on %s', conname, contypid::regtype)",
    reference: "format('CONSTRAINT %I ON DOMAIN %s', conname, contypid::regtype)",
    sql: "CASE WHEN convalidated THEN '' ELSE format('ALTER DOMAIN %s ADD CONSTRAINT %I %s', contypid::regtype, conname, pg_get_constraintdef(o.oid)) END",
    drop: "format('ALTER DOMAIN %s DROP CONSTRAINT %I', contypid::regtype, conname)",
    more: { ownNeeds: needing(idOf("pg_type", "contypid")) },
  },
  {
    ...TYPE,
    where: "typtype = 'c'",
    kind: "'type'",
    sql: `format('CREATE TYPE %s AS (%s)', ${PATH}, (SELECT string_agg(concat(quote_ident(attname), ' ', format_type(atttypid, atttypmod),
      ${collate("attcollation", "atttypid")}), ', ' ORDER BY attnum) FROM ${ATTRIBUTES}))`,
    more: { attributes: `ARRAY(SELECT attname FROM ${ATTRIBUTES} ORDER BY attnum)` },
  },
  {
    ...TYPE,
    from: "pg_type o JOIN pg_range r ON rngtypid = o.oid",
    kind: "'range type'",
    // A canonical function is written in C, for a type that does not exist yet.
    sql: when(
      "rngcanonical = 0",
      `format('CREATE TYPE %s AS RANGE %s', ${PATH}, ${settings({
        SUBTYPE: "format_type(rngsubtype, NULL)",
        SUBTYPE_OPCLASS: `(SELECT ${pathOf("opcnamespace", "opcname")} FROM pg_opclass c WHERE c.oid = rngsubopc AND NOT opcdefault)`,
        COLLATION:
          "nullif(nullif(rngcollation, 0), (SELECT typcollation FROM pg_type WHERE oid = rngsubtype))::regcollation",
        SUBTYPE_DIFF: "nullif(rngsubdiff::oid, 0)::regproc",
        MULTIRANGE_TYPE_NAME: `${field("r", "rngmultitypid")}::oid::regtype`,
      })})`,
    ),
  },
  { ...TYPE, where: "typtype IN ('b', 'p')", kind: "'base type'" },
  {
    from: "pg_collation o",
    ...named("COLLATION", "coll"),
    sql: `format('CREATE COLLATION %s %s', ${pathOf("collnamespace", "collname")}, ${settings({
      PROVIDER: "CASE collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END",
      LOCALE: `quote_literal(${LOCALE})`,
      LC_COLLATE: when(`${LOCALE} IS NULL`, "quote_literal(collcollate)"),
      LC_CTYPE: when(`${LOCALE} IS NULL`, "quote_literal(collctype)"),
      DETERMINISTIC: when("NOT collisdeterministic", "'false'"),
      RULES: `quote_literal(${field("o", "collicurules")})`,
    })})`,
  },
  {
    from: "pg_cast o",
    kind: "'cast'",
    name: CAST,
    reference: `'CAST ' || ${CAST}`,
    // It takes the owner of one of the types.
    sql: `(SELECT concat('CREATE CAST ', ${CAST}, CASE castmethod WHEN 'f' THEN ' WITH FUNCTION ' || castfunc::regprocedure WHEN 'i' THEN ' WITH INOUT' ELSE ' WITHOUT FUNCTION' END,
      CASE castcontext WHEN 'a' THEN ' AS ASSIGNMENT' WHEN 'i' THEN ' AS IMPLICIT' END)
      FROM pg_type t WHERE t.oid IN (castsource, casttarget) AND (t.oid >= ${FIRST_OID} OR pg_has_role(typowner, 'MEMBER')) LIMIT 1)`,
  },
  {
    from: "pg_conversion o",
    ...named("CONVERSION", "con"),
    sql: `format('CREATE %sCONVERSION %s FOR %L TO %L FROM %s', ${when("condefault", "'DEFAULT '")}, ${pathOf("connamespace", "conname")},
      pg_encoding_to_char(conforencoding), pg_encoding_to_char(contoencoding), conproc)`,
  },
  {
    from: "pg_opfamily o",
    ...named("OPERATOR FAMILY", "opf"),
    reference: FAMILY,
    sql: `'CREATE ' || ${FAMILY}`,
    isPrivileged: "true",
  },
  {
    from: "pg_opclass o",
    ...named("OPERATOR CLASS", "opc"),
    reference: `format('OPERATOR CLASS %s USING %s', ${pathOf("opcnamespace", "opcname")}, ${methodOf("opcmethod")})`,
    sql: `format(E'CREATE OPERATOR CLASS %s %sFOR TYPE %s USING %s FAMILY %s AS\\n  %s', ${pathOf("opcnamespace", "opcname")}, ${when("opcdefault", "'DEFAULT '")},
      format_type(opcintype, NULL), ${methodOf("opcmethod")}, ${familyOf("opcfamily")},
      coalesce(nullif(concat_ws(E',\\n  ', ${MEMBERS}, 'STORAGE ' || format_type(nullif(opckeytype, 0), NULL)), ''), 'STORAGE ' || format_type(opcintype, NULL)))`,
    isPrivileged: "true",
  },
  {
    from: "pg_ts_dict o",
    ...named("TEXT SEARCH DICTIONARY", "dict"),
    sql: `format('CREATE TEXT SEARCH DICTIONARY %s (TEMPLATE = %s%s)', ${pathOf("dictnamespace", "dictname")},
      (SELECT ${pathOf("tmplnamespace", "tmplname")} FROM pg_ts_template t WHERE t.oid = dicttemplate), ', ' || dictinitoption)`,
  },
  {
    from: "pg_ts_config o",
    ...named("TEXT SEARCH CONFIGURATION", "cfg"),
    sql: `concat(format('CREATE TEXT SEARCH CONFIGURATION %s (PARSER = %s)', ${CONFIGURATION}, (SELECT ${pathOf("prsnamespace", "prsname")} FROM pg_ts_parser p WHERE p.oid = cfgparser)),
      (SELECT string_agg(format(E';\\nALTER TEXT SEARCH CONFIGURATION %s ADD MAPPING FOR %s WITH %s', ${CONFIGURATION}, tokens, dictionaries), '' ORDER BY tokens) FROM (
        SELECT string_agg(quote_ident(alias), ', ' ORDER BY tokid) AS tokens, dictionaries FROM ts_token_type(cfgparser), LATERAL (
          SELECT string_agg(mapdict::regdictionary::text, ', ' ORDER BY mapseqno) FROM pg_ts_config_map WHERE mapcfg = o.oid AND maptokentype = tokid) map (dictionaries)
        WHERE dictionaries IS NOT NULL GROUP BY dictionaries) mappings))`,
  },
  {
    // A family's own members may need its classes' types and operators, and so come apart from it.
    from: "pg_opfamily o",
    where: `o.oid >= ${FIRST_OID} AND ${notInExtension("pg_opfamily", "o.oid")} AND ${MEMBERS} IS NOT NULL`,
    kind: "'members of operator family'",
    id: "'members/' || o.oid",
    namespace: "opfnamespace",
    name: "opfname",
    sql: `format(E'ALTER %s ADD\\n  %s', ${FAMILY}, ${MEMBERS})`,
    drop: "''",
    more: {
      ownNeeds: `(SELECT jsonb_agg(jsonb_build_object('id', used.refclassid || '/' || used.refobjid)) FROM pg_depend member
        JOIN pg_depend used USING (classid, objid) WHERE (member.refclassid, member.refobjid) = (o.tableoid, o.oid) AND classid <> 'pg_opclass'::regclass)`,
    },
  },
];
