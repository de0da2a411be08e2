import { rmSync } from "node:fs";
import { join } from "node:path";
import { connectTo, serverDatabase, superuserDatabase, withRights } from "../support/database";
import { dataSourceOf, table } from "../support/entities";
import { failure, newProject, NO_TRANSACTION, ROOT, sql } from "../support/project";
import { PSQL, runScript } from "../support/psql";
import { schemaDump } from "../support/schema-dump";

const TOUCH = "CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS $$\nBEGIN\n  RETURN NEW; -- é\nEND $$;\n";
const ON_T = `CREATE TRIGGER touched BEFORE UPDATE ON t FOR EACH ROW WHEN (NEW.a > 0) EXECUTE FUNCTION touch();
CREATE POLICY p ON t USING (a > 0); CREATE INDEX i ON t ((a + 1)); CREATE VIEW v AS SELECT a FROM t;\n`;
const t = table("t", { a: "integer" });

async function declaring(files, entities = [t], open = serverDatabase) {
  const database = await open();
  const project = newProject(database.url).write(files);
  const settings = { objects: project.path("db"), dataSource: dataSourceOf(entities) };
  const migrator = await project.open(settings);
  const migrate = async (options = {}) => {
    const written = await migrator.revision({ autogenerate: true, ...options });
    await migrator.upgrade();
    return written;
  };
  return { database, project, settings, migrator, migrate };
}

test("a file that cannot be taken is refused with its line, and nothing is written", async () => {
  const { project, migrator } = await declaring({ "db/a.sql": TOUCH });
  const refusals = {
    "-- é😀\nCREATE VIEW v AS\n  SELEC 1;": /b\.sql:3: syntax error at or near "SELEC"/,
    "CREATE VIEW v AS SELECT 1\nCREATE VIEW w AS SELECT 2": /b\.sql:2: syntax error/,
    "CREATE SEQUENCE s;\n/* open\nCREATE SEQUENCE u;": /b\.sql:2: unterminated/,
    "CREATE SEQUENCE s;\n\0CREATE SEQUENCE u;": /b\.sql:2: .*NUL/,
    "-- é😀\nCREATE SEQUENCE s;\n\n-- why\nGRANT ALL ON s TO PUBLIC":
      /b\.sql:5: this statement cannot be declared: GRANT[^]*op\.execute/,
    "\nCREATE FUNCTION f() RETURNS int LANGUAGE plpgsql AS 'BEGN RETURN 1; END'":
      /b\.sql:2: the body of the function f\(\) has a syntax error at or near "BEGN"/,
    "CREATE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELEC 1'": /b\.sql:1: the body .* "SELEC"/,
    "DROP TRIGGER IF EXISTS x ON t": /b\.sql:1: [^]*Leave it out/,
    "CREATE TABLE u (id int)": /Tables come from entities/,
    "ALTER TABLE t ENABLE ROW LEVEL SECURITY, ADD b int": /only the switches/,
    "CREATE INDEX ON t (a)": /has no name/,
    "CREATE SEQUENCE s OWNED BY t.a": /OWNED BY/,
    "\nCREATE OR REPLACE FUNCTION public.TOUCH() RETURNS int LANGUAGE sql AS 'SELECT 1'":
      /b\.sql:2: the function touch\(\) is declared already, at .*a\.sql:1/,
    "CREATE VIEW v AS SELECT 1; CREATE MATERIALIZED VIEW v AS SELECT 1": /declared already/,
    "COMMENT ON FUNCTION tuch IS 'x'": /the function tuch, which the files do not declare/,
    "COMMENT ON TABLE t IS 'x'": /in its entity/,
    "CREATE VIEW t AS SELECT 1": /an entity declares t too/,
    "CREATE TABLE u () PARTITION BY HASH (id)": /there is no table or view u/,
    'CREATE INDEX i ON "T" (a)': /b\.sql:1: there is no table or view T[^]*Did you mean t\?/,
  };
  for (const [text, expected] of Object.entries(refusals)) {
    project.write({ "db/b.sql": text });
    const { code, message } = await failure(migrator.revision({ autogenerate: true }));
    expect({ code, message }).toEqual({ code: "objects", message: expect.stringMatching(expected) });
  }
  expect((await migrator.heads()).heads).toEqual([]);
});

