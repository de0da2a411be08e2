import { withRights } from "./support/database";
import { NO_TRANSACTION, sql } from "./support/project";
import { oneRevision, refusal, upgraded } from "./support/upgrade";

describe("a value that does not fit fails the revision", () => {
  test.each([
    ["text", "abcdef", "varchar(5)"],
    ["varchar(9)", "abc   ", "varchar(3)"],
    ["text", "ab ", "char(5)"],
    ["text[]", "{abcdef}", "varchar(5)[]"],
    ["integer", "123456", "varchar(3)"],
    ["numeric(8,3)", "1.234", "numeric(8,2)"],
    ["numeric", "1.5", "integer"],
    ["text", "1.234", "numeric(8,2)"],
    ["text", "x", "integer"],
    ["double precision", "1.5", "bigint"],
    ["double precision", "0.123456789012", "real"],
    ["bigint", "9007199254740993", "double precision"],
    ["bigint", "3000000000", "integer"],
    ["integer", "2", "boolean"],
    ["timestamp", "2020-01-01 10:00", "date"],
    ["text", "2020-01-01 10:00", "date"],
    ["timestamp", "2020-01-01 10:00:00.123", "timestamp(0)"],
    ["timestamp", "2020-01-01 10:00", "time"],
    ["interval", "1.234 seconds", "interval(1)"],
    ["integer[]", "{1,2}", "integer"],
    ["text[]", "{a,b}", "text"],
    ["numeric[]", "{1.55}", "numeric(3,1)[]"],
    ["text", "a,b", "text[]"],
    ["text", "10:00+05:13", "time"],
    ["jsonb", '{"a": 1}', "text[]"],
    ["jsonb", "1.5", "integer"],
    ["varbit", "10101", "bit(3)"],
  ])("%s %j to %s", async (from, value, to) => {
    const message = await refusal(
      `CREATE TABLE t (c ${from}); INSERT INTO t VALUES ('${value}')`,
      `await op.alterColumn("t", "c", { type: "${to}" });`,
    );
    expect(message).toMatch(/t\.c holds .*, which does not fit .* unchanged/);
  });

  test("unless the revision says how it converts", async () => {
    const database = await upgraded(
      "CREATE TABLE t (c numeric); INSERT INTO t VALUES (1.5)",
      `await op.alterColumn("t", "c", { type: "integer", using: "floor(c)" });`,
    );
    expect(await database.value("TABLE t")).toBe(1);
  });
});

test("widening a varchar does not rewrite the table", async () => {
  const { database, migrator } = await oneRevision(
    "CREATE TABLE t (c varchar(5))",
    `await op.alterColumn("t", "c", { type: "varchar(9)" }); await op.alterColumn("t", "c", { type: "text" });`,
  );
  const file = () => database.value("SELECT pg_relation_filenode('t')");
  const before = await file();
  await migrator.upgrade();
  expect(await file()).toBe(before);
});

test("a change of type by hand carries views, generated columns and the default across", async () => {
  const database = await upgraded(
    `CREATE TABLE t (c int DEFAULT 3, g bigint NOT NULL GENERATED ALWAYS AS (c * 2) STORED UNIQUE); COMMENT ON COLUMN t.g IS 'kept';
    CREATE TABLE child (g bigint REFERENCES t (g)); CREATE VIEW v AS SELECT c, g FROM t; CREATE VIEW w AS TABLE v`,
    `await op.alterColumn("t", "c", { type: "bigint" }); await op.execute("INSERT INTO t DEFAULT VALUES");`,
  );
  expect(await database.query("TABLE w")).toEqual([{ c: "3", g: "6" }]);
  await expect(database.query("INSERT INTO child VALUES (7)")).rejects.toThrow("foreign key");
  expect(
    await database.value(
      "SELECT col_description(attrelid, attnum) FROM pg_attribute WHERE attrelid = 't'::regclass AND attname = 'g' AND attnotnull",
    ),
  ).toBe("kept");
});

