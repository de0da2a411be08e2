import { dataSourceOf } from "../support/entities";
import { EntitySchema } from "typeorm";
import { serverUrl, superuserDatabase } from "../support/database";
import { failure, newProject, NO_TRANSACTION, sql } from "../support/project";
import { PSQL, runScript } from "../support/psql";
import { rowDump, schemaDump } from "../support/schema-dump";

const WATCH = `CREATE SCHEMA watch; CREATE TABLE watch.rewrites (name text);
  CREATE FUNCTION watch.note() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO watch.rewrites VALUES (pg_event_trigger_table_rewrite_oid()::regclass); END';
  CREATE EVENT TRIGGER rewrites ON table_rewrite EXECUTE FUNCTION watch.note()`;
const TABLE = `CREATE TABLE t (id serial PRIMARY KEY, a int DEFAULT -1, b int, s text, at timestamp, zoned timestamptz);
  INSERT INTO t (a, b, s, at, zoned) VALUES (1, 2, '3', '2020-01-01 12:00', '2020-01-01 12:00Z')`;

const alter = (column, changes) => `await op.alterColumn("t", "${column}", ${JSON.stringify(changes)});`;
const add = (column, options) => `await op.addColumn("t", "${column}", ${options});`;
const BIGINT = { type: "bigint" };
const VOLATILE = add("r", `{ type: "int", default: () => "random()::int * 0", comment: "new" }`);

/** Gives the tables that were rewritten, and starts afresh. */
const rewritten = (database) => database.column("DELETE FROM watch.rewrites RETURNING name");

test.each([
  [
    "widenings and additions",
    "",
    [
      alter("id", BIGINT),
      alter("b", { comment: "kept" }),
      VOLATILE,
      alter("a", BIGINT),
      alter("a", { nullable: false }),
    ],
    [add("k", '{ type: "int", default: 4 }'), add("g", '{ type: "bigint", generated: "a + k" }'), alter("b", BIGINT)],
    1,
  ],
  [
    "a column that is numbered and then widened",
    "",
    [alter("s", { type: "varchar(1)" }), alter("b", { serial: true })],
    [alter("b", BIGINT)],
    1,
  ],
  [
    "conversions under views",
    "CREATE VIEW vb AS SELECT b FROM t; CREATE VIEW va AS SELECT t.a, vb.b FROM t, vb; COMMENT ON VIEW va IS 'kept'",
    [alter("a", { type: "numeric" }), alter("s", { type: "int" }), add("n", '{ type: "serial" }')],
    [alter("b", { type: "text", using: "b * 2 -- doubled" })],
    1,
  ],
  [
    "a time zone",
    "",
    [alter("a", BIGINT), alter("at", { type: "timestamptz", timeZone: "Asia/Tokyo" })],
    [alter("b", { type: "text" })],
    1,
  ],
  [
    "a time that becomes text",
    "",
    [alter("at", { type: "timestamptz", timeZone: "Asia/Tokyo" })],
    [alter("zoned", { type: "text" })],
    2,
  ],
  [
    "a conversion that reads an earlier one",
    "",
    [alter("a", { type: "int", using: "a * 10" })],
    [alter("b", { type: "int", using: "a + b" })],
    2,
  ],
  [
    "a function that reads the table",
    "CREATE FUNCTION highest() RETURNS int LANGUAGE sql AS 'SELECT max(b) FROM t'",
    [alter("a", BIGINT)],
    [add("h", '{ type: "int", default: () => "highest()" }')],
    2,
  ],
  ...[
    ["a domain's default", "CREATE DOMAIN d AS int DEFAULT highest(0)", add("h", '{ type: "d" }')],
    [
      "an operator",
      "CREATE OPERATOR @@@ (RIGHTARG = int, FUNCTION = highest)",
      add("h", '{ type: "int", default: () => "@@@ 1" }'),
    ],
    [
      "a cast",
      `CREATE TYPE w AS (n int); CREATE FUNCTION wrap(text) RETURNS w LANGUAGE sql AS 'SELECT ROW(highest(0))::w';
      CREATE CAST (text AS w) WITH FUNCTION wrap`,
      alter("s", { type: "w", using: "s::w" }),
    ],
  ].map(([route, setUp, call]) => [
    `${route} that reads the table`,
    `CREATE FUNCTION highest(int) RETURNS int LANGUAGE sql AS 'SELECT max(b) FROM t'; ${setUp}`,
    [alter("a", BIGINT)],
    [call],
    2,
  ]),
  [
    "two defaults from one sequence",
    "CREATE SEQUENCE n; INSERT INTO t DEFAULT VALUES",
    [add("x", `{ type: "int", default: () => "nextval('n')" }`)],
    [add("y", `{ type: "int", default: () => "nextval('n')" }`)],
    2,
  ],
  [
    "a default from a sequence that an earlier call makes",
    "",
    [alter("b", { type: "bigint", serial: true })],
    [add("y", `{ type: "int", default: () => "nextval('t_b_seq')" }`)],
    2,
  ],
  [
    "a domain's default beside a time zone",
    "CREATE DOMAIN zone AS text DEFAULT current_setting('TimeZone')",
    [alter("at", { type: "timestamptz", timeZone: "Asia/Tokyo" })],
    [add("z", '{ type: "zone" }')],
    1,
  ],
  [
    "a conversion that reads a generated column",
    "ALTER TABLE t ADD g int GENERATED ALWAYS AS (a * 2) STORED",
    [alter("b", { type: "bigint", using: "g + b" })],
    [alter("a", BIGINT)],
    3,
  ],
  [
    "a generated column and its input",
    "ALTER TABLE t ADD g int GENERATED ALWAYS AS (a * 2) STORED",
    [alter("a", BIGINT)],
    [alter("g", BIGINT)],
    3,
  ],
])("%s: as one by one, in the fewest rewrites", async (_, setUp, first, rest, rewrites) => {
  const database = await superuserDatabase();
  const up = [...first, ...rest].join("\n");
  async function outcome(header, run) {
    await database.query(`DROP SCHEMA public CASCADE; CREATE SCHEMA public; ${TABLE}; ${setUp}`);
    await rewritten(database);
    await run(await newProject(database.url).revision("a", null, up, "", header).open({ scratchUrl: serverUrl }));
    return {
      count: (await rewritten(database)).length,
      schema: await schemaDump(database),
      rows: await rowDump(database),
      sequences: await database.query("SELECT sequencename, data_type FROM pg_sequences ORDER BY 1"),
    };
  }
  await database.query(WATCH);
  const expected = { ...(await outcome(NO_TRANSACTION, (it) => it.upgrade())), count: rewrites };
  expect(await outcome("", (it) => it.upgrade())).toEqual(expected);
  const byScript = async (it) => runScript(database.url, (await it.upgrade("head", { sql: true })).sql);
  if (PSQL) expect(await outcome("", byScript)).toEqual(expected);
});

