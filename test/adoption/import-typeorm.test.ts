import { readdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { DataSource } from "typeorm";
import { serverDatabase, serverUrl, withRights } from "../support/database";
import { dataSourceOf } from "../support/entities";
import { gitIn } from "../support/git";
import { failure, newProject, ROOT, start, typeCheck } from "../support/project";
import { schemaDump } from "../support/schema-dump";

const migration = (name, up, down, more = "") =>
  `class ${name} { ${more} async up(runner: QueryRunner) { ${up} } async down(runner: QueryRunner) { ${down} } }`;
const query = (sql) => `await runner.query(${JSON.stringify(sql)});`;
const HEADER = 'import { Table, type QueryRunner } from "typeorm";\nexport ';

const MIGRATIONS = {
  "migrations/1-first.ts":
    HEADER +
    migration(
      "First1600000000001",
      'await runner.createTable(new Table({ name: "t", columns: [{ name: "id", type: "int", isPrimary: true }] }));',
      'await runner.dropTable("t");',
    ),
  "migrations/3-index.ts":
    HEADER +
    migration(
      "AddIndex1600000000003",
      query("CREATE INDEX CONCURRENTLY ix ON t (a)"),
      query("DROP INDEX CONCURRENTLY ix"),
      "transaction = false;",
    ),
  "migrations/2-column.ts": `${HEADER}default ${migration("Anything", query("ALTER TABLE t ADD a int; INSERT INTO t VALUES (1, 1)"), query("ALTER TABLE t DROP a"), 'name = "Column1600000000002";')}`,
};
const NAMES = ["First1600000000001", "Column1600000000002", "AddIndex1600000000003"];
const dataSource = (options) =>
  `import { DataSource } from "typeorm";\nexport default new DataSource({ type: "postgres", entities: [], ${options} });`;
const TYPEORM_TABLE =
  'CREATE TABLE migrations (id serial PRIMARY KEY, "timestamp" bigint NOT NULL, name varchar NOT NULL)';

test("migrations in the revisions' own folder become a chain that every database can take, wherever it stands", async () => {
  const project = newProject().write({
    ...MIGRATIONS,
    "data-source.ts": dataSource('migrations: [__dirname + "/migrations/*.ts"]'),
    "revgraph.config.json": '{ "dataSource": "data-source.ts" }',
  });
  const { imported, warnings } = await project.json("import", "typeorm");
  expect(imported.map(({ migration }) => migration)).toEqual(NAMES);
  expect(warnings).toEqual([expect.stringContaining("Take `migrations` out")]);
  expect((await project.json("import", "typeorm")).imported).toEqual([]);
  expect(await typeCheck(imported.map(({ path }) => path))).toEqual({ status: 0, stdout: "" });
  const ids = imported.map(({ revision }) => revision);

  const [empty, partway] = [await serverDatabase(), await serverDatabase()];
  expect((await project.json("upgrade", "--url", empty.url)).ran).toEqual(ids);
  await project.json("upgrade", ids[1], "--url", partway.url);
  await partway.query(
    `DROP TABLE revgraph_meta, revgraph_revisions, revgraph_log, revgraph_steps, migrations; ${TYPEORM_TABLE}; INSERT INTO migrations VALUES (8, 1, '${NAMES[0]}'), (9, 2, '${NAMES[1]}')`,
  );
  expect((await project.json("upgrade", "--dry-run", "--url", partway.url)).plan.map(({ adopted }) => adopted)).toEqual(
    [true, true, false],
  );
  expect(await project.json("upgrade", "--url", partway.url)).toEqual({
    ran: [ids[2]],
    adopted: ids.slice(0, 2),
    current: [ids[2]],
  });
  expect(await schemaDump(partway)).toEqual(await schemaDump(empty));

  // What is undone has to run again, not be adopted again.
  await project.json("downgrade", "base", "--url", partway.url);
  expect((await project.json("upgrade", "--url", partway.url)).ran).toEqual(ids);
  expect(await partway.column("SELECT name FROM migrations ORDER BY timestamp")).toEqual(NAMES);
  await project.json("stamp", ids[0], "--url", partway.url);
  expect(await partway.column("SELECT name FROM migrations")).toEqual([NAMES[0]]);
});

test("a migration gets the application's entities, and the extension that TypeORM would have installed", async () => {
  const database = await serverDatabase();
  const up = `${query("CREATE TABLE app_user (id uuid PRIMARY KEY DEFAULT uuid_generate_v4())")} await runner.manager.save(User, {});`;
  const project = newProject(database.url).write({
    "user.ts":
      'import { Entity, PrimaryGeneratedColumn } from "typeorm";\n@Entity() export class User { @PrimaryGeneratedColumn("uuid") id!: string; }',
    "old/1.ts": `import { User } from "../user";\n${HEADER}${migration("Users1600000000001", up, query("DROP TABLE app_user"))}`,
    "data-source.ts": `import { User } from "./user";\n${dataSource('entities: [User], entityPrefix: "app_", migrations: ["old/*.ts"]')}`,
  });
  await project.json("import", "typeorm", "-d", "data-source.ts");
  expect(await project.cli("upgrade")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("uses the data source's entities or naming"),
  });
  await project.json("upgrade", "-d", "data-source.ts");
  expect(await database.value("SELECT count(*) FROM app_user")).toBe("1");
  await project.json("downgrade", "base", "-d", "data-source.ts");
  expect(await schemaDump(database)).toEqual(["extension plpgsql", "schema public"]);
});

