import { superuserDatabase } from "../support/database";
import { dataSourceOf, table } from "../support/entities";
import { ALL, byTenant, fleetProject, requireSuccess } from "../support/fleet";
import { newProject } from "../support/project";

const NAMES = ["a", "b", "c"];
const users = (more = {}) =>
  table(
    "users",
    {
      id: { type: "uuid", primary: true, generated: "uuid" },
      email: { type: "citext", unique: true },
      role: { type: "enum", enum: ["admin", "guest"], default: "guest" },
      ...more,
    },
    { checks: [{ expression: `"email" <> ''` }] },
  );
const OBJECTS = `CREATE FUNCTION tidy() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
  CREATE TRIGGER tidy BEFORE INSERT ON users FOR EACH ROW EXECUTE FUNCTION tidy();
  CREATE VIEW admins AS SELECT email FROM users WHERE role = 'admin' AND email <> 'root';`;

test("revisions that are written against a plain database run in tenants, and check finds the one that has drifted", async () => {
  const [development, production] = [await superuserDatabase(), await superuserDatabase()];
  const project = fleetProject(production.url, NAMES).write({ "db/objects.sql": OBJECTS });
  const open = (entity, url) => project.open({ url, dataSource: dataSourceOf([entity]), objects: project.path("db") });
  const later = users({ age: "integer", role: { type: "enum", enum: ["admin", "staff", "guest"], default: "staff" } });
  for (const entity of [users(), later]) {
    const developer = await open(entity, development.url);
    await developer.revision({ message: "users", autogenerate: true });
    await developer.upgrade();
  }

  const migrator = await open(later, production.url);
  const [unborn] = (await (await open(later, development.url)).check({ tenant: "a" })).tenants;
  expect(unborn).toMatchObject({ ok: false, current: [] });
  expect(unborn.error).toBeUndefined();
  requireSuccess(await migrator.upgrade("head", ALL));
  expect(await migrator.check(ALL)).toMatchObject({ ok: true });

  await production.query("ALTER TABLE b.users ALTER age TYPE bigint; DROP TRIGGER tidy ON c.users");
  const result = await migrator.check(ALL);
  expect([result.ok, byTenant(result, "ok")]).toEqual([false, { a: true, b: false, c: false }]);
  expect(result.tenants.slice(1).map(({ problems }) => JSON.stringify(problems))).toEqual([
    expect.stringContaining("age"),
    expect.stringContaining("tidy"),
  ]);

  await production.query("ALTER TABLE b.users ALTER age TYPE integer");
  requireSuccess(await migrator.downgrade("base", { tenant: "[ab]" }));
  expect(await production.column("SELECT schemaname FROM pg_tables WHERE tablename = 'users'")).toEqual(["c"]);
});

test("a tenant adopts what TypeORM has run in its own schema, and not what it has run in the shared one", async () => {
  const database = await superuserDatabase();
  const record = (
    schema,
  ) => `CREATE TABLE ${schema}.t (); CREATE TABLE ${schema}.migrations (id serial, "timestamp" bigint, name varchar);
    INSERT INTO ${schema}.migrations VALUES (1, 1600000000001, 'First1600000000001');`;
  await database.query(`CREATE EXTENSION citext; CREATE SCHEMA old; ${record("public")} ${record("old")}`);
  const project = newProject(database.url).write({
    "revgraph.config.json": JSON.stringify({ dataSource: "source.ts", tenants: [{ name: "old" }, { name: "new" }] }),
    "source.ts": `import { DataSource } from "typeorm";
      export default new DataSource({ type: "postgres", entities: [], migrations: ["legacy/*.ts"] });`,
    "legacy/first.ts": `export class First1600000000001 {
      async up(runner) { await runner.query("CREATE TABLE t ()"); } async down(runner) { await runner.query("DROP TABLE t"); } }`,
  });
  await project.json("import", "typeorm");
  const { tenants } = await project.json("upgrade", "--all-tenants");
  expect(tenants.map(({ ran, adopted = [] }) => [ran.length, adopted.length])).toEqual([
    [0, 1],
    [1, 0],
  ]);
  expect(await database.column("SELECT schemaname FROM pg_tables WHERE tablename = 't' ORDER BY 1")).toEqual([
    "new",
    "old",
    "public",
  ]);
});
