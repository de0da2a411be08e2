import { table } from "../../support/entities";

const PLAIN_TYPES = (
  "int2 int4 int8 smallint integer bigint decimal numeric real float float4 float8 money varchar char text citext hstore bytea " +
  "bit varbit timetz timestamptz timestamp date time interval bool boolean point line lseg box path polygon circle cidr inet " +
  "macaddr macaddr8 tsvector tsquery uuid xml json jsonb int4range int8range numrange tsrange tstzrange daterange int4multirange " +
  "cube ltree simple-array simple-json"
).split(" ");

const everyType = {
  ...Object.fromEntries(PLAIN_TYPES.map((type) => [`a ${type}`, type])),
  ...Object.fromEntries(
    ["int4", "text", "uuid", "jsonb", "timestamptz"].map((type) => [
      `many ${type}`,
      { type, array: true, nullable: true },
    ]),
  ),
  double: "double precision",
  zoned: { type: "timestamp with time zone", precision: 3, nullable: true },
  clock: { type: "time without time zone", precision: 0, nullable: true },
  span: { type: "interval", precision: 2, nullable: true },
  money: { type: "decimal", precision: 12, scale: 2, nullable: true },
  whole: { type: "numeric", precision: 5, nullable: true },
  code: { type: "character", length: 3, nullable: true },
  codes: { type: "character varying", length: 3, array: true, nullable: true },
  flags: { type: "bit varying", length: 8, nullable: true },
  sorted: { type: "text", collation: "C", nullable: true },
};

const everyDefault = {
  text: { type: "text", default: "plain" },
  empty: { type: "varchar", length: 5, default: "" },
  padded: { type: "char", length: 4, default: "ab" },
  int: { type: "integer", default: 0 },
  big: { type: "bigint", default: "9007199254740993" },
  real: { type: "double precision", default: -1.5 },
  exact: { type: "numeric", precision: 6, scale: 2, default: 1.5 },
  yes: { type: "boolean", default: true },
  object: { type: "jsonb", default: { b: 1, a: [true] } },
  list: { type: "jsonb", default: [] },
  json: { type: "json", default: { a: 1 } },
  simple: { type: "simple-json", default: ["a"] },
  numbers: { type: "integer", array: true, default: "{1, 2}" },
  words: { type: "text", array: true, default: () => "ARRAY['a', 'b c']" },
  day: { type: "date", default: "2020-1-2" },
  span: { type: "interval", default: "90 minutes" },
  sum: { type: "integer", default: () => "1 + 2" },
  nothing: { type: "varchar", nullable: true, default: null },
  moment: { type: "timestamptz", default: () => "CURRENT_TIMESTAMP" },
  later: { type: "timestamp", default: () => "now() + interval '1 day'" },
  created: { type: "timestamp", createDate: true },
  version: { type: "integer", version: true, default: 1 },
};

const retype = (name, from, to, value, expected = value) => ({
  name: `type: ${name}`,
  before: [table("t", { c: from })],
  after: [table("t", { c: to })],
  seed: `INSERT INTO t VALUES (1, '${value}'), (2, NULL)`,
  verify: `SELECT array_agg(c::text ORDER BY id) = ARRAY['${expected}', NULL] FROM t`,
});
const typed = (type, options) => ({ type, nullable: true, ...options });

const NUMBERINGS = {
  plain: {},
  serial: { generated: "increment" },
  identity: { generated: "identity" },
};

/** EntitySchema has no option for ALWAYS, so the decorated cases cover that. */
const renumber = (from, to, type = "integer") => ({
  name: `numbering: ${from} to ${to} ${type}`,
  before: [table("t", { id: { type: "integer", primary: true, ...NUMBERINGS[from] } })],
  after: [table("t", { id: { type, primary: true, ...NUMBERINGS[to] } })],
  seed: `INSERT INTO t VALUES (5), (41); ${from === "plain" ? "" : "SELECT setval('t_id_seq', 41)"}`,
  verify: to === "plain" ? "SELECT sum(id) = 46 FROM t" : "SELECT nextval(pg_get_serial_sequence('t', 'id')) = 42",
});

