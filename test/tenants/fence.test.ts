import { superuserDatabase } from "../support/database";
import { ALL, fleetDatabase, fleetProject, requireSuccess } from "../support/fleet";
import { newProject, NO_TRANSACTION, ONLINE, sql } from "../support/project";

const SHARED = `CREATE TABLE plans (id integer PRIMARY KEY); INSERT INTO plans VALUES (1); CREATE INDEX plans_ix ON plans (id);
  CREATE TYPE mood AS ENUM ('ok'); CREATE FUNCTION price() RETURNS integer LANGUAGE sql AS 'SELECT 1'; CREATE VIEW offers AS SELECT 1; CREATE SEQUENCE numbers`;
const TRIGGER = `CREATE FUNCTION tidy() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN DELETE FROM Plans; RETURN NEW; END';
  CREATE TRIGGER tidy BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION tidy();`;
const CONTENTS = `SELECT pg_describe_object(classid, objid, 0) FROM pg_depend WHERE refobjid = 'public'::regnamespace
  UNION ALL SELECT to_json(plans)::text FROM plans UNION ALL SELECT last_value::text FROM numbers ORDER BY 1`;
const EXTENSIONS =
  "SELECT extname || ' in ' || extnamespace::regnamespace FROM pg_extension WHERE extname <> 'plpgsql' ORDER BY 1";

async function upgrade(database, up, header = "", names = ["a", "b"]) {
  const project = fleetProject(database.url, names).revision("r1", null, up, "", header);
  const result = await (await project.open()).upgrade("head", { ...ALL, keepGoing: true });
  return { ...result, warnings: project.events.flatMap((it) => (it.type === "warning" ? it.message : [])) };
}

describe.each([
  ["in a transaction", ""],
  ["without one", NO_TRANSACTION],
])("with an extension in the shared schema, %s", (_, header) => {
  test("nothing that lacks a schema reaches what is shared", async () => {
    const database = await superuserDatabase();
    await database.query(`CREATE EXTENSION citext; ${SHARED}`);
    const before = await database.column(CONTENTS);
    const missing = "does not exist";
    const leaves = "takes the search path away";
    const own = sql("CREATE TABLE t (id integer PRIMARY KEY)");
    const attempts = [
      [sql("DROP TABLE IF EXISTS plans CASCADE; DROP VIEW IF EXISTS offers; DROP INDEX IF EXISTS plans_ix")],
      [sql("DROP TYPE IF EXISTS mood; DROP FUNCTION IF EXISTS price(); ALTER TABLE IF EXISTS plans ADD x citext")],
      [sql("DO $$ BEGIN EXECUTE 'DROP TABLE IF EXISTS plans'; END $$")],
      [
        sql(
          "CREATE TABLE plans (id citext); CREATE OR REPLACE VIEW offers AS SELECT 2; DROP TABLE plans; DROP TABLE IF EXISTS plans",
        ),
      ],
      [sql("CREATE FUNCTION f() RETURNS void LANGUAGE plpgsql AS 'BEGIN DROP TABLE IF EXISTS plans; END'; SELECT f()")],
      [sql("DELETE FROM plans"), missing],
      [sql("WITH gone AS (DELETE FROM plans RETURNING 1) TABLE gone"), missing],
      [sql("TRUNCATE plans"), missing],
      [sql("SELECT setval('numbers', 50)"), missing],
      ['await op.execute("SELECT setval($1, 50)", ["numbers"]);', missing],
      [sql("CREATE TABLE t (n integer DEFAULT nextval('numbers'::regclass))"), missing],
      [`${own} ${sql(`${TRIGGER} INSERT INTO t VALUES (1)`)}`, missing],
      [`${own} ${sql(TRIGGER)} await op.bulkInsert("t", [{ id: 1 }]);`, missing],
      ['await op.createView("v", "SELECT * FROM plans");', missing],
      [`${own} await op.delete("t", { where: "id IN (SELECT id FROM plans)" });`, missing],
      [`${own} await op.update("t", { set: { id: () => "price()" } });`, missing],
      [`${own} await op.backfill("t", { read: [], where: "id IN (TABLE plans)" }, () => {});`, missing],
      [
        `${own} await op.addColumn("t", "a", { type: "text" }); await op.addColumn("t", "m", { enum: "mood" });`,
        missing,
      ],
      [`${own} await op.addColumn("t", "m", { type: "mood[]" });`, missing],
      [`${own} await op.alterColumn("t", "id", { type: "bigint", using: "price()" });`, missing],
      [`${own} await op.addCheck("t", "id > price()");`, missing],
      [sql("CREATE INDEX ON plans (id)"), missing],
      [sql("ALTER TYPE mood ADD VALUE 'bad'"), missing],
      ['await op.dropTable("plans");', missing],
      ['await op.addColumn("plans", "x", { type: "citext", nullable: true });', missing],
      ['await op.bulkInsert("plans", [{ id: 2 }]);', missing],
      [sql("SET search_path = public; DROP TABLE plans"), leaves],
      [sql("SELECT set_config('search_path', 'public', false); CREATE TABLE stray ()"), leaves],
      [`await op.execute("SET search_path = public").catch(() => {}); ${sql("CREATE TABLE stray ()")}`, leaves],
      [sql("RESET search_path; CREATE TABLE stray ()")],
    ];
    const up = attempts.map(([code], index) => `if (op.tenant.name === "t${index}") { ${code} }`).join("\n");
    const { tenants } = await upgrade(
      database,
      up,
      header,
      attempts.map((_, index) => `t${index}`),
    );
    expect(await database.column(CONTENTS)).toEqual(before);
    expect(tenants.map(({ error }) => error?.message)).toEqual(
      attempts.map(([, message]) => message && expect.stringContaining(message)),
    );
  });

  test("its types, functions and operators are found", async () => {
    const database = await superuserDatabase();
    await database.query(SHARED);
    const up = `await op.createExtension("citext"); ${sql('CREATE EXTENSION pg_trgm; CREATE EXTENSION "uuid-ossp"')}
      await op.createTable("users", { columns: { id: { type: "uuid", default: () => "uuid_generate_v4()" }, email: { type: "citext" },
        plan: { type: "integer", nullable: true } } });
      await op.bulkInsert("users", [{ email: "Ann@example.com" }]);
      ${sql("ALTER TABLE users ADD FOREIGN KEY (plan) REFERENCES public.plans; CREATE INDEX ON users USING gin ((email::text) gin_trgm_ops)")}
      ${sql("UPDATE users SET plan = 1 WHERE email = 'ANN@example.com'")}`;
    const { warnings } = requireSuccess(await upgrade(database, up, header));
    expect(warnings).toEqual([]);
    expect(await database.column("SELECT plan FROM a.users UNION ALL SELECT plan FROM b.users")).toEqual([1, 1]);
    expect(await database.column(EXTENSIONS)).toEqual(["citext in public", "pg_trgm in public", "uuid-ossp in public"]);
  });
});

