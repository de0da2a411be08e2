// Written apart from the product's own reflection, since a diff cannot vouch for itself.
const ours = (schema, name) =>
  `${schema} !~ '^(pg_|information_schema|extensions$)' AND ${name} !~ '^(revgraph_(meta|revisions|log|steps)|typeorm_metadata$|migrations(_id_seq)?$)'`;
const relation = (oid) =>
  `${oid} IN (SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE ${ours("nspname", "relname")})`;
const own = (oid) => `NOT EXISTS (SELECT FROM pg_depend WHERE objid = ${oid} AND deptype = 'e')`;

const FACTS = [
  `SELECT 'schema ' || nspname FROM pg_namespace WHERE ${ours("nspname", "''")}`,
  `SELECT 'extension ' || extname FROM pg_extension WHERE extnamespace::regnamespace::text <> 'extensions'`,
  `SELECT concat_ws(' ', 'relation', oid::regclass, relkind, pg_get_viewdef(oid), pg_get_expr(relpartbound, oid)) FROM pg_class c WHERE ${relation("c.oid")} AND relkind <> 'i'`,
  `SELECT concat_ws(' ', 'extra of', oid::regclass, fact) FROM pg_class c, unnest(ARRAY[
      'owner ' || nullif(relowner::regrole::text, current_user), 'options ' || (SELECT string_agg(option, ',' ORDER BY option) FROM unnest(reloptions) option),
      CASE WHEN relrowsecurity THEN 'row security' END, CASE WHEN relforcerowsecurity THEN 'forced' END, 'persistence ' || nullif(relpersistence, 'p')::text,
      CASE WHEN relkind IN ('r', 'p') THEN 'replica identity ' || nullif(relreplident, 'd')::text END]
    || ARRAY(SELECT format('grant %s to %s %s', privilege_type, grantee::regrole, is_grantable) FROM aclexplode(relacl) WHERE grantee <> relowner)) fact
    WHERE ${relation("c.oid")} AND fact IS NOT NULL`,
  `SELECT concat_ws(' ', 'extra of', attrelid::regclass, attname, fact) FROM pg_attribute JOIN pg_type t ON t.oid = atttypid, unnest(ARRAY[
      'statistics ' || nullif(attstattarget, -1), 'options ' || (SELECT string_agg(option, ',') FROM unnest(attoptions) option WHERE option !~ '^pg_attver='),
      'rights ' || attacl::text,
      CASE WHEN (SELECT relkind FROM pg_class WHERE oid = attrelid) <> 'i' THEN 'storage ' || nullif(attstorage, typstorage)::text END]) fact
    WHERE ${relation("attrelid")} AND attnum > 0 AND NOT attisdropped AND fact IS NOT NULL AND fact <> 'statistics 0'`,
  `SELECT concat_ws(' ', 'comment on', type, identity, description) FROM pg_description, pg_identify_object(classoid, objoid, objsubid)
    WHERE objoid >= 16384 AND type <> 'extension' AND ${own("objoid")} AND ${ours("coalesce(schema, '')", "coalesce(name, '')")}`,
  // The server prints the columns in the table's order, which is no part of a schema.
  `SELECT concat_ws(' ', (SELECT string_agg(word, ' ' ORDER BY word) FROM regexp_split_to_table(pg_get_statisticsobjdef(oid), ',? ') word),
    nullif(stxstattarget, -1)) FROM pg_statistic_ext`,
  `SELECT 'published ' || p::text FROM pg_publication_tables p`,
  `SELECT concat_ws(' ', 'domain', t.oid::regtype, format_type(typbasetype, typtypmod), typnotnull, typdefault,
      ARRAY(SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE contypid = t.oid ORDER BY 1))
    FROM pg_type t WHERE typtype = 'd' AND ${ours("typnamespace::regnamespace::text", "''")} AND ${own("t.oid")}`,
  `SELECT concat_ws(' ', 'column', table_schema, table_name, column_name, is_nullable, column_default, collation_name, identity_generation, generation_expression)
    FROM information_schema.columns WHERE ${ours("table_schema", "table_name")}`,
  `SELECT concat_ws(' ', 'type of', attrelid::regclass, attname, format_type(atttypid, atttypmod))
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE ${relation("attrelid")} AND attnum > 0 AND NOT attisdropped AND relkind IN ('r', 'p', 'v', 'm')`,
  `SELECT concat_ws(' ', 'constraint', conrelid::regclass, conname, pg_get_constraintdef(oid)) FROM pg_constraint WHERE ${relation("conrelid")}`,
  `SELECT concat_ws(' ', pg_get_indexdef(indexrelid), indisvalid, CASE WHEN indisclustered THEN 'clustered' END, CASE WHEN indisreplident THEN 'replica identity' END) FROM pg_index WHERE ${relation("indrelid")}`,
  `SELECT concat_ws(' ', 'sequence', schemaname, sequencename, data_type, max_value, increment_by, start_value, min_value, cache_size, cycle) FROM pg_sequences WHERE ${ours("schemaname", "sequencename")}`,
  `SELECT concat_ws(' ', 'enum', enumtypid::regtype, array_agg(enumlabel ORDER BY enumsortorder), (SELECT typacl FROM pg_type WHERE oid = enumtypid)) FROM pg_enum GROUP BY enumtypid`,
  `SELECT concat_ws(' ', pg_get_triggerdef(oid), tgenabled) FROM pg_trigger WHERE NOT tgisinternal`,
  `SELECT 'policy ' || p::text FROM pg_policies p`,
  `SELECT 'rule ' || definition FROM pg_rules WHERE ${ours("schemaname", "tablename")}`,
  `SELECT concat_ws(' ', 'attribute', attrelid::regclass, row_number() OVER (PARTITION BY attrelid ORDER BY attnum), attname, format_type(atttypid, atttypmod))
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE ${relation("attrelid")} AND relkind = 'c' AND NOT attisdropped AND ${own("reltype")}`,
  `SELECT concat_ws(' ', 'partitioned', partrelid::regclass, pg_get_partkeydef(partrelid)) FROM pg_partitioned_table`,
  `SELECT concat_ws(' ', CASE prokind WHEN 'a' THEN p.oid::regprocedure::text ELSE pg_get_functiondef(p.oid) END, nullif(proowner::regrole::text, current_user), proacl)
    FROM pg_proc p WHERE ${ours("pronamespace::regnamespace::text", "''")} AND ${own("p.oid")}`,
];