test("files may be saved in any way and named by globs, and a path that is gone drops nothing", async () => {
  const { project, settings, migrator, migrate } = await declaring({
    "db/deep/a.sql": TOUCH,
    "db/notes.md": "no SQL",
    "db/b.SQL": ON_T,
  });
  await migrate();
  const wide = Buffer.from(`\uFEFF${TOUCH.replaceAll("\n", "\r\n")}`, "utf16le");
  for (const saved of [`\uFEFF${TOUCH}`, TOUCH.replaceAll("\n", "\r"), wide, Buffer.from(wide).swap16()]) {
    project.write({ "db/deep/a.sql": saved });
    expect((await migrator.check()).changes).toEqual([]);
  }
  const globbed = await project.open({
    ...settings,
    objects: ["db/**/a.sql", "db/b.SQL", "db/deep"].map(project.path),
  });
  expect((await globbed.check()).changes).toEqual([]);
  const misspelt = await project.open({ ...settings, objects: project.path("db/*.sq") });
  expect((await misspelt.check()).warnings).toContainEqual(expect.stringContaining("matches no .sql file"));
  project.write({ "db/deep/a.sql": "" });
  expect((await failure(migrator.check())).message).toMatch(
    /b\.SQL:1: the trigger touched on t needs the function touch\(\)/,
  );
  rmSync(project.path("db"), { recursive: true });
  expect((await failure(migrator.check())).message).toMatch(/names .*db, which does not exist/);
});

test("an object that exists is taken over by a revision with no steps, and only then can be dropped", async () => {
  const { database, project, migrator, migrate } = await declaring({ "db/a.sql": "" });
  await migrate();
  await database.query(TOUCH);
  expect((await migrate()).path).toBeNull();
  project.write({ "db/a.sql": TOUCH });
  expect((await migrator.check()).ok).toBe(true);
  expect(project.read((await migrate()).path)).toMatch(/declaredObjects = \["function touch\(\)"\][^]*upgrade\(\)/);
  project.write({ "db/a.sql": "" });
  expect((await migrate()).changes).toEqual(['op.dropObject({ function: "touch", args: [] })']);
  await database.query(TOUCH);
  expect((await migrate()).path).toBeNull();
});

withRights(
  "the embedded scratch database gives the same revisions, and makes the roles that policies name",
  async () => {
    const role = `revgraph_reader_${process.pid}`;
    const files = { "db/a.sql": `${TOUCH}${ON_T}CREATE POLICY q ON t TO ${role} USING (a BETWEEN 1 AND 2 AND id > 0)` };
    const { database, project, migrator, migrate } = await declaring(files);
    await database.query(`CREATE ROLE ${role}`);
    try {
      await migrate({ scratch: true });
      project.write({ "db/a.sql": files["db/a.sql"].replaceAll("> 0", "> 1").replace("SELECT a", "SELECT id, a") });
      expect((await migrator.verify()).problems).toMatchObject([{ kind: "drift" }]);
      await migrate({ scratch: true });
      expect((await migrator.check()).changes).toEqual([]);
      expect(await migrator.verify()).toMatchObject({ ok: true });
      await migrator.downgrade("base");
    } finally {
      await database.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`);
    }
  },
);

withRights("an index of another role that calls a changed function is named", async () => {
  const role = `revgraph_author_${process.pid}`;
  const database = await superuserDatabase();
  await database.query(`CREATE ROLE ${role}; GRANT ALL ON SCHEMA public TO ${role};
    CREATE FUNCTION f(int) RETURNS int LANGUAGE sql IMMUTABLE AS 'SELECT $1'; CREATE TABLE t (a int); CREATE INDEX i ON t (f(a))`);
  try {
    const project = newProject(`${database.url}?options=-crole%3D${role}`);
    project.revision("a", null, 'await op.reindexCallers({ function: "f" });');
    expect(await project.cli("upgrade")).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("The index i may be out of date, since the function f(integer) has changed"),
    });
  } finally {
    await database.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`);
  }
});

