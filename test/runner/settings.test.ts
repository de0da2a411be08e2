import { superuserDatabase } from "../support/database";
import { dataSourceOf, table } from "../support/entities";
import { failure, newProject, NO_TRANSACTION, sql } from "../support/project";
import { oneRevision, refusal } from "../support/upgrade";

const ODD = [
  "DateStyle = 'German'",
  "IntervalStyle = iso_8601",
  "extra_float_digits = -10",
  "bytea_output = escape",
  "standard_conforming_strings = off",
  "backslash_quote = off",
  "array_nulls = off",
  "quote_all_identifiers = on",
  "client_encoding = LATIN1",
  "client_min_messages = error",
  "TimeZone = 'America/St_Johns'",
];

/** The settings take effect for revgraph's connections, and the test reads through one that has the usual values. */
async function configured(setup, settings) {
  const database = await superuserDatabase();
  await database.query(setup);
  const set = (how) =>
    database.query(settings.map((setting) => `ALTER DATABASE ${database.name} ${how(setting)}`).join(";"));
  await set((setting) => `SET ${setting}`);
  return { ...database, restore: () => set(() => "RESET ALL") };
}

const COLUMNS =
  "day date, at timestamptz, span interval, ratio float8, bytes bytea, list text[], doc jsonb, note text, docs jsonb[]";
const ROW = `'1990-12-31', '2024-01-02 03:04:05.123456+00', '-1 day 2:03:04.000005', 0.1234567890123456, '\\x005c27', '{a,NULL}', '{"n": 1234567890123456789, "e": 1e400}', 'é\\–', ARRAY['{"n": 1234567890123456789}'::jsonb]`;
const TABLES = `CREATE TABLE src (id int PRIMARY KEY, ${COLUMNS}); CREATE TABLE dst (LIKE src); INSERT INTO src VALUES (1, ${ROW})`;
const COPY = 'await op.bulkInsert("dst", await op.query("TABLE src"));';

test.each([
  ["in a transaction", COPY, ""],
  ["after the revision's own RESET ALL", sql("RESET ALL") + COPY, ""],
  ["after a dump's client_encoding", sql("SET client_encoding = LATIN1") + COPY, ""],
  ["after its own DISCARD ALL", sql("DISCARD ALL") + COPY, NO_TRANSACTION],
  [
    "as parameters",
    `await op.execute("INSERT INTO dst VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)", Object.values((await op.query("TABLE src"))[0]));`,
    "",
  ],
  [
    "in a backfill",
    `await op.backfill("src", { read: ["day", "at", "span", "ratio", "bytes", "list", "doc", "note", "docs"] }, (row) => op.bulkInsert("dst", [row]).then(() => {}));`,
    "",
  ],
])("values are copied exactly whatever the database's formats, %s", async (_, code, header) => {
  const database = await configured(TABLES, ODD);
  await (await newProject(database.url).revision("a", null, code, "", header).open()).upgrade();
  await database.restore();
  expect(await database.column("SELECT dst::text FROM dst")).toEqual(
    await database.column("SELECT src::text FROM src"),
  );
});

test.each([
  ["op.query", 'op.query("TABLE src")'],
  ["TypeORM", 'op.queryRunner.query("TABLE src")'],
  [
    "returning",
    `op.bulkInsert("src", (await op.query("DELETE FROM src RETURNING *")), { returning: ["id", "day", "at", "span", "ratio", "bytes", "list", "doc", "note", "docs"] })`,
  ],
])("what %s gave comes back from the journal with every digit", async (_, read) => {
  const { database, migrator } = await oneRevision(
    TABLES,
    `const rows = await ${read}; ${sql("CREATE TABLE u ()")} if (op.args.stop) throw new Error("stopped"); await op.bulkInsert("dst", rows);`,
    { header: NO_TRANSACTION },
  );
  const original = await database.column("SELECT src::text FROM src");
  await failure(migrator.upgrade("head", { args: { stop: "yes" } }));
  await migrator.upgrade();
  expect(await database.column("SELECT dst::text FROM dst")).toEqual(original);
});