/** A sorted list of facts about a schema. The order of columns is not among them. */
export async function schemaDump(database) {
  return (await database.column(FACTS.join(" UNION ALL "))).sort();
}

/** A policy that hides rows from revgraph, and not from a test that starts with SEE_ALL. */
export const HIDING = "current_setting('test.sees_all', true) IS NOT DISTINCT FROM 'on'";
export const SEE_ALL = "SET test.sees_all = 'on'";

/** Every row of every table, by table. */
export async function rowDump(database) {
  const tables = await database.column(
    `SELECT oid::regclass::text FROM pg_class c WHERE relkind = 'r' AND ${relation("c.oid")}`,
  );
  const selects = tables.map(
    (table, index) => `SELECT ${index} AS index, to_jsonb(t)::text AS row FROM ONLY ${table} t`,
  );
  const rows =
    selects.length > 0 ? await database.query(`${SEE_ALL}; ${selects.join(" UNION ALL ")} ORDER BY row`) : [];
  return Object.fromEntries(
    tables.map((table, index) => [table, rows.filter((it) => it.index === index).map(({ row }) => JSON.parse(row))]),
  );
}

/** Where each sequence stands. */
async function sequenceDump(database) {
  const names = await database.column(
    `SELECT oid::regclass::text FROM pg_class c WHERE relkind = 'S' AND ${relation("c.oid")}`,
  );
  const selects = names.map((name) => `SELECT concat_ws(' ', tableoid::regclass, last_value, is_called) FROM ${name}`);
  return selects.length > 0 ? (await database.column(selects.join(" UNION ALL "))).sort() : [];
}

/** The schema, the rows and the sequences. */
export async function fullDump(database) {
  return [await schemaDump(database), await rowDump(database), await sequenceDump(database)];
}
