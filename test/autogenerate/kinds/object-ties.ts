import { table, view } from "../../support/entities";
import { calling, checked, LONG_TWICE, SEED, sql, t, TWICE, WIDE_TWICE } from "./object-parts";
import { triggerFunction } from "./objects";

const bound = (type) => `CREATE FUNCTION counting(x ${type}) RETURNS bigint BEGIN ATOMIC SELECT count(a) FROM t; END`;
const attached = (on, column) => [
  triggerFunction("f"),
  `CREATE TRIGGER x BEFORE UPDATE OF ${column} ON ${on} FOR EACH ROW WHEN (NEW.${column} > 0) EXECUTE FUNCTION f()`,
  `CREATE POLICY p ON ${on} USING (${column} > 0)`,
  `ALTER TABLE ${on} ENABLE ROW LEVEL SECURITY`,
  `CREATE UNIQUE INDEX i ON ${on} ((${column} + 1))`,
  `CREATE VIEW v AS SELECT id, ${column} FROM ${on}`,
  "COMMENT ON INDEX i IS 'kept'",
];
const tuned = (on) =>
  `ALTER TABLE ${on} DISABLE TRIGGER x; GRANT SELECT ON v TO PUBLIC; ALTER TABLE ${on} CLUSTER ON i`;

/** Declared objects and entities that depend on each other, and on what nobody declares. */
export const objectTieCases = [
  { name: "all on a new table", before: [], after: [t(), ...attached("t", "a")], seed: undefined, hazards: [] },
  {
    name: "all go with their table",
    before: [t(), ...attached("t", "a")],
    after: [],
    lossy: true,
    setup: tuned("t"),
    setupAfter: "",
  },
  {
    name: "under a new type",
    before: [t(), ...attached("t", "a")],
    after: [t({ a: "numeric" }), ...attached("t", "a")],
    setup: tuned("t"),
  },
  {
    name: "on a renamed column",
    before: [t(), ...attached("t", "a")],
    after: [table("t", { b: "integer" }), ...attached("t", "b")],
    renames: ["t.a=t.b"],
    setup: tuned("t"),
    omits: ["UNIQUE INDEX"],
  },
  {
    name: "on a renamed table",
    before: [t(), ...attached("t", "a")],
    after: [table("u", { a: "integer" }), ...attached("u", "a")],
    renames: ["t=u"],
    setup: tuned("t"),
    setupAfter: tuned("u"),
    omits: ["UNIQUE INDEX", "CREATE TRIGGER", "ROW LEVEL"],
  },
  {
    name: "on a renamed table and column",
    before: [t(), ...attached("t", "a")],
    after: [table("u", { b: "integer" }), ...attached("u", "b")],
    renames: ["t=u", "t.a=u.b"],
    setup: tuned("t"),
    setupAfter: tuned("u"),
  },
  {
    name: "from a dropped column to a new one",
    before: [t(), ...attached("t", "a")],
    after: [table("t", { b: "bigint" }), ...attached("t", "b")],
    lossy: true,
  },
  {
    name: "a new default and check call new functions, which call others",
    before: [t()],
    after: [
      t({ b: calling("four()") }, checked("twice(a) > 0")),
      table("u", { n: calling("nextval('numbers')") }),
      "CREATE SEQUENCE numbers",
      TWICE,
      "CREATE FUNCTION four() RETURNS int LANGUAGE plpgsql AS $$ BEGIN RETURN twice(2); END $$",
    ],
    verify: "SELECT bool_and(b = 4) FROM t",
    omits: ["check_function_bodies"],
  },
  {
    name: "a default, a check and their functions go",
    before: [
      t({ b: calling("twice(2)"), n: calling("nextval('numbers')") }, checked("twice(a) > 0")),
      TWICE,
      "CREATE SEQUENCE numbers",
    ],
    after: [t({ b: "integer", n: "integer" })],
  },
  {
    name: "a column goes with the function that its check calls",
    before: [t({ b: "integer" }, checked("twice(b) > 0")), TWICE],
    after: [t()],
  },
  {
    name: "a new table's default calls a function whose body reads that table",
    before: [],
    after: [
      t({ n: calling("next_n()") }),
      "CREATE FUNCTION next_n() RETURNS int LANGUAGE sql AS 'SELECT count(*)::int FROM t'",
    ],
    seed: undefined,
    writes: ["check_function_bodies"],
  },
  ...[false, true].map((isDropped) => {
    const sides = [
      [],
      [
        t({ n: calling("next_n()") }, checked("next_n() >= 0")),
        "CREATE FUNCTION next_n() RETURNS int BEGIN ATOMIC SELECT count(*)::int FROM t; END",
      ],
    ];
    const [before, after] = isDropped ? sides.toReversed() : sides;
    return {
      name: `a table and a function that are bound to each other ${isDropped ? "go" : "come"}`,
      before,
      after,
      seed: undefined,
    };
  }),
  {
    name: "a default calls a function that takes the rows of a later table",
    before: [],
    after: [table("a", { n: calling("size(NULL)") }), table("z"), sql("size(item z) RETURNS int", "SELECT 1")],
    seed: undefined,
  },
  {
    name: "a return type changes under everything",
    ...Object.fromEntries(
      Object.entries({ before: TWICE, after: WIDE_TWICE }).map(([side, twice]) => [
        side,
        [
          t({ b: calling("twice(2)", "bigint") }, checked("twice(a) > 0")),
          view("mapped", "SELECT * FROM v"),
          twice,
          "CREATE VIEW v AS SELECT id, twice(a) AS n FROM t",
          "CREATE VIEW top AS SELECT max(n) FROM mapped",
          "CREATE INDEX i ON t (twice(a))",
          "CREATE POLICY p ON t USING (twice(a) > 0)",
        ],
      ]),
    ),
    settings: { ignore: "view:own" },
    setup: `CREATE VIEW own AS SELECT twice(id) FROM v; CREATE INDEX own_index ON t (twice(id)); GRANT SELECT ON v, own, top TO PUBLIC;
      REVOKE EXECUTE ON FUNCTION twice FROM PUBLIC`,
    verify: "SELECT max = 40 FROM top",
  },
  {
    name: "a function gets an argument, and keeps its rights",
    before: [t(), TWICE, "CREATE VIEW v AS SELECT twice(a) FROM t"],
    after: [
      t(),
      sql("twice(n int, more int DEFAULT 0) RETURNS int", "SELECT n * 2 + more"),
      "CREATE VIEW v AS SELECT twice(a) FROM t",
    ],
    setup: "REVOKE EXECUTE ON FUNCTION twice FROM PUBLIC",
  },
  {
    name: "an owner is kept, and comes back",
    needsRights: true,
    before: [t(), TWICE, sql("gone() RETURNS int", "SELECT 1"), "CREATE SEQUENCE s", "CREATE TYPE c AS (x int)"],
    after: [t(), WIDE_TWICE, "CREATE TYPE c AS (x text)"],
    setup: `ALTER FUNCTION twice OWNER TO pg_monitor; ALTER TYPE c OWNER TO pg_monitor; ALTER FUNCTION gone OWNER TO pg_monitor;
      REVOKE ALL ON FUNCTION gone FROM PUBLIC; GRANT USAGE ON SEQUENCE s TO PUBLIC`,
    setupAfter: "ALTER FUNCTION twice OWNER TO pg_monitor; ALTER TYPE c OWNER TO pg_monitor",
  },
  {
    name: "an overload comes and another goes",
    before: [
      t(),
      TWICE,
      sql("twice(n text) RETURNS text", "SELECT n || n"),
      sql("twice(n date[]) RETURNS date[]", "SELECT n || n"),
    ],
    after: [
      t(),
      TWICE,
      sql("twice(n timestamp with time zone) RETURNS int", "SELECT 2"),
      sql("twice(n char(3), m double precision) RETURNS int", "SELECT 2"),
    ],
  },
  {
    name: "a star takes in a new column, through both kinds of view",
    before: [t(), "CREATE VIEW v AS SELECT * FROM t", view("w", "SELECT * FROM v"), "CREATE VIEW x AS SELECT * FROM w"],
    after: [
      t({ b: "text" }),
      "CREATE VIEW v AS SELECT * FROM t",
      view("w", "SELECT * FROM v"),
      "CREATE VIEW x AS SELECT * FROM w",
    ],
    verify: "SELECT count(b) = 0 FROM x",
  },
  {
    name: "a body reads a renamed column",
    before: [t(), "CREATE FUNCTION total() RETURNS bigint LANGUAGE sql AS 'SELECT sum(a) FROM t'"],
    after: [
      table("t", { b: "integer" }),
      "CREATE FUNCTION total() RETURNS bigint LANGUAGE sql AS 'SELECT sum(b) FROM t'",
    ],
    renames: ["t.a=t.b"],
    verify: "SELECT total() = 30",
    verifyBack: "SELECT total() = 30",
  },
  {
    name: "a trigger moves to a new function, and the old one goes",
    before: [t(), triggerFunction("f"), "CREATE TRIGGER x BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION f()"],
    after: [t(), triggerFunction("g"), "CREATE TRIGGER x BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION g()"],
    hazards: [],
  },
  {
    name: "a materialized view changes under its index",
    before: [t(), "CREATE MATERIALIZED VIEW m AS SELECT id FROM t", "CREATE UNIQUE INDEX i ON m (id)"],
    after: [t(), "CREATE MATERIALIZED VIEW m AS SELECT id, a FROM t", "CREATE UNIQUE INDEX i ON m (id)"],
    setup: "CREATE INDEX own ON m (id DESC)",
    verify: "SELECT sum(a) = 30 FROM m",
  },
  {
    name: "a view goes with a trigger that nobody declares",
    before: [t(), "CREATE VIEW v AS SELECT id FROM t"],
    after: [t()],
    setup: `${triggerFunction("f")}; CREATE TRIGGER own INSTEAD OF INSERT ON v FOR EACH ROW EXECUTE FUNCTION f(); GRANT SELECT (id) ON v TO PUBLIC`,
    setupAfter: triggerFunction("f"),
    warns: ["The trigger own on v goes with the view v."],
  },
  {
    name: "what was never declared stays",
    before: [t(), TWICE],
    after: [t()],
    setup: `${attached("t", "a")
      .filter((it) => !it.includes("VIEW"))
      .join("; ")}; CREATE SEQUENCE s; CREATE DOMAIN d int; CREATE TYPE c AS (x int)`,
    hazards: [],
  },
  {
    name: "a view passes from the files to an entity",
    before: [t(), "CREATE VIEW v AS SELECT id FROM t"],
    after: [t(), view("v", "SELECT id FROM t")],
    omits: ["op.drop"],
  },
  {
    name: "a sequence keeps its position",
    before: [t(), "CREATE SEQUENCE s"],
    after: [t(), "CREATE SEQUENCE s START 5 INCREMENT 10"],
    seed: "SELECT setval('s', 70)",
    verify: "SELECT nextval('s') = 80",
    verifyBack: "SELECT nextval('s') = 81",
  },
  {
    name: "in a schema of their own, whose tables are left alone",
    needsRights: true,
    before: [t(), sql("audit.one() RETURNS int", "SELECT 1"), "CREATE VIEW audit.t AS SELECT id FROM public.t"],
    after: [t(), "CREATE VIEW audit.t AS SELECT id, a FROM public.t", "CREATE POLICY p ON audit.log USING (true)"],
    prepare: "CREATE SCHEMA audit; CREATE TABLE audit.log (line text)",
  },
  {
    name: "a new overload does not take the rights of one that is away",
    before: [t(), bound("int")],
    after: [t({ a: "bigint" }), bound("date"), bound("int"), bound("text")],
    setup: "REVOKE ALL ON FUNCTION counting(int) FROM PUBLIC",
  },
  {
    name: "an overload that had its own rights gives way to two",
    before: [t(), TWICE],
    after: [t(), LONG_TWICE, sql("twice(n text) RETURNS int", "SELECT 2")],
    setup: "REVOKE ALL ON FUNCTION twice(int) FROM PUBLIC",
    setupAfter: "",
    warns: ["The new function twice(bigint) does not get the owner and grants of the function twice(integer)"],
    omits: ["check_function_bodies"],
  },
  {
    name: "an overload on a type of the same name in another schema is left alone",
    needsRights: true,
    prepare: "CREATE SCHEMA s1; CREATE SCHEMA s2; CREATE TYPE s1.st AS (x int); CREATE TYPE s2.st AS (x int)",
    before: [t(), sql("f(x s1.st) RETURNS int", "SELECT 1")],
    after: [t()],
    setup: sql("f(x s2.st) RETURNS int", "SELECT 2"),
  },
  {
    name: "an argument's type is an extension's, wherever that is",
    before: [
      t({ c: "citext" }),
      sql("f(x citext, y citext[]) RETURNS int", "SELECT 1"),
      sql("g(x citext) RETURNS int", "SELECT 1"),
    ],
    after: [t({ c: "citext" }), sql("f(x citext, y citext[]) RETURNS int", "SELECT 2")],
    omits: ["temporarily"],
  },
  {
    name: "a new table takes the name and the row security of a renamed one",
    before: [t(), ...attached("t", "a").slice(2, 4)],
    after: [t(), table("old", { a: "integer" }), ...attached("t", "a").slice(2, 4)],
    renames: ["t=old"],
  },
  {
    name: "quotes turn a keyword into a column",
    before: [t({ user: "text" }), "CREATE POLICY p ON t AS PERMISSIVE FOR ALL TO PUBLIC USING ((USER IS NULL))"],
    after: [t({ user: "text" }), 'CREATE POLICY p ON t AS PERMISSIVE FOR ALL TO PUBLIC USING (("user" IS NULL))'],
  },
  {
    name: "columns that are named with their table",
    before: [t(), "CREATE INDEX i ON t (id) WHERE a > 0", "CREATE POLICY p ON t USING (a > 0)"],
    after: [t(), "CREATE INDEX i ON t (id) WHERE t.a > 0", "CREATE POLICY p ON t USING (public.t.a > 0)"],
    isUnchanged: true,
  },
  {
    name: "a function gets another argument type while the columns that call it are renamed",
    before: [t({ b: calling("twice(1)") }, checked("twice(a) > 0")), TWICE],
    after: [table("t", { z: "integer", c: calling("twice(1)"), b: "integer" }, checked("twice(z) > 0")), LONG_TWICE],
    renames: ["t.a=t.z", "t.b=t.c"],
  },
  {
    name: "a function gets another argument type under a generated column",
    before: [t({ g: { type: "integer", nullable: true, generatedType: "STORED", asExpression: "twice(a)" } }), TWICE],
    after: [
      t(
        { g: { type: "integer", nullable: true, generatedType: "STORED", asExpression: "twice(a)" } },
        { indices: [{ columns: ["g"] }] },
      ),
      LONG_TWICE,
    ],
  },
  {
    name: "a default changes with the arguments of its function",
    before: [t({ b: calling("one()") }), sql("one() RETURNS int", "SELECT 1")],
    after: [t({ b: calling("one(1)", "bigint") }), sql("one(n int) RETURNS int", "SELECT n")],
    hazards: [],
  },
  {
    name: "a column changes with the return type of its default",
    before: [t({ b: calling("one()") }), sql("one() RETURNS int", "SELECT 1")],
    after: [t({ b: calling("one()", "text") }), sql("one() RETURNS text", "SELECT 'one'")],
  },
  {
    name: "a return type follows a column",
    before: [t(), sql("f() RETURNS t.a%TYPE", "SELECT 1")],
    after: [t({ a: "bigint" }), sql("f() RETURNS t.a%TYPE", "SELECT 1")],
  },
  {
    name: "extensions that need each other, and that an entity needs too",
    needsRights: true,
    before: [t()],
    after: [t({ c: "citext" }), "CREATE EXTENSION citext", "CREATE EXTENSION cube", "CREATE EXTENSION earthdistance"],
  },
  ...[false, true].map((isDropped) => {
    const key = { foreignKeys: [{ target: "t", columnNames: ["a"], referencedColumnNames: ["a"] }] };
    const sides = [
      [t(), table("u", { a: "integer" })],
      [t(), table("u", { a: "integer" }, key), "CREATE UNIQUE INDEX i ON t (a) INCLUDE (id)"],
    ];
    const [before, after] = isDropped ? sides.toReversed() : sides;
    return { name: `a foreign key ${isDropped ? "goes" : "comes"} with the index that it rests on`, before, after };
  }),
  {
    name: "a partitioned table is renamed",
    before: [t(), "CREATE TABLE t () PARTITION BY HASH (id)"],
    after: [table("u", { a: "integer" }), "CREATE TABLE u () PARTITION BY HASH (id)"],
    renames: ["t=u"],
    seed: undefined,
  },
  {
    name: "names that need quotes",
    before: [
      table("Odd T", { "A b": "integer" }),
      triggerFunction('"F `x`"'),
      'CREATE TRIGGER "when" BEFORE INSERT ON "Odd T" EXECUTE FUNCTION "F `x`"()',
    ],
    after: [
      table("Odd T", { "A b": "integer" }),
      triggerFunction('"F `x`"', "NULL;"),
      'CREATE TRIGGER "when" AFTER INSERT ON "Odd T" FOR EACH ROW WHEN (NEW."A b" > 0) EXECUTE FUNCTION "F `x`"()',
      'CREATE INDEX "on %s" ON "Odd T" (("A b" % 2))',
    ],
    seed: undefined,
  },
  {
    name: "a new partitioned table, with a trigger and an index",
    before: [],
    after: [
      t(),
      "CREATE TABLE t () PARTITION BY HASH (id)",
      ...attached("t", "a").slice(0, 2),
      "CREATE INDEX i ON t ((a + 1))",
    ],
    seed: undefined,
    writes: ['partitionBy: "HASH (id)"'],
    warns: ["op.createPartition"],
  },
  {
    name: "partitions that something else makes follow their table",
    before: [
      t(),
      "CREATE TABLE t () PARTITION BY RANGE (id)",
      ...attached("t", "a").slice(0, 2),
      "CREATE INDEX i ON t ((a + 1))",
    ],
    after: [
      t({ b: "text" }),
      "create table public.t () partition by range ((id) int4_ops)",
      triggerFunction("f"),
      "CREATE INDEX i ON t ((a + 2))",
    ],
    setup: "CREATE TABLE t_low PARTITION OF t FOR VALUES FROM (0) TO (2); CREATE TABLE t_rest PARTITION OF t DEFAULT",
  },
].map((testCase) => ({ seed: SEED, ...testCase, name: `object: ${testCase.name}` }));
