import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { databaseAt, managedDatabase, serverDatabase, serverUrl, withPooler, withRights } from "../support/database";
import { dataSourceOf, table, view } from "../support/entities";
import { failure, newProject, typeCheck } from "../support/project";
import { schemaDump } from "../support/schema-dump";

const WHOLE = readFileSync(join(__dirname, "whole-schema.sql"), "utf8");
const TOUCH = "CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END'";

/** What `schemaDump` does not look at: each row of these catalogs, less its oids, and what each object depends on. */
const CATALOGS =
  `pg_namespace pg_collation pg_type pg_proc pg_operator pg_opclass pg_amop pg_amproc pg_cast pg_conversion pg_ts_dict pg_ts_config
  pg_default_acl pg_rewrite pg_event_trigger pg_publication pg_foreign_server pg_foreign_data_wrapper`.split(/\s+/);
const fields = (catalog) =>
  `to_jsonb(o) - ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = '${catalog}'::regclass
    AND atttypid = ANY ('{oid,oid[],oidvector,pg_node_tree}'::regtype[]))`;
const REST = [
  ...CATALOGS.map(
    (catalog) =>
      `SELECT pg_describe_object(tableoid, oid, 0) || (${fields(catalog)}) FROM ${catalog} o WHERE oid >= 16384 OR oid = 2200`,
  ),
  "SELECT (to_jsonb(a) - '{aggsortop,aggtranstype,aggmtranstype}'::text[])::text FROM pg_aggregate a WHERE aggfnoid::oid >= 16384",
  "SELECT concat(mapcfg::regconfig, maptokentype, mapseqno, mapdict::regdictionary) FROM pg_ts_config_map WHERE mapcfg >= 16384",
  "SELECT concat(attrelid::regclass, attnum, attname, attislocal, attfdwoptions) FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE c.oid >= 16384 AND relkind IN ('r', 'p', 'f') AND attnum > 0",
  "SELECT concat(pg_describe_object(classid, objid, objsubid), deptype, pg_describe_object(refclassid, refobjid, refobjsubid)) FROM pg_depend WHERE objid >= 16384",
].join(" UNION ");

async function dump(database) {
  const rest = (await database.column(REST)).filter((fact) => !/revgraph_|pg_toast|RI_Constraint/.test(fact));
  return [...(await schemaDump(database)), ...rest.sort()];
}

async function prepared(sql, open = serverDatabase) {
  const database = await open();
  await database.query(sql);
  return { database, project: newProject(database.url) };
}

withRights("builds the whole schema again, declares its objects, and takes it all down", async () => {
  const { database, project } = await prepared(WHOLE);
  const rebuilt = await serverDatabase();
  const empty = await schemaDump(rebuilt);
  const settings = { objects: project.path("db") };
  const migrator = await project.open(settings);
  const { revision, path, unexpressed, roles, objectFiles, warnings } = await migrator.baseline();

  expect({ unexpressed, roles, warnings }).toEqual({ unexpressed: [], roles: ["pg_monitor", "pg_signal_backend"] });
  expect(project.read(path)).toContain("// A new database needs these roles first: pg_monitor, pg_signal_backend.");
  expect(project.read(path)).toContain('id: { type: "serial"');
  expect(objectFiles).toContain(project.path("db/functions/touch.sql"));
  expect(await migrator.upgrade()).toEqual({ ran: [], current: [revision] });
  expect(await migrator.check()).toEqual({ ok: true, problems: [], changes: [] });
  expect(await migrator.check({ scratch: true })).toMatchObject({ changes: [] });

  const other = await project.open({ ...settings, url: rebuilt.url });
  expect((await other.upgrade()).warnings).toBeUndefined();
  expect(await dump(rebuilt)).toEqual(await dump(database));
  expect(await typeCheck([path])).toEqual({ status: 0, stdout: "" });
  expect((await failure(migrator.baseline())).code).toBe("usage");
  await other.downgrade("base");
  expect(await schemaDump(rebuilt)).toEqual(empty);
});