test("a history that also runs in the shared schema means the same in a tenant", async () => {
  const database = await superuserDatabase();
  const up = `await op.createExtension("citext"); await op.createExtension("btree_gist");
    await op.createTable("people", { columns: { id: { type: "serial" }, email: { type: "citext" }, admins: { type: "text", default: "admins" } },
      checks: [{ expression: "email <> 'root' -- none" }], exclusions: [{ expression: "USING gist (id WITH =)" }],
      indexes: [{ columns: ["email"], using: "btree", where: "email = 'admin'" }] });
    await op.bulkInsert("people", [{ email: "ADMIN" }]);
    await op.createObject("CREATE VIEW admins AS SELECT id FROM people WHERE email = 'admin'");
    await op.createObject("CREATE FUNCTION is_admin(e citext) RETURNS boolean RETURN e = 'admin'");
    ${sql("CREATE OR REPLACE FUNCTION total() RETURNS bigint RETURN (SELECT count(*) FROM people WHERE email = 'admin')")}`;
  await (await newProject(database.url).revision("r1", null, up).open()).upgrade();
  expect(requireSuccess(await upgrade(database, up)).warnings).toEqual([]);
  const asked = `SELECT (SELECT count(*) FROM a.admins) AS admins, a.total(), a.is_admin('Admin'),
    (SELECT count(*) FROM pg_indexes WHERE schemaname = 'a' AND indexdef LIKE '%::citext%') AS indexes`;
  expect(await database.query(asked)).toEqual([{ admins: "1", total: "1", is_admin: true, indexes: "1" }]);
});

test("tenants that make an extension at once make it once, and none drops it", async () => {
  const database = await superuserDatabase();
  const up = `if (op.tenant.name !== "canary") { await op.createExtension("hstore"); ${sql("SELECT pg_sleep(0.2), 'a=>1'::hstore")} }`;
  const project = fleetProject(database.url, ["canary", "a", "b", "c"]);
  const migrator = await project.revision("r1", null, up, 'await op.dropExtension("hstore");').open();
  requireSuccess(await migrator.upgrade("head", ALL));
  requireSuccess(await migrator.downgrade("base", { tenant: "a" }));
  expect(await database.column(EXTENSIONS)).toEqual(["hstore in public"]);
  expect(project.events.findLast(({ type }) => type === "warning").message).toContain("is left out");
});

