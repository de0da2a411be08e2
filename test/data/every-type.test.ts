import { withRights } from "../support/database";
import { refusal, upgraded } from "../support/upgrade";

const VALUES = {
  jsonb: ["null", "1.10", '{"n": 1.10}', '"text"', "[[1], 2]", "12345678901234567890"],
  json: ['{"2":1,  "1":2, "1":3}', "[1 ,2]", "-0"],
  "jsonb[]": ['{"[1,2]","[3,4]"}', '{"{\\"n\\": 12345678901234567890}","null",NULL,"1.10"}', '{{"1"},{"[2]"}}', "{}"],
  "json[]": ['{"[1]","{\\"a\\" :1}"}'],
  "integer[]": ["[0:1]={1,2}", "{{1,2},{3,4}}"],
  "text[]": ['[2:3]={"a,b",NULL}'],
  "float8[]": ["{-0,NaN}"],
  float8: ["-0"],
  doc: ["null", "[[1]]"],
  "doc[]": ['{"[1,2]","[3,4]"}'],
};
const TABLES = `CREATE DOMAIN doc AS jsonb; ${Object.entries(VALUES)
  .map(
    ([type, values], index) => `CREATE TABLE t${index} (id serial PRIMARY KEY, a ${type}, b ${type});
    INSERT INTO t${index} (a) VALUES ${values.map((value) => `('${value}')`)}, (NULL)`,
  )
  .join(";")}`;
const NAMES = Object.keys(VALUES).map((_, index) => `t${index}`);
const differences = (database, condition = "true") =>
  database.query(
    NAMES.map(
      (name) => `SELECT a::text, b::text FROM ${name} WHERE a::text IS DISTINCT FROM b::text AND ${condition}`,
    ).join(" UNION ALL "),
  );
const forEachTable = (code) => `for (const t of ${JSON.stringify(NAMES)}) ${code}`;

test("a backfill copies any value exactly", async () => {
  const database = await upgraded(
    TABLES,
    forEachTable('await op.backfill(t, { read: ["a"] }, ({ a }) => ({ b: a }));'),
  );
  expect(await differences(database)).toEqual([]);
});

test.each([
  [
    "update",
    "for (const { id, a } of await op.query(`TABLE ${t}`)) await op.update(t, { set: { b: a }, where: { id } });",
  ],
  [
    "bulkInsert",
    'await op.bulkInsert(t, (await op.query(`TABLE ${t}`)).map(({ id, a }) => ({ id, b: a })), { onConflict: { columns: ["id"] } });',
  ],
])("so does %s, short of the JSON values that are no objects", async (_, code) => {
  const database = await upgraded(TABLES, forEachTable(code));
  expect(
    await differences(database, "(a::text NOT IN ('null', '1.10', '-0') OR pg_typeof(a) = 'float8'::regtype)"),
  ).toEqual([]);
});

test("an array of arrays is an array of JSON, one JSON value or two dimensions, as its column has it", async () => {
  const row = "{ list: [[1], [2, 3]], doc: [[1], [2, 3]], grid: [[1], [2]] }";
  const database = await upgraded(
    "CREATE DOMAIN doc AS jsonb; CREATE TABLE t (id int PRIMARY KEY, list doc[], doc jsonb, grid int[]); INSERT INTO t VALUES (1), (2)",
    `await op.update("t", { set: ${row}, where: { id: 1 } }); await op.backfill("t", { read: [], where: { id: 2 } }, () => (${row}));
    await op.bulkInsert("t", [{ id: 3, ...${row} }]);`,
  );
  expect(await database.column("SELECT concat_ws(' ', list, doc, grid) FROM t")).toEqual(
    Array(3).fill('{[1],"[2, 3]"} [[1], [2, 3]] {{1},{2}}'),
  );
});

describe("JSON's null in a backfill", () => {
  const SETUP = `CREATE TABLE t (id int PRIMARY KEY, a jsonb, b jsonb, c jsonb); INSERT INTO t VALUES (1, 'null')`;

  test("is not written by a function that computes its values", async () => {
    const database = await upgraded(
      `${SETUP}, (2, '{"k": 1}')`,
      'await op.backfill("t", { read: ["a"] }, ({ a }) => ({ c: a?.k ?? null }));',
    );
    expect(await database.column("SELECT c::text FROM t ORDER BY id")).toEqual([null, "1"]);
  });

  test("is refused where it cannot be told from SQL's", async () => {
    expect(await refusal(SETUP, 'await op.backfill("t", { read: ["a", "b"] }, ({ a }) => ({ c: a }));')).toContain(
      "a and b hold one of each",
    );
  });
});

withRights("an object is an hstore, a point or JSON, as its column has it", async () => {
  const row = `{ pairs: { 'a "b"': null, c: "d" }, place: { x: 1, y: 2 }, doc: { c: "d" } }`;
  const database = await upgraded(
    "CREATE EXTENSION hstore; CREATE TABLE t (id int PRIMARY KEY, pairs hstore, place point, doc jsonb); INSERT INTO t VALUES (1)",
    `await op.backfill("t", { read: [] }, () => (${row})); await op.bulkInsert("t", [{ id: 2, ...${row} }]);`,
  );
  expect(await database.column("SELECT concat_ws(' ', pairs, place, doc) FROM t")).toEqual(
    Array(2).fill('"c"=>"d", "a \\"b\\""=>NULL (1,2) {"c": "d"}'),
  );
});

test("a column of a NOT NULL domain can be left out", async () => {
  const database = await upgraded(
    "CREATE DOMAIN code AS varchar(4) NOT NULL DEFAULT 'none'; CREATE TABLE line (id int PRIMARY KEY, c code, n int); INSERT INTO line VALUES (1, 'x'), (2, 'y')",
    `await op.update("line", { set: { n: 1 } }); await op.bulkInsert("line", [{ id: 3 }]);
    await op.backfill("line", { read: [] }, ({ id }) => (id === 1 ? { c: "z" } : { n: 2 }));`,
  );
  expect(await database.column("SELECT c || n FROM line ORDER BY id")).toEqual(["z1", "y2", "none2"]);
});