withRights("names exactly what it leaves out, also where the scratch database cannot try it", async () => {
  const { project } =
    await prepared(`CREATE EXTENSION pgstattuple; CREATE SCHEMA other; CREATE TABLE other.t (id int PRIMARY KEY);
    CREATE TABLE a (id int CONSTRAINT to_other REFERENCES other.t, secret int CHECK (secret > 0), phone varchar(9) DEFAULT NULL);
    CREATE TABLE legacy (id serial PRIMARY KEY); CREATE VIEW old AS TABLE legacy; CREATE TABLE migrations (id serial PRIMARY KEY);
    CREATE FOREIGN DATA WRAPPER w; CREATE SERVER s FOREIGN DATA WRAPPER w; CREATE USER MAPPING FOR PUBLIC SERVER s OPTIONS (password 'hush');
    CREATE DOMAIN loop int; CREATE FUNCTION f(loop) RETURNS boolean LANGUAGE sql AS 'SELECT true'; ALTER DOMAIN loop ADD CHECK (f(VALUE));
    CREATE PUBLICATION p FOR TABLE a, legacy; REVOKE ALL ON FUNCTION pg_sleep FROM PUBLIC`);
  const migrator = await project.open({ schemas: ["public"], ignore: ["table:legacy", "column:a.secret"] });
  const { path, unexpressed, warnings } = await migrator.baseline();

  expect(unexpressed).toEqual([
    "column a.secret",
    "constraint a_secret_check on a",
    "constraint to_other on a",
    "domain loop",
    "function f(loop)",
    "rights on pg_sleep(double precision)",
    "schema other",
    "table legacy",
    "user mapping for public on s",
    "view old",
  ]);
  expect(warnings).toEqual([expect.stringContaining("could not be tried"), expect.stringContaining("view old")]);
  expect(project.read(path)).not.toMatch(/hush|migrations|legacy/);
  await (await project.open({ url: (await serverDatabase()).url })).upgrade();
});

withRights("writes and records nothing if the revision does not run, though only a part can be tried", async () => {
  const { database, project } = await prepared(
    `${TOUCH}; CREATE EXTENSION pgstattuple;
    CREATE EXTENSION isn; CREATE TABLE u (n int); ALTER EXTENSION isn ADD TABLE u; CREATE VIEW v AS TABLE u`,
  );
  const { code, message } = await failure((await project.open({ objects: project.path("db") })).baseline());

  expect({ code, message }).toEqual({
    code: "scratch",
    message: expect.stringMatching(/does not run[^]*relation "u" does not exist[^]*ignore/),
  });
  expect([readdirSync(project.path("migrations")), existsSync(project.path("db"))]).toEqual([[], false]);
  expect(await database.value("SELECT to_regclass('revgraph_revisions')")).toBeNull();
});

withRights("leaves to the entities what is theirs, and drops no table of a schema that they do not use", async () => {
  const { project } =
    await prepared(`${TOUCH}; CREATE TABLE t (id int PRIMARY KEY, a int, b int); CREATE INDEX theirs ON t (a); CREATE INDEX mine ON t (b);
    CREATE VIEW mapped AS SELECT id FROM t; CREATE VIEW own AS SELECT a FROM t; CREATE SCHEMA audit; CREATE TABLE audit.log (line text)`);
  const entities = [
    table("t", { a: "integer", b: "integer" }, { indices: [{ columns: ["a"] }] }),
    view("mapped", "SELECT id FROM t"),
  ];
  const offers = [];
  const questioner = { declaresObjects: async (offer) => offers.push(offer) > 0 };
  project.write({ "revgraph.config.ts": "export default {\n  revisions: 'migrations', // here\n};\n" });
  const settings = {
    config: project.path("revgraph.config.ts"),
    dataSource: dataSourceOf(entities),
    scratchUrl: serverUrl,
  };
  const { objectFiles } = await (await project.open({ ...settings, questioner })).baseline();

  expect(offers).toEqual([{ count: 3, folder: project.path("objects") }]);
  expect(objectFiles).toEqual(
    ["functions/touch", "tables/t", "views/own"].map((name) => project.path(`objects/${name}.sql`)),
  );
  expect(project.read("objects/tables/t.sql")).toBe("CREATE INDEX mine ON t USING btree (b);\n");
  expect(await (await project.open(settings)).check()).toEqual({ ok: true, problems: [], changes: [] });
  project.write({ "objects/functions/touch.sql": "" });
  expect((await (await project.open(settings)).check()).changes).toEqual([
    'op.dropObject({ function: "touch", args: [] })',
  ]);
});