test("the entities compare equal whatever the database's formats", async () => {
  const defaults = {
    day: ["date", "2020-01-13"],
    span: ["interval", "1 day"],
    ratio: ["float8", 0.1234567890123456],
    path: ["text", "a\\b"],
  };
  const columns = Object.fromEntries(
    Object.entries(defaults).map(([name, [type, value]]) => [name, { type, default: value }]),
  );
  const dataSource = dataSourceOf([
    table(
      "t",
      { ...columns, n: { type: "integer", generated: "increment" } },
      { checks: [{ expression: "path !~ '\\d'" }] },
    ),
  ]);
  const database = await configured("SELECT", ODD);
  const migrator = await newProject(database.url).open({ dataSource });
  await migrator.revision({ autogenerate: true });
  await migrator.upgrade();
  expect((await migrator.check()).changes).toEqual([]);
  await database.restore();
  expect((await migrator.check()).changes).toEqual([]);
});

test("the order of day and month, and the time zone, stay the database's", async () => {
  const database = await configured("CREATE TABLE t (at timestamptz)", [
    "DateStyle = 'SQL, DMY'",
    "TimeZone = 'Asia/Tokyo'",
  ]);
  await (
    await newProject(database.url).revision("a", null, sql("INSERT INTO t VALUES ('01/02/2024 09:00')")).open()
  ).upgrade();
  expect(await database.value("SELECT at = '2024-02-01T00:00Z' FROM t")).toBe(true);
});

test.each([
  ["DateStyle = SQL", "SELECT now()::date", "while DateStyle is SQL"],
  ["IntervalStyle = iso_8601", "SELECT interval '1 day'", "while IntervalStyle is iso_8601"],
  ["work_mem = 999", "SELECT set_config('client_encoding', 'LATIN1', false), 'é'", "while client_encoding is not UTF8"],
])("after a revision's own SET %s, %s fails and does not misread", async (setting, query, message) => {
  expect(await refusal("", `${sql(`SET ${setting}`)} await op.query(${JSON.stringify(query)});`)).toContain(message);
});

test.each([
  ["a transaction", ""],
  ["none", NO_TRANSACTION],
])("the database's timeouts do not stop a revision with %s", async (_, header) => {
  const names = await (
    await superuserDatabase()
  ).column(
    "SELECT name FROM pg_settings WHERE name ~ '^(statement|transaction|idle_.*)_timeout$' AND context = 'user'",
  );
  const database = await configured(
    "SELECT",
    names.map((name) => `${name} = 300`),
  );
  const wait = "await new Promise((done) => setTimeout(done, 500));";
  // The file waits as it loads, while the run's connection is idle.
  const project = newProject(database.url).revision(
    "a",
    null,
    `${sql("SELECT pg_sleep(0.5)")} ${wait} ${sql("CREATE TABLE t ()")}`,
    "",
    header + wait,
  );
  expect((await (await project.open()).upgrade()).ran).toEqual(["a"]);
});

test.each([
  ["the database", ["synchronous_commit = off"], "", "on"],
  ["the revision", ["synchronous_commit = on"], "SET synchronous_commit = off;", "on"],
  ["a stricter database", ["synchronous_commit = remote_apply"], "", "remote_apply"],
])("each commit waits for the disk, whatever %s says", async (_, settings, own, expected) => {
  const database = await configured(
    `CREATE TABLE t (); CREATE TABLE seen (level text);
    CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO seen VALUES (current_setting('synchronous_commit')); RETURN NULL; END $$;
    CREATE CONSTRAINT TRIGGER note AFTER INSERT ON t INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION note()`,
    settings,
  );
  const up = sql(`${own} INSERT INTO t DEFAULT VALUES`);
  await (
    await newProject(database.url)
      .revision("a", null, up)
      .revision("b", "a", up, "", NO_TRANSACTION)
      .revision("c", "b")
      .open()
  ).upgrade();
  expect(await database.column("TABLE seen")).toEqual([expected, expected]);
});

test("a database whose encoding lacks a label's characters keeps the label whole", async () => {
  const database = await superuserDatabase("TEMPLATE template0 ENCODING LATIN1 LOCALE 'C'");
  const project = newProject(database.url)
    .revision("a", null)
    .revision("b", "a", `${sql("CREATE TABLE t ()")} throw new Error("no – 🙂");`, "", NO_TRANSACTION);
  project.write({ "migrations/a.ts": project.read("migrations/a.ts").replace("about a", "café – don’t") });
  const migrator = await project.open();
  await failure(migrator.upgrade());
  expect((await migrator.log()).log).toMatchObject([{ message: "café – don’t" }, { error: "no – 🙂" }]);
});
