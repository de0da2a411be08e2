import { FIRST_OID, isUserSchema, notInExtension, roleName } from "../../sql/catalog-snippets";
import { when } from "../extras-sources";
import { field, foreignOptions, idOf, needing, settings, type ObjectSource } from "./source";

const IS_PUBLIC = "nspname = 'public'";

/** The statements that take the default privileges `o` from one list of rights to another. */
function alterDefaults(from: string, to: string): string {
  const held = (list: string, condition: string): string =>
    `(SELECT string_agg(privilege_type, ', ' ORDER BY privilege_type) FROM aclexplode(nullif(${list}, '{}')) WHERE grantee = id AND ${condition})`;
  const all =
    "(SELECT string_agg(privilege_type, ', ' ORDER BY privilege_type) FROM aclexplode(usual) WHERE grantee = defaclrole)";
  const grant = (rights: string, ending = ""): string =>
    `start || 'GRANT ' || CASE ${rights} WHEN ${all} THEN 'ALL' ELSE ${rights} END || format(' ON %s TO %s${ending}', noun, role)`;
  return `(SELECT string_agg(concat_ws(E';\\n', ${when("had IS NOT NULL", "start || format('REVOKE ALL ON %s FROM %s', noun, role)")},
      ${grant("plain")}, ${grant("passable", " WITH GRANT OPTION")}), E';\\n' ORDER BY place)
    FROM (SELECT grantee, min(ordinality) FROM aclexplode(nullif(${to} || ${from}, '{}')) WITH ORDINALITY GROUP BY 1) roles (id, place),
      LATERAL (SELECT CASE WHEN pg_get_userbyid(id) = current_user AND id = defaclrole THEN 'CURRENT_USER' ELSE ${roleName("id")} END,
        ${held(from, "true")}, ${held(to, "NOT is_grantable")}, ${held(to, "is_grantable")}) it (role, had, plain, passable)
    WHERE had IS DISTINCT FROM plain OR passable IS NOT NULL)`;
}

const unmade = (catalog: string, kind: string, name: string, namespace?: string): ObjectSource => ({
  from: `${catalog} o`,
  kind: `'${kind}'`,
  name,
  namespace,
});

/** What an extension brings has a statement only for rights that were changed afterwards. */
const extensionMember = (catalog: string, prefix: string, path: string): ObjectSource => ({
  from: `${catalog} o JOIN pg_depend ON (classid, objid, deptype) = (o.tableoid, o.oid, 'e')`,
  where: `${prefix}acl IS DISTINCT FROM (SELECT initprivs FROM pg_init_privs WHERE (classoid, objoid, objsubid) = (o.tableoid, o.oid, 0))`,
  kind: "'member of extension'",
  isCompared: false,
  id: idOf(catalog, "o.oid"),
  name: `o.oid::${path}::text`,
  sql: "''",
  more: { ownNeeds: needing(idOf("pg_extension", "refobjid")) },
});

/** A host changes many of these, and only a superuser can have. */
const builtinRights = (catalog: string, prefix: string, path: string): ObjectSource => ({
  ...unmade(catalog, "rights on", `o.oid::${path}::text`),
  id: "'rights/' || o.tableoid || '/' || o.oid",
  where: `${prefix}namespace = 'pg_catalog'::regnamespace AND o.oid < ${FIRST_OID} AND current_setting('is_superuser')::boolean
    AND ${prefix}acl IS DISTINCT FROM (SELECT initprivs FROM pg_init_privs WHERE (classoid, objoid, objsubid) = (o.tableoid, o.oid, 0))`,
  isCompared: false,
});