describe("enums", () => {
  const MOODS =
    "CREATE TYPE mood AS ENUM ('a', 'b', 'c'); CREATE TABLE t (id int, m mood DEFAULT 'b', ms mood[]); INSERT INTO t VALUES (1, 'a', '{a,b,c}'), (2, 'b', NULL)";

  test("a row that holds a removed value is named", async () => {
    expect(await refusal(MOODS, `await op.alterEnum("mood", { values: ["a", "b"] });`)).toMatch(
      /t\.ms still holds 'c', which is being removed from mood[^]*map: \{ "c"/,
    );
  });

  test("a map says what it becomes, in rows, arrays and the default", async () => {
    const database = await upgraded(
      MOODS,
      `await op.alterEnum("mood", { values: ["a", "x"], map: { b: "a", a: "x", c: null } }); await op.bulkInsert("t", [{ id: 3 }]);`,
    );
    expect(await database.column("SELECT concat(m, ms) FROM t ORDER BY id")).toEqual(["x{x,a}", "a", "a"]);
  });

  test("a revision can use the value that it adds", async () => {
    const database = await upgraded(
      MOODS,
      `await op.addEnumValue("mood", "new", { after: "a" }); await op.update("t", { set: { m: "new" }, where: { id: 1 } });`,
    );
    expect(await database.value("SELECT m || enum_range(m)::text FROM t WHERE id = 1")).toBe("new{a,new,b,c}");
  });
});

test("notValid leaves old rows for validateConstraint, and an index can be built concurrently", async () => {
  const database = await upgraded(
    "CREATE TABLE t (id int PRIMARY KEY, parent int); INSERT INTO t VALUES (1, -1)",
    `await op.addCheck("t", "parent > 0", { name: "positive", notValid: true });
    await op.addForeignKey("t", ["parent"], { references: "t", name: "up", notValid: true, onDelete: "SET NULL" });
    await op.update("t", { set: { parent: 1 } });
    await op.validateConstraint("t", "positive");
    await op.createIndex("t", [{ column: "parent", order: "desc", nulls: "last" }], { name: "ix", include: ["id"], concurrently: true });`,
    { header: NO_TRANSACTION },
  );
  expect(
    await database.column(
      "SELECT convalidated FROM pg_constraint WHERE conname IN ('positive', 'up') ORDER BY conname",
    ),
  ).toEqual([true, false]);
  expect(await database.value("SELECT pg_get_indexdef('ix'::regclass)")).toContain(
    "(parent DESC NULLS LAST) INCLUDE (id)",
  );
});

withRights("an extension that something else uses stays, with a warning", async () => {
  const { migrator } = await oneRevision(
    "CREATE EXTENSION citext; CREATE TABLE t (a citext)",
    'await op.dropExtension("citext");',
  );
  expect((await migrator.upgrade()).warnings).toEqual([expect.stringMatching(/citext.*so it stays/)]);
});

test.each([
  [
    'await op.addColumn("t", "b", { type: "int", nulable: false });',
    'there is no option "nulable". Did you mean "nullable"?',
  ],
  ['await op.alterColumn("t", "a", { default: [] });', "give the column's type too"],
  ['await op.addColumn("t", "b", {});', "needs a type or an enum"],
  ['await op.createIndex("t", ["a"], { concurrently: true });', "export const transaction = false"],
  [sql("VACUUM t"), "export const transaction = false"],
  ['await op.bulkInsert(op.createTable("u", { columns: {} }), []);', "await op.createTable first"],
  [`${sql("CREATE VIEW v AS TABLE t")} await op.dropView("v", { temporarily: true });`, "does not create it again"],
])("%s is refused", async (code, message) => {
  expect(await refusal("CREATE TABLE t (a int)", code)).toContain(message);
});

test("a failed statement is shown with its revision, place, SQL, detail and hint", async () => {
  const message = await refusal(
    "CREATE TABLE t (a int); CREATE VIEW v AS TABLE t",
    `const unused: number = 1;\n\n  await op.dropTable("t");`,
  );
  expect(message).toMatch(
    /^the upgrade of revision r1 \(about r1\) failed: op\.dropTable: cannot drop table t.*\n {2}at .*r1\.ts:8\n {2}\| DROP TABLE "t"\n {2}Detail: view v.*\n {2}Hint: .*\nIt was rolled back\. The database is at base\.$/,
  );
  expect(await refusal("", sql("SELECT 1,\n  nope FROM pg_class"))).toContain("  |   nope FROM pg_class\n  |   ^");
});

test("a template that looks like code stays text", async () => {
  const text = 'a\nexport const b = 1;\n}\nexport async function downgrade() {\nimport c from "d";';
  for (const value of [text, text.replace(/\nimport.*/, ""), "a\nexport const b = 1;"]) {
    const database = await upgraded("CREATE TABLE t (a text)", `await op.bulkInsert("t", [{ a: \`${value}\` }]);`);
    expect(await database.value("TABLE t")).toBe(value);
  }
});

withRights("a revision's search_path does not reach the next", async () => {
  const { database, project, migrator } = await oneRevision(
    "CREATE SCHEMA other",
    sql("SET search_path = other; CREATE TABLE a ()"),
  );
  project.revision("r2", "r1", sql("CREATE TABLE b ()"));
  await migrator.upgrade();
  expect(
    await database.column("SELECT schemaname FROM pg_tables WHERE tablename IN ('a', 'b') ORDER BY tablename"),
  ).toEqual(["other", "public"]);
});
