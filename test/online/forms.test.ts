import { HELPERS, REVISIONS, tablesSql } from "../support/busy-tables.cjs";
import { newDatabase } from "../support/database";
import { ONLINE } from "../support/project";
import { HIDING, rowDump, schemaDump } from "../support/schema-dump";
import { oneRevision } from "../support/upgrade";

const T =
  "CREATE TABLE t (id int PRIMARY KEY, a int, b varchar(9)); INSERT INTO t SELECT n, n, n FROM generate_series(1, 300) n";
const PARTITIONED = `CREATE TABLE u (id int PRIMARY KEY); INSERT INTO u SELECT generate_series(1, 300);
  CREATE TABLE t (id int, a int) PARTITION BY RANGE (id); CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (100);
  CREATE TABLE high PARTITION OF t FOR VALUES FROM (100) TO (999) PARTITION BY HASH (id);
  CREATE TABLE even PARTITION OF high FOR VALUES WITH (MODULUS 2, REMAINDER 0); CREATE TABLE odd PARTITION OF high FOR VALUES WITH (MODULUS 2, REMAINDER 1);
  INSERT INTO t SELECT id, id FROM u`;
const WIDEN = 'await op.alterColumn("t", "a", { type: "bigint" });';
const NARROW = 'await op.alterColumn("t", "a", { type: "integer" });';
const LOUD = `CREATE TABLE fired (what text);
  CREATE FUNCTION tell() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO fired VALUES (TG_NAME); RETURN NEW; END';
  CREATE TRIGGER each_row BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION tell();
  CREATE TRIGGER each_statement AFTER UPDATE ON t EXECUTE FUNCTION tell();
  CREATE TRIGGER of_column AFTER UPDATE OF a ON t FOR EACH ROW WHEN (NEW.a > 0) EXECUTE FUNCTION tell();
  CREATE TRIGGER always AFTER UPDATE ON t FOR EACH ROW EXECUTE FUNCTION tell(); ALTER TABLE t ENABLE ALWAYS TRIGGER always;
  CREATE CONSTRAINT TRIGGER deferred AFTER UPDATE ON t INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION tell();
  ALTER TABLE t ADD g int GENERATED ALWAYS AS (id * 2) STORED; CREATE TRIGGER of_generated AFTER UPDATE OF g ON t FOR EACH ROW EXECUTE FUNCTION tell();
  CREATE RULE told AS ON UPDATE TO t DO ALSO INSERT INTO fired VALUES ('rule')`;

