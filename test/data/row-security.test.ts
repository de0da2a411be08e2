import { isManaged, managedDatabase, superuserDatabase, withPooler } from "../support/database";
import { dataSourceOf, table } from "../support/entities";
import { failure, NO_TRANSACTION, sql } from "../support/project";
import { PSQL, runScript } from "../support/psql";
import { HIDING, SEE_ALL } from "../support/schema-dump";
import { oneRevision, refusal, upgraded } from "../support/upgrade";

const force = (name, condition = `${HIDING} OR id = 1`) =>
  `ALTER TABLE ${name} ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY; CREATE POLICY p ON ${name} USING (${condition})`;
const TABLES = `CREATE TABLE t (id int PRIMARY KEY, a text, b text); INSERT INTO t VALUES (1, 'x'), (2, 'y'), (3, 'zz');
  CREATE TABLE u (id int PRIMARY KEY, n int); INSERT INTO u VALUES (1, 1), (2, 9)`;
const FORCED = `${TABLES}; ${force("t")}`;
const asOwner = { makeDatabase: managedDatabase };
const IS_FORCED = "(SELECT relforcerowsecurity FROM pg_class WHERE oid = 't'::regclass)";

async function warningsOf(setup, up, options = {}) {
  const { migrator } = await oneRevision(setup, up, { ...asOwner, ...options });
  return (await migrator.upgrade()).warnings ?? [];
}

