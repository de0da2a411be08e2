import { checked, SEED, sql, t, TWICE, WIDE_TWICE } from "./object-parts";

const holding = (type, value) => ({
  settings: { ignore: "own*" },
  setup: `CREATE TABLE own (id int, one ${type}, many ${type}[]); CREATE VIEW own_view AS SELECT one FROM own`,
  seed: `INSERT INTO own VALUES (1, ${value}, ARRAY[${value}::${type}]), (2, NULL, NULL)`,
});

/** Domains, composite types and enums that change under the columns and objects that hold them. */
export const objectTypeCases = [
  {
    name: "a domain that columns hold gets another rule",
    before: [t(), "CREATE DOMAIN d AS int CHECK (VALUE > 0)"],
    after: [t(), "CREATE DOMAIN d AS int CHECK (VALUE > 1)"],
    ...holding("d", 7),
  },
  {
    name: "a domain that columns hold gets another base type",
    before: [t(), "CREATE DOMAIN d AS int CHECK (VALUE > 0)", sql("half(n d) RETURNS numeric", "SELECT n / 2.0")],
    after: [t(), "CREATE DOMAIN d AS bigint CHECK (VALUE > 0)", sql("half(n d) RETURNS numeric", "SELECT n / 2.0")],
    ...holding("d", 7),
    verify: "SELECT sum(half(one)) = 3.5 FROM own_view",
  },
  ...["x int, y text, z date", "x bigint, y varchar(5)"].map((attributes) => ({
    name: `a type that columns hold becomes (${attributes})`,
    before: [t(), "CREATE TYPE c AS (x int, y text)"],
    after: [t(), `CREATE TYPE c AS (${attributes})`],
    ...holding("c", "'(7,seven)'"),
    verify: "SELECT count(*) = 1 FROM own_view WHERE (one).x = 7 AND (one).y = 'seven'",
  })),
  {
    name: "the attributes of a type that a column holds change places",
    before: [t(), "CREATE TYPE c AS (x text, y text)"],
    after: [t(), "CREATE TYPE c AS (y text, x text)"],
    settings: { ignore: "table:own" },
    setup: "CREATE TABLE own (one c)",
    seed: "INSERT INTO own VALUES ('(ex,why)'), (NULL), ('(,)')",
    verify: 'SELECT array_agg(one::text) = \'{"(why,ex)",NULL,"(,)"}\' FROM own',
    warns: ["goes by position"],
  },
  {
    name: "a column that is retyped along with its domain leaves it, and computes in the new type",
    ...Object.fromEntries(
      Object.entries({ before: "integer", after: "numeric" }).map(([side, type]) => [
        side,
        [
          t(
            { a: type, g: { type: "numeric", nullable: true, generatedType: "STORED", asExpression: "a / 4" } },
            checked("a > 0"),
          ),
          `CREATE DOMAIN d AS ${type}`,
        ],
      ]),
    ),
    prepare: "CREATE DOMAIN d AS integer; CREATE TABLE t (id int PRIMARY KEY, a d)",
    prepareAfter: "SELECT",
    normalize: (fact) => fact.replace(/"?PK_\w+"?/g, "t_pkey"),
    warns: ["the rules of the domain d on t.a"],
    verify: "SELECT min(g) = 2.5 FROM t",
  },
  ...Object.entries({ "in place": "int CHECK (VALUE > 1)", anew: "bigint" }).map(([how, definition]) => ({
    name: `a domain that is changed ${how} keeps a check that is not valid, and so cannot be declared`,
    before: [t(), "CREATE DOMAIN d AS int CHECK (VALUE > 0)"],
    after: [t(), `CREATE DOMAIN d AS ${definition}`],
    settings: { ignore: "table:own" },
    setup:
      "CREATE TABLE own (one d); INSERT INTO own VALUES (7); ALTER DOMAIN d ADD CONSTRAINT small CHECK (VALUE < 3) NOT VALID",
    verify: "SELECT count(*) = 1 FROM pg_constraint WHERE contypid = 'd'::regtype AND conname = 'small'",
  })),
  {
    name: "an enum loses a value under a function and a policy",
    ...Object.fromEntries(
      Object.entries({ before: ["a", "b", "c"], after: ["a", "b"] }).map(([side, values]) => [
        side,
        [
          t({ m: { type: "enum", enum: values, enumName: "mood", nullable: true } }),
          sql("is_a(m mood) RETURNS boolean", "SELECT m = 'a'"),
          "CREATE POLICY p ON t USING (is_a(m) OR m = 'b')",
        ],
      ]),
    ),
  },
  {
    name: "an enum goes with the function that takes it",
    before: [
      t({ m: { type: "enum", enum: ["a"], enumName: "mood", nullable: true } }),
      sql("is_a(m mood) RETURNS boolean", "SELECT m = 'a'"),
    ],
    after: [t()],
  },
  {
    name: "a domain and a type let go of what is dropped",
    before: [
      t(),
      TWICE,
      "CREATE DOMAIN d AS int CHECK (twice(VALUE) > 0)",
      "CREATE DOMAIN e AS int",
      "CREATE TYPE c AS (x e)",
    ],
    after: [t(), "CREATE DOMAIN d AS int CHECK (VALUE > 0)", "CREATE TYPE c AS (x int)"],
  },
  {
    name: "a function is made anew under a domain's check",
    before: [t(), TWICE, "CREATE DOMAIN d AS int CHECK (twice(VALUE) > 0)"],
    after: [t(), WIDE_TWICE, "CREATE DOMAIN d AS int CHECK (twice(VALUE) > 0)"],
  },
].map((testCase) => ({ seed: SEED, ...testCase, name: `object: ${testCase.name}` }));