withPooler.test("an ordinary role takes a baseline behind a pooler, and declares the objects later", async () => {
  const sql = `${TOUCH}; CREATE TABLE t (id serial PRIMARY KEY, name extensions.citext, at timestamptz DEFAULT '2020-03-04 05:06Z', wait interval DEFAULT '-1 day 2 hours');
    CREATE TRIGGER touched BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION touch(); CREATE INDEX ON t USING gin ((name::text) extensions.gin_trgm_ops)`;
  const { database, project } = await prepared(sql, managedDatabase);
  const rebuilt = await managedDatabase();
  const first = await project.cli("baseline");
  expect(first).toMatchObject({ status: 0, stderr: expect.stringContaining("revgraph import objects") });
  expect(first.stderr).not.toContain("warning");

  expect((await project.json("import", "objects", "--objects", "db")).objectFiles).toContain(
    project.path("db/tables/t.sql"),
  );
  await project.json("upgrade");
  expect(await project.json("revision", "--autogenerate", "--objects", "db")).toMatchObject({ revision: null });
  await project.json("upgrade", "--url", rebuilt.url);
  expect(await schemaDump(rebuilt)).toEqual(await schemaDump(database));

  await database.query("CREATE POLICY p ON t USING (true)");
  expect((await project.json("import", "objects", "--objects", "db")).objectFiles).toEqual([
    project.path("db/tables/t-2.sql"),
  ]);
});

withRights(
  "a default schema of another name, an operator in another schema, and a view that cannot be filled",
  async () => {
    const settle = async (database) => {
      await database.query(`CREATE SCHEMA app; ALTER DATABASE ${database.name} SET search_path = app, public, ex`);
      return database;
    };
    const [database, rebuilt] = [await settle(await serverDatabase()), await settle(await serverDatabase())];
    await database.query(`${TOUCH}; CREATE SCHEMA ex; CREATE EXTENSION hstore SCHEMA ex; COMMENT ON SCHEMA app IS 'ours';
    CREATE TABLE t (h hstore); CREATE TABLE public.t (id int); INSERT INTO t VALUES ('');
    CREATE TRIGGER x BEFORE UPDATE ON t FOR EACH ROW WHEN (OLD.h IS DISTINCT FROM NEW.h) EXECUTE FUNCTION touch();
    CREATE MATERIALIZED VIEW share AS SELECT 1 / count(*) FROM t`);
    const project = newProject(database.url);
    const { path, unexpressed } = await (await project.open()).baseline();

    expect(unexpressed).toEqual([]);
    expect(project.read(path)).toContain("needs the schema app first");
    const { warnings } = await (await project.open({ url: rebuilt.url })).upgrade();
    expect(warnings).toEqual(["The materialized view share is not filled: division by zero"]);
    expect(await schemaDump(rebuilt)).toEqual(await schemaDump(database));
  },
);

withPooler.test("an ordinary role's table may be in a publication", async () => {
  const { database, project } = await prepared("CREATE TABLE t (id int)", managedDatabase);
  await databaseAt(serverUrl.replace(/[^/]*$/, database.name)).query(
    "CREATE PUBLICATION p FOR TABLE t; CREATE EXTENSION pgstattuple SCHEMA extensions",
  );
  const text = project.read((await (await project.open()).baseline()).path);
  expect(text).toContain("ALTER PUBLICATION p ADD TABLE t");
  expect(text).toContain("needs these extensions first, which take a superuser: pgstattuple.");
});