/** Set-up, upgrade and downgrade. */
const CASES = {
  "a key with a sequence, foreign keys and a view": [
    tablesSql(300),
    REVISIONS["a key to bigint"].up,
    REVISIONS["a key to bigint"].down,
  ],
  "parts that the server names": [
    `${T}; CREATE INDEX ON t (a); CREATE TABLE u (a int, b int); INSERT INTO u VALUES (1, 1)`,
    `await op.createIndex("t", ["a"]); await op.createIndex("t", [{ expression: "lower(b)" }, "a"], { include: ["id"], where: "a > 0" });
    await op.addUnique("t", ["a", "b"], { deferrable: "deferred" }); await op.addCheck("t", "a > 0"); await op.addCheck("t", "a > -id");
    await op.addPrimaryKey("u", ["a", "b"]); await op.addForeignKey("u", ["a"], { references: "t" });
    await op.createObject("CREATE UNIQUE INDEX declared ON t (b DESC)");`,
    'await op.dropIndex("t_a_idx1"); await op.dropConstraint("u", "u_a_fkey");',
  ],
  "a partitioned table": [
    `${PARTITIONED}; CREATE INDEX own ON low (a)`,
    `await op.createIndex("t", ["a"], { name: "ix", where: "t.a > 0" }); await op.createIndex("t", ["a"]); await op.addPrimaryKey("t", ["id"]); await op.addUnique("t", ["id", "a"], { name: "uq" });
    await op.addCheck("t", "a > 0", { name: "ck" }); await op.alterColumn("t", "a", { nullable: false });
    await op.addForeignKey("t", ["a"], { references: "u", name: "fk" });
    await op.addColumn("t", "c", { type: "int", nullable: false, default: () => "(random() * 0)::int" });`,
    'await op.dropIndex("ix"); await op.dropConstraint("t", "fk");',
  ],
  "columns that count": [
    T,
    `await op.addColumn("t", "s", { type: "bigserial", comment: "counts" }); await op.addColumn("t", "i", { type: "int", identity: "always" });
    await op.execute("INSERT INTO t (id) VALUES (0)");`,
  ],
  "all that a column can have": [
    `${T}; ALTER TABLE t ALTER a SET NOT NULL, ALTER a SET DEFAULT 7, ALTER a SET STATISTICS 500, ALTER a SET (n_distinct = 5),
      ADD CONSTRAINT uq UNIQUE (b, a) WITH (fillfactor = 70), ADD CONSTRAINT ck CHECK (a < id + 1);
    CREATE UNIQUE INDEX by_a ON t (a); CREATE INDEX part ON t ((a + 1) DESC) INCLUDE (a) WHERE a > 5; CREATE STATISTICS st ON id, a FROM t;
    ALTER TABLE t CLUSTER ON by_a, REPLICA IDENTITY USING INDEX by_a; GRANT SELECT (a) ON t TO PUBLIC;
    COMMENT ON COLUMN t.a IS 'it''s'; COMMENT ON INDEX part IS 'i'; COMMENT ON CONSTRAINT ck ON t IS 'c'; COMMENT ON CONSTRAINT uq ON t IS 'u';
    CREATE VIEW v WITH (security_barrier) AS SELECT a FROM t; CREATE VIEW w AS TABLE v; GRANT SELECT ON w TO PUBLIC; CREATE POLICY p ON t USING (a > 0);
    CREATE TABLE u (a int REFERENCES t (a) ON UPDATE CASCADE DEFERRABLE); INSERT INTO u VALUES (1); COMMENT ON CONSTRAINT u_a_fkey ON u IS 'f'`,
    WIDEN,
    NARROW,
  ],
  "an identity that refers to itself": [
    `CREATE TABLE t (a int GENERATED ALWAYS AS IDENTITY (START 10 INCREMENT 5) PRIMARY KEY, parent int REFERENCES t);
    INSERT INTO t (parent) VALUES (NULL), (10); GRANT USAGE ON SEQUENCE t_a_seq TO PUBLIC`,
    `${WIDEN} await op.execute("INSERT INTO t (parent) VALUES (15)");`,
    NARROW,
  ],
  "triggers and rules, which do not fire": [`${T}; ${LOUD}`, WIDEN, NARROW],
  "rows that a policy hides": [
    `${T}; ALTER TABLE t ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY; CREATE POLICY p ON t USING (id < 9 OR ${HIDING})`,
    `${WIDEN} await op.addColumn("t", "c", { type: "int", default: () => "(random() * 0)::int" });`,
  ],
  conversions: [
    `${T}; ALTER TABLE t ADD at timestamp DEFAULT '2020-06-01 12:00', ADD CHECK (b <> ''); UPDATE t SET a = NULL WHERE id = 5`,
    `await op.alterColumn("t", "a", { type: "text", using: "coalesce(t.a, 0) || '/' || public.t.id -- both", nullable: false, default: "x" });
    await op.alterColumn("t", "at", { type: "timestamptz", timeZone: "Asia/Tokyo" });
    await op.alterColumn("t", "b", { type: "varchar(20)", collation: "C" });`,
  ],
  "names that need quotes": [
    `CREATE TABLE "a.'b"" $$" ("new" serial PRIMARY KEY, "%s $q$" int CHECK ("%s $q$" > 0) UNIQUE); INSERT INTO "a.'b"" $$" VALUES (1, 1)`,
    `for (const column of ["new", "%s $q$"]) await op.alterColumn(${JSON.stringify(`a.'b" $$`)}, column, { type: "bigint", nullable: false });`,
  ],
  "a view that is replaced while its column goes": [
    `${T}; CREATE VIEW v AS SELECT id, a FROM t; CREATE VIEW w AS SELECT id FROM v; GRANT SELECT ON v TO PUBLIC`,
    `await op.dropView("v", { temporarily: true }); await op.dropColumn("t", "a"); await op.addCheck("t", "id > 0");
    await op.createView("v", "SELECT id, b FROM t");`,
  ],
  "a renamed column that owns two sequences": [
    `CREATE TABLE t (was serial PRIMARY KEY); INSERT INTO t DEFAULT VALUES; CREATE INDEX twice ON t ((was::text), was);
    ALTER TABLE t RENAME was TO a; CREATE SEQUENCE second OWNED BY t.a`,
    WIDEN,
  ],
  "declared indexes that are made anew": [
    `${T}; CREATE INDEX kept ON t (id); COMMENT ON INDEX kept IS 'c'; CREATE INDEX goes ON t (a); CREATE INDEX other ON t (id); COMMENT ON INDEX other IS 'o'`,
    `for (const index of ["kept", "goes"]) await op.dropObject({ index }, { temporarily: true });
    await op.dropColumn("t", "a"); await op.replaceObject("CREATE INDEX other ON t (b)");
    await op.createObject("CREATE UNIQUE INDEX kept ON t (id, b)"); await op.createObject("CREATE INDEX goes ON t (b)");`,
  ],
  "a declared index that the new type does not suit": [
    `${T}; CREATE INDEX ix ON t (lower(b)); COMMENT ON INDEX ix IS 'kept'`,
    `await op.dropObject({ index: "ix" }, { temporarily: true }); await op.alterColumn("t", "b", { type: "int" });
    await op.createObject("CREATE INDEX ix ON t (abs(b))");`,
  ],
  "a declared index that goes with its column": [
    `${T}; CREATE INDEX ix ON t (b); COMMENT ON INDEX ix IS 'kept'; ALTER TABLE t CLUSTER ON ix`,
    `await op.dropObject({ index: "ix" }, { temporarily: true }); await op.dropColumn("t", "b");
    await op.createObject("CREATE INDEX ix ON t (a)");`,
  ],
  "steps that may block": [
    T,
    `await op.addExclusion("t", "(a WITH =)", { mayBlock: true }); await op.alterColumn("t", "a", { type: "bigint", mayBlock: true });
    await op.addColumn("t", "g", { type: "int", generated: "id + 1", mayBlock: true });`,
  ],
};

