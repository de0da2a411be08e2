import { oneRevision, refusal, upgraded } from "../support/upgrade";

const ITEMS = "CREATE TABLE items (id serial PRIMARY KEY, name text UNIQUE, n int DEFAULT 7)";

describe("bulkInsert", () => {
  test("takes more values than a statement has parameters, from a generator that reuses its row", async () => {
    const database = await upgraded(
      ITEMS,
      `await op.bulkInsert("items", (function* () { const row = {}; for (let n = 0; n < 40000; n++) yield Object.assign(row, { name: "n" + n, n }); })());`,
    );
    expect(await database.value("SELECT count(*) FROM items WHERE name = 'n' || n AND id = n + 1")).toBe("40000");
  });

  test.each(["UTC", "Asia/Kolkata"])("stores each kind of value, in the zone %s", async (TZ) => {
    const { database, project } = await oneRevision(
      `CREATE TABLE line (at timestamptz, local timestamp, day date, doc jsonb, list jsonb, word jsonb, texts text[], grid int[], days timestamptz[],
        bytes bytea, chunks bytea[], big bigint, exact numeric, real float8, yes boolean, nothing jsonb, odd text)`,
      `const at = new Date("2020-01-02T03:04:05.678Z");
      await op.bulkInsert("line", [{ at, local: new Date(2020, 0, 2, 3, 4), day: new Date(2020, 0, 2), doc: { a: [1, null] }, list: [1, "b"], word: "w",
        texts: ['a"b', "c,d", null, "NULL"], grid: [[1], [2]], days: [at], bytes: Buffer.from([0, 255]), chunks: [new Uint8Array([1])], big: 2n ** 63n - 1n,
        exact: "0.10000000000000000001", real: -Infinity, yes: false, nothing: null, odd: "'; DROP TABLE line; -- \\\\ $1 é\\n" }]);`,
    );
    expect((await project.launch(["upgrade"], { env: { TZ } }).done).status).toBe(0);
    expect(
      await database.value(
        "SET TimeZone = 'UTC'; SELECT to_jsonb(t) || jsonb_build_object('big', big::text, 'exact', exact::text, 'nothing', nothing IS NULL) FROM line t",
      ),
    ).toEqual({
      at: "2020-01-02T03:04:05.678+00:00",
      local: "2020-01-02T03:04:00",
      day: "2020-01-02",
      doc: { a: [1, null] },
      list: [1, "b"],
      word: "w",
      texts: ['a"b', "c,d", null, "NULL"],
      grid: [[1], [2]],
      days: ["2020-01-02T03:04:05.678+00:00"],
      bytes: "\\x00ff",
      chunks: ["\\x01"],
      big: "9223372036854775807",
      exact: "0.10000000000000000001",
      real: "-Infinity",
      yes: false,
      nothing: true,
      odd: "'; DROP TABLE line; -- \\ $1 é\n",
    });
  });

  test("an omitted key takes the default, null stays null, and the sequence passes explicit ids at once", async () => {
    const database = await upgraded(
      ITEMS,
      `await op.bulkInsert("items", [{ id: 1, name: "a" }, { name: "b", n: null }, {}, { id: 10, n: undefined }]);`,
    );
    await database.query("INSERT INTO items DEFAULT VALUES");
    expect(await database.column("SELECT i::text FROM items i ORDER BY id")).toEqual([
      "(1,a,7)",
      "(2,b,)",
      "(3,,7)",
      "(10,,7)",
      "(11,,7)",
    ]);
  });

  test("fills an ALWAYS identity, and never moves a sequence back", async () => {
    const database = await upgraded(
      "CREATE TABLE t (id int GENERATED ALWAYS AS IDENTITY); ALTER TABLE t ALTER id RESTART 50",
      `await op.bulkInsert("t", [{ id: 3 }, {}]);`,
    );
    expect(await database.column("SELECT id FROM t ORDER BY id")).toEqual([3, 50]);
  });

  test("takes a name that the server shortens, a bigint in JSON, and a date from before standard time", async () => {
    const name = "c".repeat(70);
    const { database, project } = await oneRevision(
      `CREATE TABLE t (${name} text, doc jsonb, at timestamp)`,
      `await op.bulkInsert("t", [{ ${name}: "x", doc: { a: 2n ** 64n }, at: new Date(1850, 0, 1) }]);`,
    );
    await project.launch(["upgrade"], { env: { TZ: "America/New_York" } }).done;
    expect(await database.value(`SELECT concat_ws(' ', ${name}, doc, at) FROM t`)).toBe(
      'x {"a": 18446744073709551616} 1850-01-01 00:00:00',
    );
  });

  test("handles conflicts and returns keys", async () => {
    const database = await upgraded(
      `${ITEMS}; INSERT INTO items VALUES (100, 'a', 1), (101, 'b', 1); CREATE TABLE seen (ids jsonb)`,
      `const skipped = await op.bulkInsert("items", [{ name: "a", n: 2 }, { name: "c", n: 2 }], { onConflict: "ignore", returning: ["name"] });
      const merged = await op.bulkInsert("items", [{ name: "b", n: 3 }], { onConflict: { columns: ["name"] }, returning: ["id"] });
      await op.bulkInsert("seen", [{ ids: [skipped, merged] }]);`,
    );
    expect(await database.column("SELECT name || n FROM items ORDER BY name")).toEqual(["a1", "b3", "c2"]);
    expect(await database.value("SELECT ids FROM seen")).toEqual([[{ name: "c" }], [{ id: 101 }]]);
  });

  test.each([
    ['[{ nmae: "a" }]', 'column "nmae"'],
    ['[{ name: Promise.resolve("a") }]', "await it first"],
    ["[{ n: 1.5 }]", "1.5"],
    ['{ name: "a" }', "an array, or an iterable"],
  ])("refuses %s", async (rows, message) => {
    expect(await refusal(ITEMS, `await op.bulkInsert("items", ${rows});`)).toContain(message);
  });
});