withRights("a connection that may not write compares all the same", async () => {
  const { database, project, settings, migrate } = await declaring(
    { "db/a.sql": TOUCH + ON_T },
    [t],
    superuserDatabase,
  );
  await migrate();
  const reader = await project.open({
    ...settings,
    url: `${database.url}?options=-cdefault_transaction_read_only%3Don`,
  });
  expect(await reader.check()).toEqual({ ok: true, problems: [], changes: [] });
  project.write({ "db/a.sql": TOUCH + ON_T.replace("(a > 0)", "(a > 1)") });
  expect((await reader.check()).changes).toEqual(['op.replaceObject("CREATE POLICY p ON t USING (a > 1)")']);
});

test("comparing waits for no writer, and leaves a changed function as it is", async () => {
  const { database, project, migrator, migrate } = await declaring({ "db/a.sql": TOUCH + ON_T });
  await migrate();
  const before = await schemaDump(database);
  project.write({ "db/a.sql": (TOUCH + ON_T).replace("RETURN NEW", "RETURN OLD") });
  const writer = await connectTo(database.directUrl);
  await writer.query("BEGIN; INSERT INTO t VALUES (1, 1)");
  expect((await migrator.check().finally(() => writer.end())).changes).toHaveLength(1);
  expect(await schemaDump(database)).toEqual(before);
});

test("an existing table is not taken for partitioned, nor one key for another", async () => {
  const { project, migrator, migrate } = await declaring({ "db/a.sql": "CREATE TABLE u () PARTITION BY HASH (id)" }, [
    t,
    table("u"),
  ]);
  await migrate();
  project.write({ "db/a.sql": "CREATE TABLE t () PARTITION BY HASH (id)" });
  expect((await failure(migrator.check())).message).toMatch(/a\.sql:1: t is not partitioned/);
  project.write({ "db/a.sql": "CREATE TABLE u () PARTITION BY RANGE (id)" });
  expect((await failure(migrator.check())).message).toMatch(/u is partitioned by HASH \(id\)/);
});

test("a value that does not fit a domain's new base type fails the revision", async () => {
  const { database, project, migrate } = await declaring({ "db/a.sql": "CREATE DOMAIN price AS numeric(9, 3)" });
  await migrate();
  await database.query("CREATE TABLE own (p price); INSERT INTO own VALUES (1.234)");
  project.write({ "db/a.sql": "CREATE DOMAIN price AS numeric(9, 2)" });
  const migrator = await project.open({ objects: project.path("db") });
  await migrator.revision({ autogenerate: true });
  expect((await failure(migrator.upgrade())).message).toContain("own.p holds '1.234', which does not fit");
  expect(await database.value("SELECT p::text FROM own")).toBe("1.234");
});

const BY_HAND = `await Promise.all([
    op.createObject("CREATE FUNCTION one() RETURNS int LANGUAGE sql IMMUTABLE AS 'SELECT 1'"),
    op.createTable("e", { columns: { at: { type: "date" }, k: { type: "text" }, n: { type: "integer", default: () => "one()" } }, partitionBy: "RANGE (at)" }),
    op.createObject("CREATE VIEW v AS SELECT one(), * FROM e"),
  ]);
  await op.createPartition("e", "old", { from: () => "MINVALUE", to: "2020-01-01" }, { partitionBy: "LIST (k)" });
  await op.createPartition("old", "quoted", { in: ["it's", null] }, { partitionBy: "HASH (n)" });
  await op.createPartition("quoted", "all", { modulus: 1, remainder: 0 });
  ${sql("CREATE TABLE rest (LIKE e); INSERT INTO rest VALUES ('2030-01-01'); INSERT INTO e VALUES ('2019-01-01', 'it''s')")}
  await op.attachPartition("e", "rest", "DEFAULT");
  await op.replaceObject("CREATE FUNCTION one() RETURNS smallint LANGUAGE sql AS 'SELECT 2'", { orRebuild: true });
  await op.setObjectComment({ function: "one" }, "two");
  await op.detachPartition("old", "quoted");`;