test("init keeps the revisions out of a folder that TypeORM's pattern covers", async () => {
  const project = newProject().write({
    ...MIGRATIONS,
    "data-source.ts": dataSource('migrations: ["migrations/*.ts"]'),
    ".gitignore": "dist",
  });
  expect(await project.json("init")).toMatchObject({ dataSource: "data-source.ts", next: "revgraph import typeorm" });
  expect((await project.json("import", "typeorm")).warnings).toBeUndefined();
  expect(readdirSync(project.path("migrations"))).toHaveLength(3);
  expect(project.read(".gitignore")).toBe("dist\n.revgraph/\n");

  const settings = `${project.read("revgraph.config.ts")}// mine`;
  expect((await project.write({ "revgraph.config.ts": settings }).json("init")).created).toEqual([]);
  expect(project.read("revgraph.config.ts")).toBe(settings);
});

withRights("migrations from a package, that TypeORM itself ran into a table and schema of their own", async () => {
  const [theirs, ours] = [await serverDatabase(), await serverDatabase()];
  const project = newProject(undefined, { links: false }).write({
    "node_modules/store/package.json": '{ "name": "store", "main": "index.js" }',
    "node_modules/store/index.js": `const { Table, View } = require("typeorm");
      class Store1600000000001 {
        async up(runner) { await runner.createTable(new Table({ name: "t", columns: [{ name: "id", type: "int" }] })); await runner.query("INSERT INTO app.typeorm_metadata (type) VALUES ('VIEW')"); }
        async down(runner) { await runner.dropTable("t"); }
      }
      class Commits1600000000002 {
        async up(runner) { await runner.commitTransaction(); await runner.query("CREATE INDEX CONCURRENTLY ON app.t (id)"); await runner.startTransaction(); }
      }
      exports.migrations = [Commits1600000000002, Store1600000000001];`,
    "data-source.cjs": `const { DataSource } = require("typeorm");
      module.exports = new DataSource({ type: "postgres", url: process.env.URL, schema: "app", migrationsTableName: "done", migrationsTransactionMode: "each", migrations: require("store").migrations });`,
  });
  for (const name of ["typeorm", "pg"])
    symlinkSync(join(ROOT, "node_modules", name), project.path(`node_modules/${name}`));
  await theirs.query("CREATE SCHEMA app; CREATE TABLE app.typeorm_metadata (type varchar)");
  const typeorm = await start(
    process.execPath,
    ["node_modules/typeorm/cli.js", "migration:run", "-d", "data-source.cjs"],
    { cwd: project.folder, env: { URL: theirs.url } },
  ).done;
  expect(typeorm).toMatchObject({ status: 0 });

  rmSync(project.path("migrations"), { recursive: true });
  await project.json("init");
  await project.json("import", "typeorm");
  expect(await project.json("upgrade", "--url", theirs.url)).toMatchObject({ ran: [], adopted: { length: 2 } });
  expect((await project.json("upgrade", "--url", ours.url)).ran).toHaveLength(2);
  expect(await schemaDump(ours)).toEqual(await schemaDump(theirs));
});

