import { table, view } from "../../support/entities";

const mood = (values) => ({ type: "enum", enum: values, enumName: "mood", nullable: true });
const keep = table("keep");
const index = (columns, more = {}) => ({ indices: [{ name: "ix", columns, ...more }] });
const unique = (columns, name?) => ({ uniques: [{ name, columns }] });
const rights = "GRANT SELECT ON t TO PUBLIC; GRANT UPDATE (a) ON t TO PUBLIC";

const tunedIndex = (
  columns,
) => `DROP INDEX ix; CREATE UNIQUE INDEX ix ON t (${columns}) INCLUDE (id) NULLS NOT DISTINCT WITH (fillfactor = 70) WHERE gone IS NULL;
  COMMENT ON INDEX ix IS 'it''s 100%1$s'`;
const tunedKey = (
  columns,
) => `DO $$ DECLARE name text := (SELECT conname FROM pg_constraint WHERE conrelid = 't'::regclass AND contype = 'u'); BEGIN
  EXECUTE format('ALTER TABLE t DROP CONSTRAINT %1$I, ADD CONSTRAINT %1$I UNIQUE NULLS NOT DISTINCT (${columns}) WITH (fillfactor = 50);
    COMMENT ON CONSTRAINT %1$I ON t IS ''kept''; ALTER TABLE t CLUSTER ON %1$I', name); END $$`;

const AROUND_A_TABLE = `${rights}; ALTER TABLE t REPLICA IDENTITY FULL, SET (fillfactor = 80, toast.autovacuum_enabled = false),
    ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY, ALTER a SET STATISTICS 5, ALTER a SET STORAGE MAIN, ALTER a SET (n_distinct = 3);
  ALTER SEQUENCE t_id_seq START 500 RESTART INCREMENT 5 MINVALUE 100 CACHE 3; GRANT USAGE ON t_id_seq TO PUBLIC; ALTER SEQUENCE t_id_seq RENAME TO counter;
  CREATE POLICY p ON t USING (id IN (SELECT id FROM keep)); COMMENT ON POLICY p ON t IS 'p';
  CREATE TRIGGER same BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger(); ALTER TABLE t ENABLE ALWAYS TRIGGER same;
  CREATE RULE never AS ON DELETE TO t DO INSTEAD NOTHING; CREATE STATISTICS both_of ON id, a FROM t; ALTER STATISTICS both_of SET STATISTICS 7;
  CREATE INDEX by_hand ON t (lower(a)) WITH (fillfactor = 60); ALTER INDEX by_hand ALTER 1 SET STATISTICS 9`;

const VINTAGE = "CREATE DOMAIN vintage AS integer NOT NULL DEFAULT 2000 CHECK (VALUE > 1900)";
const MOOD_DOMAIN =
  "CREATE DOMAIN firm AS mood NOT NULL DEFAULT 'a' CHECK (VALUE <> 'c'); COMMENT ON DOMAIN firm IS 'kept'; ALTER TABLE t ALTER a TYPE firm";