const AFTERWARDS = `SELECT concat_ws(' ', (SELECT string_agg(one || ' ' || at, ',') FROM v), (SELECT k FROM quoted), obj_description('one'::regproc, 'pg_proc'))`;

test("objects and partitions by hand, in the order of the calls", async () => {
  const database = await serverDatabase();
  await (await newProject(database.url).revision("a", null, BY_HAND).open()).upgrade();
  expect(await database.value(AFTERWARDS)).toBe("2 2030-01-01 it's two");
});

(PSQL ? test : test.skip)("the same as a script", async () => {
  const database = await serverDatabase();
  const { sql: script } = await (
    await newProject().revision("a", null, BY_HAND).open()
  ).upgrade("base:head", { sql: true });
  await runScript(database.directUrl, script);
  expect(await database.value(AFTERWARDS)).toBe("2 2030-01-01 it's two");
});

test.each(
  [
    ['op.createObject("CREATE SEQUENCE a; CREATE SEQUENCE b")', "one statement"],
    ['op.createObject("CREATE TABLE a (id int)")', "Tables come from entities"],
    ['op.dropObject({ trigger: "x" })', "on names the table"],
    ['op.dropObject({ view: "v", index: "i" })', "name one object"],
    ['op.createPartition("t", "p", { from: 1, to: undefined })', "the bounds are"],
    ['op.dropObject({ function: "touch" }, { temporarily: true })', "does not create it again"],
    ['op.dropObject({ function: "touch" }, { temporarily: true })', "only within a transaction", NO_TRANSACTION],
  ].map(([call, problem, header = ""]) => [call, problem, header]),
)("%s is refused: %s", async (call, problem, header) => {
  const database = await serverDatabase();
  await database.query(TOUCH);
  const project = newProject(database.url).revision("a", null, `await ${call};`, "", header);
  expect((await failure((await project.open()).upgrade())).message).toContain(problem);
  expect(await database.value("SELECT to_regproc('touch')::text")).toBe("touch");
});

test("lookup rows are written with the defaults and triggers that the revision changes", async () => {
  const files = (type) => ({
    "db/a.sql": `CREATE FUNCTION twice(n ${type}) RETURNS int LANGUAGE sql AS 'SELECT 2 * n';
      CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.c := NEW.a; RETURN NEW; END';
      CREATE TRIGGER x BEFORE INSERT OR UPDATE OF a ON t FOR EACH ROW EXECUTE FUNCTION f()`,
    "lookups.ts": `import { defineLookup } from ${JSON.stringify(join(ROOT, "dist/lookup.js"))};
      export const rows = defineLookup("t", { one: { id: 1, a: 1 }, ${type === "int" ? "" : "two: { id: 2, a: 2 }"} });`,
  });
  const { database, project, settings } = await declaring({});
  for (const type of ["int", "bigint"]) {
    const entity = table("t", { a: type, b: { type: "int", nullable: true, default: () => "twice(4)" }, c: "int" });
    const migrator = await project
      .write(files(type))
      .open({ ...settings, dataSource: dataSourceOf([entity]), lookups: project.path("lookups.ts") });
    await migrator.revision({ autogenerate: true });
    await migrator.upgrade();
  }
  expect(await database.column("SELECT concat(b, c) FROM t ORDER BY id")).toEqual(["81", "82"]);
});

test("a column that a function once generated does not go with the function, on any version", async () => {
  const database = await serverDatabase();
  await database.query(`CREATE FUNCTION twice(int) RETURNS int LANGUAGE sql IMMUTABLE AS 'SELECT 2 * $1';
    CREATE TABLE t (a int, b int GENERATED ALWAYS AS (twice(a)) STORED); INSERT INTO t VALUES (4); ALTER TABLE t ALTER b DROP EXPRESSION`);
  const project = newProject(database.url).revision("a", null, 'await op.dropObject({ function: "twice" });');
  const outcome = await (await project.open()).upgrade().then(
    () => "dropped",
    ({ message }) => message,
  );
  const isOld = await database.value("SELECT current_setting('server_version_num')::int < 150000");
  expect(outcome).toContain(isOld ? "would drop the column t.b" : "dropped");
  expect(await database.value("SELECT b FROM t")).toBe(8);
});