/** A project with these migrations in old/, imported. */
async function importing(migrations, options = "") {
  const database = await serverDatabase();
  const files = Object.entries(migrations).map(([name, text]) => [`old/${name}.ts`, HEADER + text]);
  const project = newProject(database.url).write({
    ...Object.fromEntries(files),
    "data-source.ts": dataSource(`migrations: [__dirname + "/old/*.ts"], ${options}`),
  });
  const migrator = await project.open({ dataSource: project.path("data-source.ts"), scratchUrl: serverUrl });
  await migrator.importTypeorm();
  return { database, project, migrator };
}

describe.each(["", "transaction = false;"])("queries that a migration does not await: %s", (more) => {
  test("are waited for, with those that follow from them", async () => {
    const up = `runner.query("CREATE TABLE a AS SELECT 0 AS n FROM pg_sleep(0.05)");
      runner.createTable(new Table({ name: "b", columns: [{ name: "id", type: "int" }], indices: [{ columnNames: ["id"] }] }), true);
      [1, 2].forEach(async (n) => { await runner.query("SELECT 1"); await runner.manager.query("INSERT INTO a VALUES (" + n + ")"); });`;
    const down = 'runner.query("DROP TABLE a"); runner.query("DROP TABLE b");';
    const { database, migrator } = await importing({ 1: migration("One1600000000001", up, down, more) });
    await migrator.upgrade();
    expect(await database.column("SELECT n FROM a ORDER BY n")).toEqual([0, 1, 2]);
    expect(await database.value("SELECT count(*) FROM pg_indexes WHERE tablename = 'b'")).toBe("1");
    expect((await migrator.downgrade("head:base", { sql: true })).sql).toMatch(/DROP TABLE a;[^]*DROP TABLE b;/);
  });

  test("fail the revision, at their line", async () => {
    const up = `\n\nrunner.query("SELECT nope");\nrunner.query("SELECT 1");`;
    const { migrator } = await importing({ 1: migration("One1600000000001", up, "", more) });
    expect((await failure(migrator.upgrade())).message).toMatch(/"nope" does not exist\n {2}at .*old\/1.ts:4\n/);
    expect((await migrator.current()).current).toEqual([]);
  });
});

withRights.each([
  ["a repository", 'runner.manager.getRepository("nope").clear();', "No metadata"],
  [
    "a callback",
    '[1].forEach(async () => { await runner.query("SELECT 1"); throw new Error("nope"); });',
    "old/1.ts:3",
  ],
  ["a callback's query", '[1].forEach(async () => { await runner.query("SELECT nope"); });', "old/1.ts:3"],
])("a failure of %s that nothing awaits keeps the migration from being recorded", async (_, code, text) => {
  const { project, migrator } = await importing({ 1: migration("One1600000000001", `\n${code}`, "") });
  expect(await project.cli("upgrade")).toMatchObject({ status: 1, stderr: expect.stringContaining(text) });
  expect((await migrator.current()).current).toEqual([]);
  expect(await project.cli("verify", "--scratch-url", serverUrl)).toMatchObject({
    status: 3,
    stdout: expect.stringContaining(text),
  });
});