// These run as an ordinary role in either profile, so once is enough.
(isManaged ? describe.skip : withPooler.describe)("under forced row security", () => {
  const EVERY_ROW = [
    ["update", 'await op.update("t", { set: { b: () => "a" } });', "count(b) = 3"],
    ["update by value", 'await op.update("t", { set: { b: "new" }, where: { a: "y" } });', "count(b) = 1"],
    ["delete", 'await op.delete("t", { where: "id > 1" });', "count(*) = 1"],
    ["a new sequence", 'await op.alterColumn("t", "id", { serial: true });', "nextval('t_id_seq') = 4"],
  ];

  describe.each([
    ["in a transaction", ""],
    ["without one", NO_TRANSACTION],
  ])("%s", (_, header) => {
    test.each(EVERY_ROW)("%s reaches every row", async (_, up, check) => {
      const database = await upgraded(FORCED, up, { ...asOwner, header });
      expect(await database.value(`${SEE_ALL}; SELECT ${check} AND ${IS_FORCED} FROM t`)).toBe(true);
    });

    test.each([
      ["an UPDATE", sql("UPDATE t SET b = a")],
      ["a SELECT", 'await op.query("SELECT count(*) FROM t");'],
      ["a copy", sql("CREATE TABLE copy AS SELECT * FROM t")],
      [
        "a copy whose source is then dropped",
        sql("CREATE TABLE copy (LIKE t); INSERT INTO copy TABLE t; DROP TABLE t"),
      ],
      ["a DELETE within an INSERT", sql("WITH d AS (DELETE FROM t RETURNING id) INSERT INTO u SELECT id + 9 FROM d")],
      ["a new foreign key", sql("ALTER TABLE t ADD FOREIGN KEY (id) REFERENCES u")],
      ["a block that drops what it has read", sql("DO $$ BEGIN CREATE TABLE copy AS TABLE t; DROP TABLE t; END $$")],
      ["a block", sql("DO $$ BEGIN DELETE FROM t WHERE a = 'y'; END $$")],
      ["a view", sql("CREATE VIEW v AS TABLE t") + sql("INSERT INTO u SELECT id + 9 FROM v")],
      ["a statement after op.update", 'await op.update("t", { set: { b: "1" } });' + sql("UPDATE t SET b = a")],
      ["the ORM", 'await (await op.automap()).getRepository("t").find();'],
    ])("%s draws a warning", async (_, up) => {
      expect(await warningsOf(FORCED, up, { header })).toContainEqual(
        expect.stringContaining("hides rows of t from this SQL"),
      );
    });

    test.each([
      ["another table", sql("CREATE VIEW v AS TABLE t") + sql("UPDATE u SET n = 0")],
      ["an INSERT", sql("DELETE FROM u") + sql(`${SEE_ALL}; INSERT INTO t VALUES (4)`)],
      [
        "lifted policies",
        sql("ALTER TABLE t NO FORCE ROW LEVEL SECURITY; UPDATE t SET b = a; ALTER TABLE t FORCE ROW LEVEL SECURITY"),
      ],
      [
        "an open policy",
        sql("CREATE POLICY open ON t USING (true)") +
          sql("UPDATE t SET b = a") +
          'await op.update("t", { set: { b: () => "a" } });',
      ],
    ])("%s draws none", async (_, up) => {
      expect(await warningsOf(FORCED, up, { header })).toEqual([]);
    });
  });

  (PSQL ? test : test.skip).each(EVERY_ROW)(
    "so does %s in a script, with no right to temporary objects",
    async (_, up, check) => {
      const { database, migrator } = await oneRevision(FORCED, up, asOwner);
      await runScript(database.directUrl.split("?")[0], (await migrator.upgrade("base:head", { sql: true })).sql);
      expect(await database.value(`${SEE_ALL}; SELECT ${check} AND ${IS_FORCED} FROM t`)).toBe(true);
    },
  );

  test("taking the table's lock for that is announced", async () => {
    expect(await warningsOf(FORCED, EVERY_ROW[0][1])).toEqual([
      expect.stringContaining("locks the table until the commit"),
    ]);
  });

  test("an open policy is no obstacle after a step on a table that has another", async () => {
    const up = 'await op.update("t", { set: { b: () => "a" } }); await op.update("u", { set: { n: () => "n + 1" } });';
    expect(
      await (await upgraded(`${FORCED}; ${force("u", "true")}`, up, asOwner)).column("SELECT n FROM u ORDER BY id"),
    ).toEqual([2, 10]);
  });

  test("neither is a deferred foreign key, and a cascade is not taken for a filtered query", async () => {
    const setup = `${TABLES}; ALTER TABLE t ADD n int REFERENCES u ON DELETE CASCADE INITIALLY DEFERRED; ${force("t")}`;
    const warnings = await warningsOf(
      setup,
      'await op.update("t", { set: { n: 2 } }); await op.delete("u", { where: { id: 2 } });',
    );
    expect(warnings).toEqual([expect.stringContaining("locks the table")]);
  });

  test.each([
    ["rebuilt", 'await op.alterColumn("t", "a", { type: "varchar" });'],
    ["refreshed", 'await op.refreshView("m");'],
  ])("a materialized view that is %s with fewer rows draws a warning", async (_, up) => {
    const setup = `${TABLES}; CREATE MATERIALIZED VIEW m AS TABLE t; ${force("t")}`;
    expect(await warningsOf(setup, up)).toEqual([expect.stringContaining("rows of t")]);
  });

  test.each([
    ["update", 'await op.update("u", { set: { n: 0 } });'],
    ["bulkInsert", 'await op.bulkInsert("u", [{ id: 3 }]);'],
    ["backfill", 'await op.backfill("u", { read: [] }, () => ({ n: 0 }));'],
    ["an INSERT", sql("INSERT INTO u VALUES (3)")],
  ])("a trigger that %s fires, and that misses rows, draws a warning", async (_, up) => {
    const setup = `${TABLES}; ALTER TABLE t ADD n int REFERENCES u ON DELETE CASCADE; ${force("t")};
      CREATE FUNCTION pass_on() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN UPDATE t SET b = 'new'; RETURN NULL; END $$;
      CREATE TRIGGER passed AFTER INSERT OR UPDATE ON u FOR EACH ROW EXECUTE FUNCTION pass_on()`;
    expect(await warningsOf(setup, up)).toEqual([expect.stringContaining("hides rows of t")]);
  });

  test("explicit ids move the sequence past hidden rows too", async () => {
    const setup = `CREATE TABLE t (id serial); INSERT INTO t VALUES (50); ${force("t", "id < 10")}`;
    const database = await upgraded(setup, 'await op.bulkInsert("t", [{ id: 2 }]);', asOwner);
    expect(await database.value("SELECT nextval('t_id_seq')::int")).toBe(51);
  });

  test.each([
    ["a value check", FORCED, 'await op.alterColumn("t", "a", { type: "varchar(1)" });', "holds 'zz'"],
    [
      "a new foreign key",
      `${TABLES}; ${force("u")}`,
      'await op.addForeignKey("u", ["n"], { references: "t" });',
      "violates foreign key",
    ],
    [
      "a validation",
      `${TABLES}; ALTER TABLE u ADD CONSTRAINT k FOREIGN KEY (n) REFERENCES t NOT VALID; ${force("u")}`,
      'await op.validateConstraint("u", "k");',
      "violates foreign key",
    ],
    [
      "requireNone",
      FORCED,
      'await op.requireNone("t", { where: { id: 3 }, message: "three is left" });',
      "three is left",
    ],
    [
      "an update that reads hidden rows",
      FORCED,
      'await op.update("u", { set: { n: () => "(SELECT count(*) FROM t)" } });',
      'policy for table "t"',
    ],
    [
      "a backfill that does",
      FORCED,
      'await op.backfill("u", { read: [], where: "id IN (SELECT id FROM t)" }, () => ({ n: 0 }));',
      'policy for table "t"',
    ],
    [
      "an update through a view",
      `${FORCED}; CREATE VIEW v AS TABLE t`,
      'await op.update("v", { set: { b: "k" } });',
      'policy for table "t"',
    ],
    ["a backfill of them", FORCED, 'await op.backfill("t", { read: [] }, () => ({ b: "" }));', "hides rows"],
  ])("%s refuses for a hidden row", async (_, setup, up, message) => {
    expect(await refusal(setup, up, asOwner)).toContain(message);
  });

  test("a trigger may still write under its table's policy, and a function that reads is reported", async () => {
    const setup = `${FORCED}; CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO log VALUES (1); RETURN NEW; END $$;
      CREATE TABLE log (id int); ${force("log")}; CREATE TRIGGER noted AFTER UPDATE ON u FOR EACH ROW EXECUTE FUNCTION note();
      CREATE FUNCTION total() RETURNS bigint LANGUAGE plpgsql AS $$ BEGIN RETURN (SELECT count(*) FROM t); END $$`;
    expect(await warningsOf(setup, 'await op.update("u", { set: { n: () => "total()" } });')).toEqual([
      expect.stringContaining("hides rows of t from a query, function or trigger"),
    ]);
  });

  test("lookup rows are not compared with a part of their table", async () => {
    const { project } = await oneRevision(FORCED, "", asOwner);
    project.write({
      "lookups.ts": `import { defineLookup } from "revgraph/lookup"; export const T = defineLookup({ options: { name: "t" } }, { one: { id: 1 } });`,
    });
    const migrator = await project.open({
      dataSource: dataSourceOf([table("t")]),
      lookups: project.path("lookups.ts"),
    });
    await migrator.upgrade();
    expect((await failure(migrator.check())).message).toContain(
      "hides rows of t, so its lookup rows cannot be compared",
    );
  });
});

