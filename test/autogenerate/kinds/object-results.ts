import { calling, checked, LONG_TWICE, SEED, sql, t, TWICE, WIDE_TWICE } from "./object-parts";

const helper = (signature, result) =>
  `CREATE FUNCTION ${signature} RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN ${result}; END'`;
const findsByIndex = (condition) => `SET enable_seqscan = off; SELECT count(*) = 1 FROM t WHERE ${condition}`;
const OUTER = helper("outer_one(n int)", "public.times(n)");
const INDEX = "CREATE INDEX i ON t (outer_one(a))";
const TIMES = helper("times(n int)", "n * 2");
const THRICE = sql("twice(n int) RETURNS int", "SELECT n * 3");
const generated = (asExpression, type = "integer") => ({ type, nullable: true, generatedType: "STORED", asExpression });
/** @param rest what both sides have */
const changing = (before, after, ...rest) => ({ before: [before, ...rest].flat(), after: [after, ...rest].flat() });

/** What holds a function's results, or a call of it, when the function changes. */
export const objectResultCases = [
  {
    name: "a body changes in place, and the index that calls it follows",
    before: [t(), TWICE, "CREATE INDEX i ON t (twice(a))"],
    after: [
      t(),
      "CREATE FUNCTION twice(n int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN n * 3; END'",
      "CREATE INDEX i ON t (twice(a))",
    ],
    writes: ["op.reindexCallers"],
    omits: ["orRebuild", "dropObject"],
    verify: findsByIndex("twice(a) = 30"),
  },
  {
    name: "an index follows a function that its own function calls",
    ...Object.fromEntries(
      Object.entries({ before: 2, after: 3 }).map(([side, factor]) => [
        side,
        [
          t(),
          `CREATE FUNCTION times(n int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN n * ${factor}; END'`,
          "CREATE FUNCTION outer_one(n int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN public.times(n); END'",
          "CREATE INDEX i ON t (outer_one(a))",
        ],
      ]),
    ),
    verify: findsByIndex("outer_one(a) = 30"),
  },
  {
    name: "a new index and new columns get the results of a helper that changes behind a function",
    before: [t(), helper("times(n int)", "n * 2"), OUTER],
    after: [
      t({ b: calling("outer_one(1)"), g: { type: "integer", generatedType: "STORED", asExpression: "outer_one(a)" } }),
      helper("times(n int)", "n * 3"),
      OUTER,
      INDEX,
    ],
    verify: findsByIndex("outer_one(a) = 30 AND b = 3 AND g = 30"),
  },
  ...Object.entries({
    "gets a default argument": [t(), helper("times(n int, m int DEFAULT 3)", "n * m"), OUTER],
    "gets an argument": [t(), helper("times(n int, m int)", "n * m"), helper("outer_one(n int)", "public.times(n, 3)")],
    "is renamed": [t(), helper("thrice(n int)", "n * 3"), helper("outer_one(n int)", "public.thrice(n)")],
    "goes while the table is rewritten": [
      t({ id: { type: "bigint", primary: true } }),
      helper("outer_one(n int)", "n * 3"),
    ],
  }).map(([what, after]) => ({
    name: `the helper behind an index ${what}`,
    before: [t(), helper("times(n int)", "n * 2"), OUTER, INDEX],
    after: [...after, INDEX],
    verify: findsByIndex("outer_one(a) = 30"),
    verifyBack: findsByIndex("outer_one(a) = 40"),
  })),
  {
    name: "the helper behind an index gives way to two overloads",
    ...changing(
      TIMES,
      [helper("times(n int, m int DEFAULT 3)", "n * m"), helper("times(n text)", "0")],
      t(),
      OUTER,
      INDEX,
    ),
    verify: findsByIndex("outer_one(a) = 30"),
    verifyBack: findsByIndex("outer_one(a) = 40"),
  },
  {
    name: "a new overload takes a call in the body behind an index",
    ...changing([], helper("times(n int)", "n * 3"), t(), helper("times(n bigint)", "n * 2"), OUTER, INDEX),
    verify: findsByIndex("outer_one(a) = 30"),
    verifyBack: findsByIndex("outer_one(a) = 40"),
  },
  {
    name: "a domain changes in the body behind an index",
    ...changing(
      "CREATE DOMAIN d AS numeric(5, 0)",
      "CREATE DOMAIN d AS numeric(5, 1)",
      t(),
      helper("outer_one(n int)", "(n / 4.0)::public.d * 10"),
      INDEX,
    ),
    verify: findsByIndex("outer_one(a) = 25"),
    verifyBack: findsByIndex("outer_one(a) = 30"),
  },
  {
    name: "indexes follow a function through its operator, and others are spared",
    ...changing(
      TWICE,
      THRICE,
      t(),
      helper("outer_one(n int)", "OPERATOR(public.!!!) n"),
      helper("other(twice_over int)", "twice_over"),
    ),
    setup: `CREATE OPERATOR !!! (RIGHTARG = int, FUNCTION = twice);
      CREATE INDEX i ON t ((!!! a)); CREATE INDEX j ON t (outer_one(a)); CREATE INDEX spared ON t (other(a))`,
    verify: findsByIndex(`!!! a = 30 AND EXISTS (SELECT FROM t WHERE outer_one(a) = 30)
      AND pg_relation_filenode('spared') = 'spared'::regclass::oid`),
  },
  {
    name: "an index follows a type that loses an attribute",
    ...changing("CREATE TYPE c AS (x int, y int)", "CREATE TYPE c AS (y int)", t()),
    settings: { ignore: "table:own" },
    setup: "CREATE TABLE own (one c UNIQUE)",
    seed: "INSERT INTO own SELECT ROW(n, 1000 - n)::c FROM generate_series(1, 999) n",
    verify: "SET enable_seqscan = off; SELECT EXISTS (SELECT FROM own WHERE one = ROW(5)::c)",
    lossy: true,
  },
  {
    name: "what keeps old results is named",
    ...changing(
      TWICE,
      THRICE,
      t({ g: generated("twice(1)") }, checked("twice(a) > 0")),
      "CREATE VIEW v AS SELECT twice(1)",
      "CREATE MATERIALIZED VIEW m AS TABLE v",
      "CREATE DOMAIN d AS int CHECK (twice(VALUE) > 0)",
    ),
    warns: ["table t", "constraint c on t", "materialized view m", "domain d"].map(
      (it) => `The ${it} uses the function twice(integer)`,
    ),
  },
  {
    name: "a default and a check go over to a function with the same body",
    before: [
      t({ b: calling("twice(1)") }, checked("twice(a) > 0")),
      TWICE,
      sql("double(n int) RETURNS int", "SELECT n * 2"),
    ],
    after: [
      t({ b: calling("double(1)") }, checked("double(a) > 0")),
      TWICE,
      sql("double(n int) RETURNS int", "SELECT n * 2"),
    ],
  },
  {
    name: "a default and a check start to call a function that gives what they did",
    before: [t({ b: calling("2") }, checked("a * 2 > 0")), TWICE],
    after: [t({ b: calling("twice(1)") }, checked("public.twice(a) > 0")), THRICE],
  },
  {
    name: "a generated column calls a function that only widens",
    before: [t()],
    after: [t({ g: generated("same(a)", "bigint") }), sql("same(n bigint) RETURNS bigint", "SELECT n")],
  },
  {
    name: "no cast to an old return type stays",
    ...changing(
      TWICE,
      sql("twice(n int) RETURNS numeric", "SELECT n * 2"),
      t({ b: calling("twice(1) / 4", "numeric") }, checked("twice(a) > 0.5")),
      "CREATE DOMAIN d AS int CHECK (twice(VALUE) > 0.5)",
    ),
  },
  ...Object.entries({ "return type": WIDE_TWICE, "argument type": LONG_TWICE }).flatMap(([what, twice]) => [
    {
      name: `a column is no longer generated by a function that gets another ${what}`,
      before: [t({ g: generated("twice(a)") }), TWICE],
      after: [t({ g: "integer" }), twice],
      verify: "SELECT sum(g) = 60 FROM t",
    },
    {
      name: `a domain that an array holds follows a function that gets another ${what}`,
      ...changing(TWICE, twice, t(), "CREATE DOMAIN d AS int DEFAULT twice(1) NOT NULL CHECK (twice(VALUE) > 0)"),
      settings: { ignore: "table:own" },
      setup: "CREATE TABLE own (one d, many d[])",
      seed: "INSERT INTO own VALUES (1, '{2}')",
    },
  ]),
  {
    name: "a column that has the name of a function is no call of it",
    ...changing(TWICE, WIDE_TWICE, t({ twice: "integer", g: generated("twice * 2") }, checked("twice > 0"))),
    omits: ["alterColumn", "dropConstraint"],
  },
  {
    name: "a generated column is retyped with its function",
    before: [t({ g: generated("twice(a)") }), TWICE],
    after: [t({ g: generated("twice(a + 1)", "text") }), sql("twice(n int) RETURNS text", "SELECT 'x'")],
  },
].map((testCase) => ({ seed: SEED, ...testCase, name: `object: ${testCase.name}` }));
