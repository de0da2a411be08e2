import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import {
  managedDatabase,
  serverDatabase,
  serverUrl,
  superuserDatabase,
  withPooler,
  withRights,
} from "../support/database";
import { dataSourceOf, table } from "../support/entities";
import { failure, newProject, sql, typeCheck } from "../support/project";
import { fullDump, HIDING } from "../support/schema-dump";

/** Squashes one revision, and gives a database that has run each of the two. */
async function squashOf(up, settings = {}, open = serverDatabase) {
  const project = newProject().revision("a", null, up);
  const [replayed, made] = [await open(), await open()];
  await (await project.open({ url: replayed.url })).upgrade();
  const migrator = await project.open({ url: made.url, ...settings });
  const result = await migrator.squash({ revId: "s" });
  expect(await migrator.upgrade()).toEqual({ ran: ["s"], current: ["s"] });
  return { project, migrator, result, replayed, made };
}

withRights("every kind of object comes back, and goes again after the prune", async () => {
  const whole = readFileSync(join(__dirname, "../adoption/whole-schema.sql"), "utf8");
  const { migrator, result, replayed, made } = await squashOf(sql(whole), { scratchUrl: serverUrl });
  expect(await fullDump(made)).toEqual(await fullDump(replayed));
  expect(await typeCheck([result.path])).toEqual({ status: 0, stdout: "" });
  await migrator.squash({ prune: true });
  await migrator.downgrade("base");
  expect(await fullDump(made)).toEqual(await fullDump(await serverDatabase()));
});

test("rows keep their exact values, whatever stands in the way of an insert", async () => {
  const values = {
    jsonb: ["null", '{"n": 1.10}', "12345678901234567890"],
    json: ['{"2":1,  "1":2, "1":3}'],
    "integer[]": ["[0:1]={1,2}"],
    float8: ["-0", "NaN", "0.30000000000000004", "1e+300"],
    numeric: ["1.500", "007"],
    bytea: ["\\x00ff"],
    text: ["`${x}` \\ $$ ''\r\n\u2028 😀 */", "", "007"],
    timestamptz: ["2001-02-03 04:05:06.789012+05:45", "infinity"],
    interval: ["-1 year +2 days"],
    boolean: ["f"],
    pair: ['(1,"a b")'],
  };
  const { result, replayed, made } = await squashOf(
    sql(`CREATE TYPE pair AS (a int, b text);
    ${Object.entries(values)
      .map(
        ([type, texts], index) =>
          `CREATE TABLE t${index} (a ${type}); INSERT INTO t${index} VALUES ('${texts.join("'), ('")}'), (NULL);`,
      )
      .join("\n")}
    CREATE TABLE "Odd ""name" (id int GENERATED ALWAYS AS IDENTITY, twice int GENERATED ALWAYS AS (id * 2) STORED, "__proto__" int);
    INSERT INTO "Odd ""name" ("__proto__") SELECT generate_series(1, 1500);
    CREATE TABLE nothing (); INSERT INTO nothing SELECT FROM generate_series(1, 2);
    CREATE TABLE hen (id serial PRIMARY KEY, egg int); CREATE TABLE egg (id int PRIMARY KEY, hen int REFERENCES hen);
    INSERT INTO hen VALUES (5, 1); INSERT INTO egg VALUES (1, 5); ALTER TABLE hen ADD FOREIGN KEY (egg) REFERENCES egg;
    ALTER TABLE hen ADD CHECK (id > 9) NOT VALID; CREATE RULE none AS ON INSERT TO egg DO INSTEAD NOTHING;
    CREATE TABLE parts (k int) PARTITION BY LIST (k); CREATE TABLE part PARTITION OF parts DEFAULT; INSERT INTO parts VALUES (1);
    CREATE TABLE heir () INHERITS (t0); INSERT INTO heir VALUES ('1');
    CREATE TABLE hidden AS SELECT 1 AS id; CREATE POLICY hiding ON hidden USING (${HIDING});
    ALTER TABLE hidden ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
    CREATE TABLE ranges (id int PRIMARY KEY) PARTITION BY RANGE (id); CREATE TABLE rest PARTITION OF ranges DEFAULT;
    CREATE TABLE refers (id int REFERENCES ranges); CREATE TABLE low PARTITION OF ranges FOR VALUES FROM (1) TO (9);
    CREATE TABLE zones AS SELECT 1 AS id; CREATE FUNCTION is_zone(int) RETURNS bool LANGUAGE sql AS 'SELECT $1 IN (TABLE zones)';
    CREATE TABLE areas (zone int CHECK (is_zone(zone))); INSERT INTO areas VALUES (1);
    CREATE SEQUENCE down INCREMENT -1; SELECT setval('down', -7, false);
    CREATE TABLE kinds (kind varchar CHECK (lower(kind)::varchar IN ('a, ]', lower('B')::varchar, NULL)))`),
  );
  const texts = (database) =>
    database.column(
      Object.keys(values)
        .map((_, index) => `SELECT a::text FROM t${index}`)
        .join(" UNION ALL "),
    );
  expect(await texts(made)).toEqual(await texts(replayed));
  const [[ours, ...ourData], [theirs, ...theirData]] = [await fullDump(made), await fullDump(replayed)];
  expect(ourData).toEqual(theirData);
  expect(ours.filter((fact) => !theirs.includes(fact) && !fact.includes("refers_id_fkey"))).toEqual([
    expect.stringContaining("kinds_kind_check"),
  ]);
  expect(result.frozen).toEqual([]);
});