async function outcome([setup, up, down], header, makeDatabase = newDatabase) {
  const { database, migrator } = await oneRevision(setup, up, {
    header,
    down,
    makeDatabase,
    settings: { batchSize: 50 },
  });
  const state = async ({ warnings = [] }) => ({
    // Of these a plain revision, which has the table locked throughout, has no need to warn.
    warnings: warnings.filter((it) => !/^Row-level security is forced|stood in a step's way/.test(it)),
    schema: await schemaDump(database),
    rows: await rowDump(database),
    helpers: await database.column(HELPERS),
  });
  return [await state(await migrator.upgrade()), await state(await migrator.downgrade("base"))];
}

test.each(Object.entries(CASES))("online ends as plain does, both ways: %s", async (_, testCase) => {
  expect(await outcome(testCase, ONLINE)).toEqual(await outcome(testCase, ""));
});

test("no table is rewritten", async () => {
  const { database, migrator } = await oneRevision(
    tablesSql(300),
    Object.values(REVISIONS)
      .map(({ up }) => up)
      .join("\n"),
    { header: ONLINE },
  );
  const files = () =>
    database.column("SELECT relfilenode FROM pg_class WHERE relname IN ('users', 'orders') ORDER BY relname");
  const before = await files();
  await migrator.upgrade();
  expect(await files()).toEqual(before);
  for (const { isDone } of Object.values(REVISIONS)) expect(await database.value(isDone)).toBe(true);
});