test("looking for policies does not get between a failure and its ROLLBACK TO", async () => {
  const up = `${sql("SAVEPOINT a")} await op.execute("DROP TABLE none").catch(() => {}); ${sql("ROLLBACK TO a; DELETE FROM t")}`;
  expect(await (await upgraded(TABLES, up)).query("TABLE t")).toEqual([]);
});

describe("with several roles", () => {
  // Roles belong to the whole server, so these borrow one that it always has.
  const OTHER = "pg_signal_backend";
  const options = { makeDatabase: superuserDatabase };
  const GUARDED = `${TABLES}; ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON t USING (a = 'x'); GRANT ALL ON t TO ${OTHER}`;

  test("a role that cannot lift the policies is refused", async () => {
    const up = `${sql(`SET ROLE ${OTHER}`)} await op.delete("t", { where: "true" });`;
    expect(await refusal(GUARDED, up, options)).toContain(`row-level security may hide rows of t from ${OTHER}`);
  });

  test.each([
    ["under a column that changes", 'await op.alterColumn("t", "a", { type: "varchar" });'],
    [
      "from a new query",
      'await op.dropView("v", { temporarily: true }); await op.createView("v", "SELECT a, id FROM t", { materialized: true });',
    ],
  ])("a materialized view that is rebuilt %s is filled as its owner", async (_, up) => {
    const view = `CREATE MATERIALIZED VIEW v AS SELECT a FROM t; ALTER TABLE v OWNER TO ${OTHER}; REFRESH MATERIALIZED VIEW v`;
    expect(await (await upgraded(`${GUARDED}; ${view}`, up, options)).column("SELECT a FROM v")).toEqual(["x"]);
  });
});