test("what is frozen or missed is named, and verify makes allowance for it", async () => {
  const project = newProject()
    .revision(
      "a",
      null,
      sql(`CREATE TABLE t (id uuid DEFAULT gen_random_uuid(), day date DEFAULT current_date, who text DEFAULT current_user, word text);
      CREATE MATERIALIZED VIEW early AS SELECT count(*) FROM t; INSERT INTO t (word) VALUES (current_user), ('other');
      CREATE ROLE reader LOGIN; GRANT SELECT ON t TO reader; ALTER ROLE reader SET work_mem = '1MB'`),
      null,
    )
    .revision("b", "a", 'if (op.args.demo) await op.bulkInsert("t", [{ word: "demo" }]);')
    .revision(
      "c",
      "b",
      "await op.createObject(`CREATE POLICY p ON t TO auditor USING (true)`); void process.env.X;",
      null,
    );
  const migrator = await project.open();
  const { warnings, path, ...result } = await migrator.squash({ revId: "s", args: { demo: "yes" } });
  expect(result).toEqual({
    revision: "s",
    replaces: ["a", "b", "c"],
    rows: 3,
    frozen: ["t.id", "t.day", "t.who"],
    argReaders: ["b"],
    roles: ["auditor", "reader"],
    missed: ["the setting work_mem of role reader"],
  });
  expect(warnings.map((it) => it.split("\n").slice(1).join().trim())).toEqual([
    "t.id, day, who",
    "b  about b",
    "c  about c",
    "a  about a",
    "reader",
    "auditor",
    "the setting work_mem of role reader",
    "early",
  ]);
  expect(project.read(path)).toContain("// - t.id, day, who");
  expect(project.read(path)).not.toContain("function downgrade");
  expect((await migrator.verify({ range: "s:", args: { demo: "yes" } })).problems).toEqual([]);
  project.revision("d", "s", sql("GRANT SELECT ON t TO reader, postgres"));
  expect((await migrator.squash()).warnings).toEqual(
    expect.arrayContaining([
      expect.stringMatching(/may name postgres.*\n {2}d {2}about d$/),
      expect.stringMatching(/The squash s .* notes:\n.*\n {2}t.id, day, who/),
    ]),
  );
});

test.each([
  ["a large object", "SELECT lo_from_bytea(0, 'x')", "the number of large objects"],
  [
    "a row that no insert can make",
    "CREATE FUNCTION f(int) RETURNS int IMMUTABLE RETURN 1; CREATE TABLE t (a int, b int GENERATED ALWAYS AS (f(a)) STORED); INSERT INTO t VALUES (1); CREATE OR REPLACE FUNCTION f(int) RETURNS int IMMUTABLE RETURN 2",
    'the rows of t\n    the originals: {"a":"1","b":"1"}',
  ],
  [
    "a row that breaks its check",
    "CREATE FUNCTION f(int) RETURNS bool RETURN true; CREATE TABLE t (a int CHECK (f(a))); INSERT INTO t VALUES (1); CREATE OR REPLACE FUNCTION f(int) RETURNS bool RETURN false",
    "does not run on an empty database",
  ],
])("with %s nothing is written", async (_, statements, problem) => {
  const project = newProject().revision("a", null, sql(statements));
  expect(await project.cli("squash", "--scratch-url", serverUrl)).toMatchObject({
    status: 3,
    stderr: expect.stringContaining(problem),
  });
  expect(readdirSync(project.path("migrations"))).toEqual(["a.ts"]);
});

test("a newer scratch database is a warning only for what it prints as SQL", async () => {
  const { result, made } = await squashOf(
    sql(
      "CREATE TABLE t (a int PRIMARY KEY); CREATE INDEX ON t (a); CREATE VIEW v AS TABLE t; CREATE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT 1'",
    ),
  );
  const major = await made.value("SELECT current_setting('server_version_num')::int / 10000");
  expect(result.warnings).toEqual([
    expect.stringMatching(new RegExp(`PostgreSQL 19, and the configured one ${major},.*:\n  view v$`)),
  ]);
});