const stored = (asExpression, type = "integer") => ({ type, nullable: true, asExpression, generatedType: "STORED" });
const ROWS = "INSERT INTO t (id, a) VALUES (1, 10), (2, 20)";

export const columnCases = [
  {
    name: "every type is added",
    before: [table("t")],
    after: [table("t", everyType)],
    seed: "INSERT INTO t VALUES (1)",
    verify: "SELECT count(*) = 1 FROM t",
  },
  {
    name: "every default is added",
    before: [table("t")],
    after: [table("t", everyDefault)],
    seed: "INSERT INTO t VALUES (1)",
    verify: "SELECT big = 9007199254740993 AND sum = 3 FROM t",
  },
  {
    name: "every default is dropped",
    before: [table("t", everyDefault)],
    after: [table("t")],
    seed: "INSERT INTO t (id) VALUES (1)",
    lossy: true,
    warns: ["Loses data: every value of t.big"],
  },
  {
    name: "defaults change, come and go",
    before: [
      table("t", {
        a: typed("integer", { default: 1 }),
        b: "text",
        c: typed("jsonb", { default: { a: 1 } }),
        d: typed("text", { default: "A" }),
      }),
    ],
    after: [
      table("t", {
        a: typed("integer", { default: () => "NULL::integer" }),
        b: typed("text", { default: "back\\slash" }),
        c: typed("jsonb", { default: { a: 2 } }),
        d: typed("text", { default: "a" }),
      }),
    ],
    typeormDiffers: true,
  },
  {
    name: "a default in another spelling is no change",
    before: [table("t", { a: typed("jsonb", { default: { a: 1, b: 2 } }), b: typed("integer", { default: 5 }) })],
    after: [
      table("t", {
        a: typed("jsonb", { default: () => `'{"b": 2,   "a": 1}'::jsonb` }),
        b: typed("integer", { default: () => "5" }),
      }),
    ],
    isUnchanged: true,
  },
  retype("integer to bigint", "integer", "bigint", "7"),
  retype("bigint to smallint", "bigint", "smallint", "7"),
  retype("integer to text", "integer", "text", "7"),
  retype("text to integer", "text", "integer", "7"),
  retype("text to uuid", "text", "uuid", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"),
  retype("text to jsonb", "text", "jsonb", '{"a": 1}'),
  retype("json to jsonb", "json", "jsonb", '{"a":1}', '{"a": 1}'),
  retype("text to date", "text", "date", "2020-01-02"),
  retype("date to timestamp", "date", "timestamp", "2020-01-02", "2020-01-02 00:00:00"),
  retype("integer to boolean", "integer", "boolean", "1", "true"),
  retype("smallint to boolean", "smallint", "boolean", "1", "true"),
  retype("double to numeric", "double precision", "numeric", "0.30000000000000004"),
  retype(
    "numeric to a smaller scale",
    typed("numeric", { precision: 8, scale: 3 }),
    typed("numeric", { precision: 6, scale: 1 }),
    "1.500",
    "1.5",
  ),
  retype("timestamp to fewer digits", "timestamp", typed("timestamp", { precision: 1 }), "2020-01-02 03:04:05.5"),
  retype("char to varchar", typed("char", { length: 4 }), typed("varchar", { length: 4 }), "ab"),
  retype("varchar to citext", "varchar", "citext", "Ab"),
  {
    ...retype("jsonb to an array", "jsonb", typed("text", { array: true }), '["a", "b,]"]', '{a,"b,]"}'),
    needsRights: true,
  },
  { ...retype("an array to jsonb", typed("integer", { array: true }), "jsonb", "{1,2}", "[1, 2]"), needsRights: true },
  retype("bytea to text", "bytea", "text", "été"),
  retype("text to an array", "text", typed("text", { array: true }), "a", "{a}"),
  retype("an array to another", typed("integer", { array: true }), typed("bigint", { array: true }), "{1,2}"),
  retype(
    "an array to a longer one",
    typed("varchar", { array: true, length: 2 }),
    typed("varchar", { array: true, length: 9 }),
    "{ab,c}",
  ),
  retype("collation removed", typed("text", { collation: "C" }), "text", "a"),
  retype(
    "collation kept",
    typed("text", { collation: "POSIX" }),
    typed("varchar", { length: 3, collation: "POSIX" }),
    "a",
  ),
  {
    name: "type: with its default",
    before: [table("t", { c: { type: "varchar", default: "5" } })],
    after: [table("t", { c: { type: "integer", default: 5 } })],
    seed: "INSERT INTO t VALUES (1, '6')",
    verify: "SELECT c = 6 FROM t",
    warns: ["Can fail on existing rows", "Rewrites the table"],
  },
  {
    ...renumber("serial", "identity"),
    name: "numbering: the sequence's options and grants are carried across",
    setup: "ALTER SEQUENCE t_id_seq INCREMENT 5; GRANT USAGE ON t_id_seq TO PUBLIC",
    verify: "SELECT nextval('t_id_seq') = 46",
  },
  renumber("plain", "identity"),
  renumber("serial", "identity"),
  renumber("identity", "serial"),
  renumber("serial", "plain"),
  renumber("identity", "plain"),
  renumber("serial", "serial", "bigint"),
  renumber("identity", "identity", "bigint"),
  renumber("plain", "serial", "bigint"),
  {
    name: "numbering: uuid generation",
    needsRights: true,
    before: [table("t", { id: { type: "uuid", primary: true } })],
    after: [table("t", { id: { type: "uuid", primary: true, generated: "uuid" } })],
    seed: "INSERT INTO t VALUES (gen_random_uuid())",
    writes: ['op.createExtension("uuid-ossp")'],
  },
  {
    name: "generated: added",
    before: [table("t", { a: "integer" })],
    after: [table("t", { a: "integer", g: stored("a * 2") })],
    seed: ROWS,
    verify: "SELECT sum(g) = 60 FROM t",
  },
  {
    name: "generated: dropped with its input",
    before: [table("t", { a: "integer", g: stored("a * 2") })],
    after: [table("t")],
    seed: ROWS,
    lossy: true,
  },
  {
    name: "generated: another expression, under an index",
    before: [table("t", { a: "integer", g: stored("a * 2") }, { indices: [{ columns: ["g"] }] })],
    after: [table("t", { a: "integer", g: stored("a * 3") }, { indices: [{ columns: ["g"] }] })],
    seed: ROWS,
    verify: "SELECT sum(g) = 90 FROM t",
  },
  {
    name: "generated: its input changes type",
    before: [table("t", { a: "integer", g: stored("a * 2", "bigint") })],
    after: [table("t", { a: "bigint", g: stored("a * 2", "bigint") })],
    seed: ROWS,
    verify: "SELECT sum(g) = 60 FROM t",
  },
  {
    name: "generated: becomes plain and keeps its values",
    before: [table("t", { a: "integer", g: stored("a * 2") })],
    after: [table("t", { a: "integer", g: "integer" })],
    seed: ROWS,
    verify: "SELECT sum(g) = 60 FROM t",
  },
  {
    name: "generated: a plain column becomes one",
    before: [table("t", { a: "integer", g: "integer" })],
    after: [table("t", { a: "integer", g: stored("a + 1") })],
    seed: ROWS,
    verify: "SELECT sum(g) = 32 FROM t",
    warns: ["Loses data"],
    lossy: true,
  },
  {
    name: "comments change and go",
    before: [table("t", { a: typed("text", { comment: "old" }), b: typed("text", { comment: "gone" }) })],
    after: [table("t", { a: typed("text", { comment: "it's `new` ${x} */\nété" }), b: "text" })],
  },
  {
    name: "a required column with no default",
    before: [table("t")],
    after: [table("t", { a: { type: "text" } })],
    warns: ["Can fail on existing rows: t.a is NOT NULL and has no default", "op.backfill"],
    writes: ["// Can fail on existing rows"],
  },
  {
    name: "names that are code stay text",
    before: [],
    after: [
      table(
        'a"b`c${d}*/\ne é',
        { "x\"'`${y}\\": typed("text", { default: "`${z}`\n*/" }), select: "integer" },
        { indices: [{ name: 'i"*/', columns: ["select"] }] },
      ),
    ],
    typeormDiffers: true,
  },
];