test("a generated revision rewrites each table once", async () => {
  const database = await superuserDatabase();
  const project = newProject(database.url);
  const id = { type: "int", primary: true };
  const migrate = async (columns) => {
    const entities = ["t", "u"].map((name) => new EntitySchema({ name, columns: { id, ...columns } }));
    const migrator = await project.open({ dataSource: dataSourceOf(entities) });
    await migrator.revision({ autogenerate: true });
    await migrator.upgrade();
  };
  await migrate({ a: { type: "int" }, b: { type: "int" } });
  await database.query(WATCH);
  await migrate({
    a: BIGINT,
    b: BIGINT,
    r: { type: "float", default: () => "random()" },
    g: { type: "bigint", generatedType: "STORED", asExpression: "a + b" },
  });
  expect(await rewritten(database)).toEqual(["t", "u"]);
});

describe("with column changes held back", () => {
  async function upgrade(...lines) {
    const database = await superuserDatabase();
    await database.query(TABLE);
    const migrator = await newProject(database.url).revision("a", null, lines.join("\n")).open();
    await migrator.upgrade();
    return database;
  }

  test.each([
    ["the end of the revision", ""],
    ["a call that swallows it", 'await op.query("SELECT").catch(() => {});'],
    ["a savepoint", `try { ${sql("SAVEPOINT s")} } catch { ${sql("ROLLBACK TO s")} }`],
    ["a call that throws another error", 'await op.query("SELECT").catch(() => { throw new Error("no"); });'],
    ["a call of TypeORM", 'await op.queryRunner.query("SELECT");'],
  ])("a failure at %s names its own call and line", async (_, last) => {
    const wrong = add("c", '{ type: "int", nullable: false }');
    const { message } = await failure(upgrade(alter("a", BIGINT), wrong, alter("b", BIGINT), last));
    expect(message).toMatch(/op\.addColumn: column "c" .*contains null values\n {2}at .*a\.ts:7/);
  });

  test("a change that cannot be written fails its own call", async () => {
    const wrong = add("c", '{ type: "text", comment: "a\\0b" }');
    const { message } = await failure(upgrade(alter("a", BIGINT), wrong, 'await op.query("SELECT").catch(() => {});'));
    expect(message).toMatch(/op\.addColumn: .*\n {2}at .*a\.ts:7/);
  });

  test("each other call finds them made, and a savepoint still catches their failure", async () => {
    const database = await upgrade(
      add("c", '{ type: "int" }') + 'await op.query("SELECT c FROM t");',
      add("d", '{ type: "int" }') + 'await op.bulkInsert("t", [{ d: 1 }]);',
      add("e", '{ type: "int" }') + 'await op.backfill("t", { read: ["e"] }, () => ({ e: 2 }));',
      add("f", '{ type: "int" }') + 'await op.queryRunner.query("SELECT f FROM t");',
      'await Promise.all([op.addColumn("t", "g", { type: "int" }), op.execute("UPDATE t SET g = e")]);',
      sql("SAVEPOINT mine"),
      `try { ${alter("s", { type: "date" })} } catch { ${sql("ROLLBACK TO mine")} }`,
    );
    expect(await database.column("SELECT g FROM t")).toEqual([2, 2]);
  });
});