export const extraCases = [
  {
    name: "extra: an index over a changed type keeps its features",
    before: [table("t", { a: "text", gone: "timestamp" }, index(["a"], { unique: true, where: "gone IS NULL" }))],
    after: [table("t", { a: "text", gone: "timestamptz" }, index(["a"], { unique: true, where: "gone IS NULL" }))],
    setup: tunedIndex("a text_pattern_ops DESC"),
    hazards: ["assumes-time-zone", "can-fail"],
  },
  {
    name: "extra: so does one that gains a column, on a renamed table",
    before: [
      table("old", { a: "text", b: "text", gone: "date" }, index(["a"], { unique: true, where: "gone IS NULL" })),
    ],
    after: [
      table("t", { a: "text", b: "text", gone: "date" }, index(["a", "b"], { unique: true, where: "gone IS NULL" })),
    ],
    renames: ["old=t"],
    setup: tunedIndex("a NULLS FIRST").replace("ON t ", "ON old "),
    setupAfter: tunedIndex("a NULLS FIRST, b"),
  },
  {
    name: "extra: and a unique key under a generated name",
    before: [table("t", { a: "text", b: "text" }, unique(["a"]))],
    after: [table("t", { a: "text", b: "text" }, unique(["a", "b"]))],
    setup: tunedKey("a"),
    setupAfter: tunedKey("a, b"),
  },
  {
    name: "extra: what an index cannot keep is named",
    before: [table("t", { a: "text", b: "text" }, index(["a"]))],
    after: [table("t", { a: "text", b: "text" }, index(["a", "b"]))],
    setup: 'DROP INDEX ix; CREATE INDEX ix ON t (a COLLATE "POSIX")',
    setupAfter: "SELECT",
    warns: ["t.ix is made again without a collation"],
  },
  {
    name: "extra: a foreign key that has to step aside keeps MATCH FULL and its comment",
    before: [
      table(
        "t",
        { a: "integer" },
        { foreignKeys: [{ name: "fk", target: "t", columnNames: ["a"], referencedColumnNames: ["id"] }] },
      ),
    ],
    after: [
      table(
        "t",
        { a: "bigint" },
        { foreignKeys: [{ name: "fk", target: "t", columnNames: ["a"], referencedColumnNames: ["id"] }] },
      ),
    ],
    setup:
      "ALTER TABLE t DROP CONSTRAINT fk, ADD CONSTRAINT fk FOREIGN KEY (a) REFERENCES t MATCH FULL; COMMENT ON CONSTRAINT fk ON t IS 'kept'",
    hazards: [],
  },
  {
    name: "extra: a dropped table comes back with all of them",
    before: [keep, table("t", { id: { type: "integer", primary: true, generated: "increment" }, a: "text" })],
    after: [keep],
    setup: AROUND_A_TABLE,
    setupAfter: "SELECT",
  },
  {
    name: "extra: and with its owner, its publication and no right that the defaults would give",
    needsRights: true,
    before: [keep, table("t", { a: "text" })],
    after: [keep],
    setup: `ALTER TABLE t OWNER TO pg_monitor; GRANT SELECT ON t TO pg_signal_backend WITH GRANT OPTION; CREATE PUBLICATION news FOR TABLE t;
      ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO pg_read_all_stats`,
    setupAfter: "SELECT",
  },
  {
    name: "extra: they outlast a change of type and of numbering",
    before: [keep, table("t", { id: { type: "integer", primary: true, generated: "increment" }, a: "text" })],
    after: [keep, table("t", { id: { type: "integer", primary: true, generated: "identity" }, a: "varchar" })],
    setup: AROUND_A_TABLE,
  },
  {
    name: "extra: a dropped column, view and enum come back with theirs",
    before: [table("t", { a: mood(["a"]) }), view("v", "SELECT id FROM t")],
    after: [table("t")],
    setup: `GRANT SELECT (a) ON t TO PUBLIC; ALTER TABLE t ALTER a SET STATISTICS 5; CREATE STATISTICS s ON id, a FROM t; COMMENT ON TYPE mood IS 'm';
      ALTER VIEW v SET (security_barrier = true); ALTER VIEW v ALTER id SET DEFAULT 3; GRANT SELECT ON v TO PUBLIC; COMMENT ON COLUMN v.id IS 'i'`,
    setupAfter: "SELECT",
    warns: ["The statistics s goes with the column t.a"],
  },
  {
    name: "extra: a materialized view that becomes a plain one names the index that it loses",
    before: [table("t", { a: "text" }), view("v", "SELECT a FROM t", { materialized: true })],
    after: [table("t", { a: "text" }), view("v", "SELECT a FROM t")],
    setup: "CREATE INDEX by_hand ON v (lower(a)); COMMENT ON MATERIALIZED VIEW v IS 'kept'",
    setupAfter: "COMMENT ON VIEW v IS 'kept'",
    warns: ["The index by_hand goes with"],
  },
  {
    name: "extra: a column of a domain is no difference from its base type",
    prepare: `${VINTAGE}; CREATE DOMAIN mail AS text; CREATE TABLE t (id int PRIMARY KEY, a vintage, b mail, c mail[])`,
    isSettled: true,
    before: [
      table("t", {
        a: { type: "integer", default: 2000 },
        b: "varchar",
        c: { type: "text", array: true, nullable: true },
      }),
    ],
    after: [
      table("t", { a: { type: "integer", default: 2000 }, b: { type: "text", nullable: true, collation: "POSIX" } }),
    ],
    verify:
      "SELECT format_type(atttypid, NULL) = 'mail' FROM pg_attribute WHERE attrelid = 't'::regclass AND attname = 'b'",
  },
  {
    name: "extra: a domain that is given up is named, and comes back",
    before: [table("t", { a: { type: "integer" } })],
    after: [table("t", { a: { type: "bigint" } })],
    setup: `${VINTAGE}; ALTER TABLE t ALTER a TYPE vintage`,
    setupAfter: VINTAGE,
    seed: "INSERT INTO t VALUES (1, 1999)",
    warns: ["Loses a guarantee: the rules of the domain vintage on t.a"],
  },
  {
    name: "extra: a domain over an enum that is rebuilt",
    before: [table("t", { a: mood(["a", "b", "c"]) })],
    after: [table("t", { a: mood(["c", "a"]) })],
    setup: MOOD_DOMAIN,
    seed: "INSERT INTO t VALUES (1, 'a')",
  },
  {
    name: "extra: an index outlasts a column that it only includes",
    before: [table("t", { a: "text", b: "text" }, index(["a"], { unique: true }))],
    after: [table("t", { a: "text" }, index(["a"], { unique: true }))],
    setup:
      "DROP INDEX ix; CREATE UNIQUE INDEX ix ON t (a) INCLUDE (b); ALTER TABLE t ADD CONSTRAINT hand UNIQUE (id) INCLUDE (b)",
    setupAfter: "SELECT",
    warns: ["The constraint hand goes with the column t.b"],
  },
];