/** What belongs to the database as a whole. */
export const DATABASE_SOURCES: readonly ObjectSource[] = [
  {
    from: "pg_namespace o",
    where: `${isUserSchema("o")} AND ${notInExtension("pg_namespace", "o.oid")}`,
    kind: "'schema'",
    id: idOf("pg_namespace", "o.oid"),
    name: "nspname",
    reference: "'SCHEMA ' || quote_ident(nspname)",
    sql: `CASE WHEN ${IS_PUBLIC} THEN '' ELSE 'CREATE SCHEMA IF NOT EXISTS ' || quote_ident(nspname) END`,
    owner: when(`NOT ${IS_PUBLIC}`, "nspowner"),
    more: {
      // Every new database has this one, with an owner and a comment of the server's choosing.
      ownerSql: when(
        `${IS_PUBLIC} AND nspowner <> coalesce(to_regrole('pg_database_owner')::oid, 10)`,
        "'ALTER SCHEMA public OWNER TO ' || CASE pg_get_userbyid(nspowner) WHEN current_user THEN 'CURRENT_USER' ELSE nspowner::regrole::text END",
      ),
      usualComment: when(IS_PUBLIC, "'standard public schema'"),
    },
  },
  {
    from: "pg_extension o",
    kind: "'extension'",
    name: "extname",
    reference: "'EXTENSION ' || quote_ident(extname)",
    sql: `concat('CREATE EXTENSION IF NOT EXISTS ', quote_ident(extname), ${when("extnamespace <> to_regnamespace(quote_ident(current_schema()))", "' SCHEMA ' || extnamespace::regnamespace")})`,
    more: {
      isPlain: "extnamespace = to_regnamespace(quote_ident(current_schema()))",
      isGiven: `NOT pg_has_role(extowner, 'MEMBER') AND EXISTS (SELECT FROM pg_available_extension_versions WHERE (name, version) = (extname, extversion) AND superuser AND NOT trusted)`,
      clause: "format('CREATE EXTENSION IF NOT EXISTS %I SCHEMA %s', extname, extnamespace::regnamespace)",
      usualComment: "(SELECT comment FROM pg_available_extensions WHERE name = extname)",
    },
  },
  builtinRights("pg_class", "rel", "regclass"),
  builtinRights("pg_proc", "pro", "regprocedure"),
  extensionMember("pg_class", "rel", "regclass"),
  extensionMember("pg_proc", "pro", "regprocedure"),
  {
    from: `pg_default_acl o, LATERAL (SELECT acldefault(CASE defaclobjtype WHEN 'S' THEN 's' ELSE defaclobjtype END, defaclrole)) builtin (usual),
      LATERAL (SELECT CASE defaclnamespace WHEN 0 THEN usual ELSE '{}' END,
        CASE defaclobjtype WHEN 'r' THEN 'TABLES' WHEN 'S' THEN 'SEQUENCES' WHEN 'f' THEN 'FUNCTIONS' WHEN 'T' THEN 'TYPES' WHEN 'n' THEN 'SCHEMAS' ELSE 'LARGE OBJECTS' END,
        concat('ALTER DEFAULT PRIVILEGES ', ${when("pg_get_userbyid(defaclrole) <> current_user", "format('FOR ROLE %s ', defaclrole::regrole)")},
          'IN SCHEMA ' || nullif(defaclnamespace, 0)::regnamespace || ' ')) words (base, noun, start)`,
    kind: "'default privileges'",
    namespace: "nullif(defaclnamespace, 0)",
    name: "format('%s of %s', lower(noun), defaclrole::regrole)",
    sql: `coalesce(${alterDefaults("base", "defaclacl")}, '')`,
    drop: alterDefaults("defaclacl", "base"),
    more: {
      roles: `ARRAY(SELECT id::regrole::text FROM (SELECT grantee FROM aclexplode(nullif(defaclacl, '{}')) UNION SELECT defaclrole) roles (id)
        WHERE id <> 0 AND pg_get_userbyid(id) <> current_user)`,
    },
  },
  {
    from: "pg_publication o",
    kind: "'publication'",
    name: "pubname",
    reference: "'PUBLICATION ' || quote_ident(pubname)",
    sql: `format('CREATE PUBLICATION %I%s WITH %s', pubname, ${when("puballtables", "' FOR ALL TABLES'")}, ${settings({
      publish: `quote_literal(concat_ws(', ', ${["insert", "update", "delete", "truncate"].map((it) => when(`pub${it}`, `'${it}'`)).join(", ")}))`,
      publish_via_partition_root: when("pubviaroot", "'true'"),
      publish_generated_columns: when(`${field("o", "pubgencols")} = 's'`, "'stored'"),
    })})`,
    owner: "pubowner",
    isPrivileged: "puballtables",
  },
  {
    from: "pg_foreign_data_wrapper o",
    kind: "'foreign-data wrapper'",
    name: "fdwname",
    reference: "'FOREIGN DATA WRAPPER ' || quote_ident(fdwname)",
    sql: `concat('CREATE FOREIGN DATA WRAPPER ', quote_ident(fdwname), ' HANDLER ' || nullif(fdwhandler, 0)::regproc,
      ' VALIDATOR ' || nullif(fdwvalidator, 0)::regproc, ${foreignOptions("fdwoptions")})`,
    owner: "fdwowner",
    isPrivileged: "true",
  },
  {
    from: "pg_foreign_server o",
    kind: "'server'",
    name: "srvname",
    reference: "'SERVER ' || quote_ident(srvname)",
    sql: `concat('CREATE SERVER ', quote_ident(srvname), ' TYPE ' || quote_literal(srvtype), ' VERSION ' || quote_literal(srvversion),
      ' FOREIGN DATA WRAPPER ', (SELECT quote_ident(fdwname) FROM pg_foreign_data_wrapper WHERE oid = srvfdw), ${foreignOptions("srvoptions")})`,
    owner: "srvowner",
  },
  // These two hold passwords.
  {
    ...unmade("pg_user_mappings", "user mapping", "format('for %s on %s', usename, srvname)"),
    id: idOf("pg_user_mapping", "umid"),
  },
  {
    ...unmade("pg_subscription", "subscription", "subname"),
    id: "'subscription/' || subname",
    where: "subdbid = (SELECT oid FROM pg_database WHERE datname = current_database())",
  },
  unmade("pg_language", "language", "lanname"),
  unmade("pg_am", "access method", "amname"),
  unmade("pg_transform", "transform", "'for ' || format_type(trftype, NULL)"),
  unmade("pg_ts_parser", "text search parser", "prsname", "prsnamespace"),
  unmade("pg_ts_template", "text search template", "tmplname", "tmplnamespace"),
];
