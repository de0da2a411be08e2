import { eventually, serverDatabase, withRights } from "../support/database";
import { failure, newProject } from "../support/project";
import { oneRevision, refusal, upgraded } from "../support/upgrade";

const APPLICATION = {
  "src/user.ts": `import { Column, Entity, PrimaryColumn } from "typeorm";
    @Entity("users") export class User { @PrimaryColumn("int") id!: number; @Column("text", { nullable: true }) later!: string; }`,
  "src/data-source.ts": `import { User } from "./user"; export default { type: "postgres", entities: [User] };`,
};

test("entities in a revision do not clash with the application's of the same name", async () => {
  const database = await serverDatabase();
  const project = newProject(database.url)
    .write(APPLICATION)
    .revision(
      "r1",
      null,
      `await op.createTables([User]); await (await op.orm([User])).save(User, { id: 1, earlier: "x" });`,
      "",
      `import { Column, Entity, PrimaryColumn } from "typeorm";
    @Entity("users") class User { @PrimaryColumn() id!: number; @Column() earlier!: string; }`,
    );
  const migrator = await project.open({ dataSource: project.path("src/data-source.ts") });
  await migrator.check({ scratch: false });
  expect((await migrator.upgrade()).warnings).toBeUndefined();
  expect(await database.query("SELECT * FROM users")).toEqual([{ id: 1, earlier: "x" }]);
  expect((await migrator.check()).changes).toEqual([
    'op.addColumn("users", "later", { type: "text" })',
    'op.dropColumn("users", "earlier")',
  ]);
});

test("a revision that imports the application's entities draws a warning, also by way of a helper", async () => {
  const { migrator, project } = await oneRevision("", "void User;", { header: 'import { User } from "./helper";' });
  project.write({ ...APPLICATION, "migrations/helper.ts": 'export { User } from "../src/user";' });
  expect((await migrator.upgrade()).warnings).toEqual([
    expect.stringMatching(/imports the application's entities \(.*user\.ts\).*will then break.*op\.orm/),
  ]);
});

withRights("automap sees the tables as they are at that point, in any schema", async () => {
  const database = await upgraded(
    "CREATE SCHEMA s; CREATE TYPE mood AS ENUM ('a'); CREATE TABLE s.t (id serial PRIMARY KEY, m mood[], doc jsonb, twice int GENERATED ALWAYS AS (id * 2) STORED); CREATE TABLE keyless (a int)",
    `await op.addColumn({ schema: "s", name: "t" }, "Fresh", { type: "boolean", default: true });
    const manager = await op.automap();
    const saved = await manager.save("s.t", { m: ["a"], doc: [1] });
    await manager.insert("s.t", { id: saved.id + 10, Fresh: false });`,
  );
  expect(await database.column("SELECT t::text FROM s.t ORDER BY id")).toEqual(["(1,{a},[1],2,t)", "(11,,,22,f)"]);
});

test("automap saves a row that it has read without rounding it, or its key", async () => {
  const database = await upgraded(
    `CREATE TYPE mood AS ENUM ('a', 'b c'); CREATE TABLE t (at timestamptz PRIMARY KEY, place point, moods mood[], doc jsonb, n int);
    INSERT INTO t VALUES ('2020-01-01 00:00:00.123456+00', '(1,2)', '{a,"b c"}', '{"n": 1234567890123456789}', 0)`,
    `const manager = await op.automap();
    for (const row of await manager.find("t")) await manager.save("t", { ...row, n: row.moods.length, doc: { ...row.doc, x: 1 } });`,
  );
  expect(await database.column("SELECT concat_ws(' ', to_char(at, 'US'), place, moods, doc, n) FROM t")).toEqual([
    '123456 (1,2) {a,"b c"} {"n": 1234567890123456789, "x": 1} 2',
  ]);
});

test("TypeORM's transactions nest as savepoints, and roll back with the revision", async () => {
  const nested = `const { manager } = op.queryRunner;
    await manager.transaction((inner) => inner.query("INSERT INTO t VALUES (1)"));
    await manager.transaction(async (inner) => { await inner.query("INSERT INTO t VALUES (2)"); await inner.query("SELECT 1/0"); }).catch(() => {});`;
  expect(await (await upgraded("CREATE TABLE t (a int)", nested)).column("TABLE t")).toEqual([1]);
  const { database, migrator } = await oneRevision("CREATE TABLE t (a int)", `${nested} throw new Error("late");`);
  await failure(migrator.upgrade());
  expect(await database.column("TABLE t")).toEqual([]);
});

test("a call of TypeORM that is not awaited is caught", async () => {
  expect(await refusal("", `void op.queryRunner.query("SELECT pg_sleep(0.2)").catch(() => {});`)).toContain(
    "still running",
  );
});

withRights("a revision that waits for a second connection which it blocks is rolled back", async () => {
  const { database, project } = await oneRevision(
    "CREATE TABLE t (a int)",
    `await op.execute("ALTER TABLE t ADD b int");
    const other = new pg.Client(op.args.url);
    await other.connect();
    await other.query("SELECT * FROM t");`,
    { header: 'import pg from "pg";', makeDatabase: serverDatabase },
  );
  const { status, stderr } = await project.cli("upgrade", "--idle-timeout", "300ms", "-x", `url=${database.url}`);
  expect(status).toBe(1);
  expect(stderr).toMatch(
    /sent nothing for 0.3 s while its locks block another connection\n[^]*SELECT \* FROM t\n.*op\.orm or op\.automap/,
  );
  await eventually(
    async () =>
      (await database.value("SELECT count(*) FROM information_schema.columns WHERE table_name = 't'")) === "1",
  );
});

test("a slow revision that blocks nobody is left alone", async () => {
  const { migrator } = await oneRevision("", "await new Promise((resolve) => setTimeout(resolve, 400));", {
    settings: { idleTimeout: 50 },
    makeDatabase: serverDatabase,
  });
  expect((await migrator.upgrade()).ran).toEqual(["r1"]);
});

test("createTables shares an enum that exists, and dropTables leaves it to its other users", async () => {
  const entity = `const { EntitySchema } = await import("typeorm");
    const entities = [new EntitySchema({ name: "t", columns: { id: { type: "enum", enum: ["a"], enumName: "mood", primary: true } } })];`;
  const database = await upgraded(
    "CREATE TYPE mood AS ENUM ('a', 'b'); CREATE TABLE other (m mood)",
    `${entity} await op.createTables(entities); await op.dropTables(entities);`,
  );
  expect(await database.value("SELECT to_regclass('t') IS NULL AND to_regtype('mood') IS NOT NULL")).toBe(true);
});