describe("update and delete", () => {
  const FILLED = `${ITEMS}; INSERT INTO items (name, n) VALUES ('a', 1), ('b', 2), ('c', NULL), ('d', 4)`;

  test("take values, lists, null and SQL", async () => {
    const database = await upgraded(
      FILLED,
      `await op.update("items", { set: { n: () => "id * 10", name: "it's" }, where: { n: null } });
      await op.delete("items", { where: { name: ["a", "z"], n: 1 } });
      await op.delete("items", { where: { name: [] } });
      await op.update("items", { set: { n: null }, where: "n = 4" });`,
    );
    expect(await database.column("SELECT i::text FROM items i ORDER BY id")).toEqual([
      "(2,b,2)",
      "(3,it's,30)",
      "(4,d,)",
    ]);
  });

  test.each([
    'delete("items", { where: { name: undefined } })',
    'delete("items", { where: {} })',
    'delete("items", {})',
    'update("items", { set: { n: 0 }, where: undefined })',
  ])("%s does not mean every row", async (call) => {
    expect(await refusal(FILLED, `await op.${call};`)).toMatch(/where (has undefined|names no column)/);
  });
});

describe("backfill", () => {
  test.each([
    ["composite", "a int, b text, PRIMARY KEY (b, a)", "n % 5, 'k' || n / 5"],
    ["uuid", "a uuid PRIMARY KEY, b text", "gen_random_uuid(), ''"],
    ["bigint past 2^53", "a bigint PRIMARY KEY, b text", "9007199254740992 + n, ''"],
    [
      "timestamp with microseconds",
      "a timestamptz PRIMARY KEY, b text",
      "'2020-01-01'::timestamptz + n * interval '1 microsecond', ''",
    ],
    ["bytea", "a bytea PRIMARY KEY, b text", "int4send(n), ''"],
    ["padded text", "a char(6) PRIMARY KEY, b text", "n || '''\\', ''"],
    ["unique, in place of a primary key", "a numeric NOT NULL UNIQUE, b text", "n / 3.0, ''"],
  ])("visits each row once, by a key that is %s", async (_, columns, values) => {
    const database = await upgraded(
      `CREATE TABLE t (visits int, ${columns}); INSERT INTO t SELECT 0, ${values} FROM generate_series(1, 50) n`,
      `await op.backfill("t", { read: ["visits"], batchSize: 7 }, async (row) => ({ ...row, visits: row.visits + 1 }));`,
    );
    expect(await database.query("SELECT visits, count(*)::int FROM t GROUP BY 1")).toEqual([{ visits: 1, count: 50 }]);
  });

  test("touches only the columns and rows that the function returns, and reports progress", async () => {
    const { database, migrator, project } = await oneRevision(
      "CREATE TABLE t (id int PRIMARY KEY, a text, b jsonb); INSERT INTO t SELECT n, 'old', '0' FROM generate_series(1, 5) n",
      `await op.backfill("t", { read: [], where: "id < 5" }, ({ id }) => [, { a: "new" }, { b: ["x"] }, { a: null, b: undefined }][id]);`,
    );
    const version = () => database.column("SELECT xmin::text FROM t WHERE id > 3");
    const before = await version();
    await migrator.upgrade();
    expect(await database.column("SELECT concat(a, b) FROM t ORDER BY id")).toEqual([
      "new0",
      'old["x"]',
      "0",
      "old0",
      "old0",
    ]);
    expect(await version()).toEqual(before);
    expect(project.events.findLast(({ type }) => type === "progress")).toMatchObject({
      task: "backfill of t",
      done: 4,
      finished: true,
    });
  });

  test("values that pass through the function arrive exactly", async () => {
    const { database, project } = await oneRevision(
      `CREATE TABLE t (id int PRIMARY KEY, at timestamp, copy timestamp, later timestamp, doc jsonb, empty jsonb, numbers numeric[], place point, span interval);
      INSERT INTO t VALUES (1, '2020-03-08 02:30:00.123456', NULL, '2020-01-01', '{"n": 1234567890123456789, "s": "1234567890123456789"}', 'null', '{1.10,12345678901234567890.12}', '(1,2)', '1.000001 s')`,
      `await op.backfill("t", { read: ["at", "later", "doc", "empty", "numbers", "place", "span"] }, (row) => {
        row.later.setFullYear(2021);
        return { ...row, copy: row.at, doc: { ...row.doc, x: 1 } };
      });`,
    );
    await project.launch(["upgrade"], { env: { TZ: "America/New_York" } }).done;
    expect(
      await database.value(
        "SELECT ARRAY[at::text, copy::text, later::text, doc::text, empty::text, numbers::text, place::text, span::text] FROM t",
      ),
    ).toEqual([
      "2020-03-08 02:30:00.123456",
      "2020-03-08 02:30:00.123456",
      "2021-01-01 00:00:00",
      '{"n": 1234567890123456789, "s": "1234567890123456789", "x": 1}',
      "null",
      "{1.10,12345678901234567890.12}",
      "(1,2)",
      "00:00:01.000001",
    ]);
  });

  test("the function may use op", async () => {
    const database = await upgraded(
      "CREATE TABLE t (id int PRIMARY KEY, a int); INSERT INTO t VALUES (1), (2)",
      `await op.backfill("t", { read: [] }, async ({ id }) => (await op.query("SELECT $1::int * 2 AS a", [id]))[0]);`,
    );
    expect(await database.column("SELECT a FROM t ORDER BY id")).toEqual([2, 4]);
  });

  const KEYED =
    "CREATE TABLE t (a int, b text, v varchar(2), PRIMARY KEY (a, b)); INSERT INTO t VALUES (1, 'x'), (2, 'y')";
  test.each([
    [
      KEYED,
      '({ a }) => { if (a === 2) throw new Error("bad"); }',
      /the row of t with \(a, b\) = \(2, y\): bad\n {2}at .*r1\.ts:6/,
    ],
    [KEYED, "({ a }) => ({ a: a + 10 })", /cannot change a/],
    [KEYED, '() => ({ v: "too long" })', /too long for type/],
    [KEYED, "() => ({ w: 1 })", /has no column "w"/],
    ["CREATE TABLE t (a int UNIQUE)", "() => {}", /has no primary key[^]*Add a primary key/],
  ])("explains a failure (%#)", async (setup, change, message) => {
    expect(await refusal(setup, `await op.backfill("t", { read: ["a"] }, ${change});`)).toMatch(message);
  });
});