withRights("names and constants mean what they do on the configured database, also to verify", async () => {
  const open = async () => {
    const database = await superuserDatabase();
    const settings = ["search_path = app, public", "TimeZone = 'Asia/Tokyo'", "DateStyle = 'SQL, DMY'"];
    await database.query(
      `CREATE SCHEMA app; ${settings.map((it) => `ALTER DATABASE ${database.name} SET ${it}`).join(";")}`,
    );
    return database;
  };
  const up =
    sql(`CREATE SCHEMA IF NOT EXISTS app; CREATE EXTENSION citext SCHEMA public; CREATE TABLE own (id serial, name citext);
    CREATE TABLE app.named (); CREATE TABLE public.shared AS SELECT '01/02/2020'::timestamptz AS at`);
  const { project, migrator, result, made, replayed } = await squashOf(up, { scratchUrl: serverUrl }, open);
  expect(await fullDump(made)).toEqual(await fullDump(replayed));
  expect((await migrator.verify({ range: "s:" })).problems).toEqual([]);

  const written = project.read(result.path);
  await (await project.open({ scratchUrl: serverUrl })).squash("s", { revId: "s" });
  expect(project.read(result.path)).toBe(written);
  const plain = await project.open({ url: (await serverDatabase()).url });
  expect((await failure(plain.upgrade())).message).toContain("whose default schema is app");
});

withRights("a schema that the history makes is kept, though it has since become the default one", async () => {
  const open = async (setUp = "") => {
    const database = await superuserDatabase();
    await database.query(`ALTER DATABASE ${database.name} SET search_path = app, public; ${setUp}`);
    return { database, migrator: await project.open({ url: database.url, scratchUrl: serverUrl }) };
  };
  const project = newProject().revision(
    "a",
    null,
    sql("CREATE SCHEMA app; CREATE TABLE app.own (); CREATE TABLE shared ()"),
  );
  const [replayed, made, prepared] = [await open(), await open(), await open("CREATE SCHEMA app")];
  await replayed.migrator.upgrade();
  await replayed.migrator.squash({ revId: "s" });
  expect((await made.migrator.upgrade()).ran).toEqual(["s"]);
  expect(await fullDump(made.database)).toEqual(await fullDump(replayed.database));
  expect((await failure(prepared.migrator.upgrade())).message).toContain("whose default schema is not yet app");
});

withPooler.test("the scratch database's name and role stand for those of whoever runs the squash", async () => {
  const { result, made, replayed, project } = await squashOf(
    sql(`CREATE TABLE t AS SELECT current_database()::varchar AS name; REVOKE UPDATE ON t FROM CURRENT_USER;
      GRANT ALL ON t TO PUBLIC; REVOKE TRUNCATE ON t FROM PUBLIC; CREATE POLICY p ON t TO CURRENT_USER USING (true)`),
    {},
    managedDatabase,
  );
  expect(result).toMatchObject({ frozen: [], roles: [] });
  expect(await made.column("TABLE t")).toEqual([made.name]);
  const rights = "SELECT concat(relacl, polroles) FROM pg_class c JOIN pg_policy ON polrelid = c.oid";
  expect(await made.value(rights)).toEqual(await replayed.value(rights));
  expect(project.read(result.path)).toContain(">= 170000 THEN GRANT MAINTAIN ON");
});

test.each([
  ["parentheses", "(a + 1) * 2", "a + 1 * 2"],
  ["a fixed value among random ones", "'ten'", "'nine'"],
  ["a function that names today", "SELECT 1", "SELECT 2"],
])("verify finds an edit to the squash in %s", async (_, from, to) => {
  const { project, migrator, result } = await squashOf(
    sql(`CREATE TABLE t (a int, b text); INSERT INTO t VALUES (1, md5(random()::text)), (2, 'ten'); CREATE VIEW v AS SELECT (a + 1) * 2 AS n FROM t;
      CREATE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT 1 -- ${new Date().toISOString()}'`),
    { scratchUrl: serverUrl },
  );
  project.write({ [result.path]: project.read(result.path).replace(from, to) });
  expect((await migrator.verify({ range: "s:" })).problems).toMatchObject([{ kind: "squash" }]);
});

withRights("autogenerate compares and drops the same after the prune as before", async () => {
  const project = newProject().write({ "db/f.sql": "CREATE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT 1';" });
  const settings = { dataSource: dataSourceOf([table("t")]), objects: project.path("db"), scratchUrl: serverUrl };
  const migrator = await project.open({ url: (await serverDatabase()).url, ...settings });
  const { revision } = await migrator.revision({ autogenerate: true });
  project.revision("raw", revision, sql("CREATE SCHEMA audit; CREATE TABLE audit.events (id int)"));
  await migrator.squash();
  await migrator.squash({ prune: true });
  expect(await migrator.check({ scratch: true })).toEqual({ ok: true, problems: [], changes: [] });
  project.write({ "db/f.sql": "-- nothing" });
  expect((await migrator.check({ scratch: true })).changes).toEqual([expect.stringContaining("op.dropObject")]);
});

test("wrong calls are refused", async () => {
  const project = newProject();
  const migrator = await project.open();
  expect((await failure(migrator.squash())).message).toContain("nothing to squash");
  project.revision("a", null).revision("b", null);
  for (const target of ["head", "heads"]) expect((await failure(migrator.squash(target))).code).toBe("multiple-heads");
  expect((await failure(migrator.squash({ prune: true }))).message).toContain("has no squash");
  expect((await failure(migrator.squash("a", { prune: true }))).message).toContain("a is no squash");
  expect((await failure(migrator.squash({ prune: true, message: "both" }))).message).toContain("writes no revision");
});