test.each([
  ["a query", 'await runner.query("SELECT nope");'],
  ["the schema builder", 'await runner.dropColumn("nope", "c");'],
  ["a query builder", 'await runner.manager.createQueryBuilder().delete().from("nope").execute();'],
  ["its own code", 'throw new Error("nope");'],
])("an error of %s points at the line of the original file", async (_, code) => {
  const up = `\ninterface Spacer {\n  a: string;\n}\n\n${query("SELECT 1")}\n${code}`;
  const { migrator } = await importing({ 1: migration("One1600000000001", up, "") });
  expect((await failure(migrator.upgrade())).message).toMatch(/\n {2}at .*old\/1.ts:8\n/);
});

withRights.each([
  ["the first revision", (text) => text],
  ["the record, for an import of format 1", (text) => text.replace(/await op.execute\([^]*?\);\n/, "")],
])("a new database gets TypeORM's own table from %s", async (_, edit) => {
  const up = query("CREATE TABLE t ()");
  const { database, project, migrator } = await importing(
    { 1: migration("One1600000000001", up, "") },
    'url: process.env.URL, migrationsTableName: "done"',
  );
  const { path } = await migrator.edit("head");
  project.write({ [path]: edit(project.read(path)) });
  await migrator.upgrade();

  const theirs = await serverDatabase();
  const { buildSync } = await import("esbuild");
  buildSync({ entryPoints: [project.path("old/1.ts")], outdir: project.path("built"), format: "cjs" });
  const options = { type: "postgres", migrationsTableName: "done", migrations: [project.path("built/1.js")] };
  const pendingIn = async ({ directUrl: url }) => {
    const source = await new DataSource({ ...options, url }).initialize();
    return source.runMigrations().finally(() => source.destroy());
  };
  expect([(await pendingIn(theirs)).length, (await pendingIn(database)).length]).toEqual([1, 0]);
  expect(await schemaDump(database)).toEqual(await schemaDump(theirs));

  // The docs say to take the options of TypeORM's runner out of the data source.
  const { changes } = await (await project.open({ dataSource: dataSourceOf([]) })).check();
  expect(changes).toEqual(['op.dropTable("t")']);
});

withRights("verify --since leaves out the migrations that the ref had before they were imported", async () => {
  const broken = (name) => migration(name, "", query("DROP TABLE nope"));
  const { project, migrator } = await importing({ 1: broken("Old1600000000001") });
  const git = gitIn(project.folder);
  project.write({ "old/notes.md": "New1600000000002 is next" });
  git("add", "old");
  git("commit", "-qm", "before revgraph");
  expect(await migrator.verify({ since: "main" })).toMatchObject({ ok: true, verified: [] });

  project.write({ "old/2.ts": HEADER + broken("New1600000000002") });
  const later = await project.open({ dataSource: project.path("data-source.ts"), scratchUrl: serverUrl });
  const [{ revision }] = (await later.importTypeorm()).imported;
  expect(await later.verify({ since: "main" })).toMatchObject({ ok: false, verified: [revision] });
  project.write({ "old/1.ts": HEADER + migration("Old1600000000001", "", "") });
  expect((await later.verify({ since: "main" })).verified).toHaveLength(2);
});

test("recording the drift is advised until it has been done, even if there was none", async () => {
  const { migrator, database } = await importing({ 1: migration("One1600000000001", "", "") });
  await migrator.upgrade();
  const adviceFor = async (table) => {
    await database.query(`CREATE TABLE ${table} ()`);
    const { warnings } = await migrator.check();
    await database.query(`DROP TABLE ${table}`);
    return warnings.filter((it) => it.includes("--record-drift"));
  };
  expect(await adviceFor("a")).toHaveLength(1);
  await migrator.check({ recordDrift: true });
  expect(await adviceFor("b")).toEqual([]);
});

test("a pattern for compiled files that matches none finds their sources", async () => {
  const project = newProject().write({
    ...MIGRATIONS,
    "data-source.ts": dataSource('migrations: [__dirname + "/migrations/*.js"]'),
  });
  expect((await project.json("import", "typeorm", "-d", "data-source.ts")).imported).toHaveLength(3);
});