test("an extension that another run made while this one was connected is found", async () => {
  const database = await superuserDatabase();
  const project = fleetProject(database.url, ["a", "b"]).revision(
    "r1",
    null,
    `if (op.tenant.name === "b") return op.createTable("t", { columns: { name: { type: "citext" } } });
     const client = new (require("pg").Client)(${JSON.stringify(database.url)});
     await client.connect(); await client.query("CREATE EXTENSION citext"); await client.end();`,
  );
  requireSuccess(await project.json("upgrade", "--all-tenants", "--concurrency", "1"));
});

test("an extension that would land inside a tenant is refused", async () => {
  const database = await superuserDatabase();
  const { tenants } = await upgrade(database, sql("DO 'BEGIN CREATE EXTENSION citext; END'"));
  expect(tenants[0].error.message).toContain("makes the extension citext inside the tenant");
  expect(await database.column(EXTENSIONS)).toEqual([]);
});

test("SQL that has to run without citext's operators says so", async () => {
  const database = await superuserDatabase();
  await database.query(`CREATE EXTENSION citext; ${SHARED}`);
  const up = sql("CREATE TABLE t (name citext); DO 'BEGIN DELETE FROM t WHERE name = ''A''; END'");
  expect((await upgrade(database, up)).warnings).toEqual([
    expect.stringMatching(/^In a, b: .*compared citext as text/),
  ]);
});

test("a tenant whose schema is dropped creates nothing elsewhere", async () => {
  const database = await superuserDatabase();
  await database.query("CREATE EXTENSION citext");
  const { tenants } = await upgrade(database, sql("DO 'BEGIN DROP SCHEMA a CASCADE; CREATE TABLE stray (); END'"), "", [
    "a",
  ]);
  expect(tenants[0].error.message).toContain("takes the search path away");
  expect(await database.value("SELECT to_regclass('public.stray')")).toBeNull();
});

test("online steps, a backfill and a concurrent index stay in the tenant", async () => {
  const database = await fleetDatabase();
  await database.query("CREATE TABLE t (id integer PRIMARY KEY, n integer); INSERT INTO t VALUES (1, 1)");
  const project = fleetProject(database.url, ["a", "b", "c"])
    .revision(
      "r1",
      null,
      sql("CREATE TABLE t (id integer PRIMARY KEY, n integer); INSERT INTO t VALUES (1, 5), (2, 6)"),
    )
    .revision(
      "r2",
      "r1",
      `await op.alterColumn("t", "n", { type: "bigint" }); await op.createIndex("t", ["n"], { name: "t_ix" });`,
      "",
      ONLINE,
    )
    .revision("r3", "r2", `await op.backfill("t", { read: ["n"] }, ({ n }) => ({ n: Number(n) * 2 }));`);
  requireSuccess(await (await project.open()).upgrade("head", ALL));
  expect(await database.column("SELECT n::text FROM (TABLE public.t UNION ALL TABLE c.t) both_ ORDER BY n")).toEqual([
    "1",
    "10",
    "12",
  ]);
  expect(await database.column("SELECT schemaname FROM pg_indexes WHERE indexname = 't_ix' ORDER BY 1")).toEqual([
    "a",
    "b",
    "c",
  ]);
  expect(await database.value("SELECT pg_typeof(n)::text FROM public.t")).toBe("integer");
});

test("with a search path in the URL, an extension goes to the shared schema, where the next tenant finds it", async () => {
  const database = await superuserDatabase();
  await database.query("CREATE SCHEMA t1; CREATE SCHEMA t2");
  const up =
    'await op.createExtension("citext"); await op.createTable("t", { columns: { name: { type: "citext" } } });';
  const project = newProject().revision("r1", null, up);
  for (const name of ["t1", "t2"])
    await project.json("upgrade", "--url", `${database.url}?options=-csearch_path%3D${name},public`);
  expect(await database.column(EXTENSIONS)).toEqual(["citext in public"]);
});

test("with a search path of the database's own, an extension goes to the default schema", async () => {
  const database = await superuserDatabase();
  await database.query(`CREATE SCHEMA app; ALTER DATABASE ${database.name} SET search_path = app, public`);
  await (await newProject(database.url).revision("r1", null, 'await op.createExtension("citext");').open()).upgrade();
  expect(await database.column(EXTENSIONS)).toEqual(["citext in app"]);
});
