import { table } from "../../support/entities";

const t = (type, options = {}) => table("t", { a: type }, options);
const mood = (values) => ({ type: "enum", enum: values, enumName: "mood", nullable: true });

const AROUND_A_COLUMN = `
  CREATE INDEX by_hand ON t (lower(a)); CREATE INDEX sorted ON t (a DESC) INCLUDE (id);
  CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NEW; END $$;
  CREATE TRIGGER touched BEFORE UPDATE OF a ON t FOR EACH ROW WHEN (NEW.a IS NOT NULL) EXECUTE FUNCTION touch();
  ALTER TABLE t DISABLE TRIGGER touched;
  ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY visible ON t FOR UPDATE USING (a IN ('x', 'y')) WITH CHECK (a <> '');
  CREATE RULE kept AS ON DELETE TO t WHERE OLD.a = 'x' DO INSTEAD NOTHING;
  CREATE FUNCTION longest() RETURNS integer LANGUAGE sql BEGIN ATOMIC SELECT max(length(a)) FROM t; END;
  CREATE SCHEMA reports; CREATE MATERIALIZED VIEW reports.v AS SELECT a FROM t; CREATE INDEX ON reports.v (a)`;

const AROUND_AN_ENUM = `
  CREATE SCHEMA other; CREATE TABLE other.archive (m mood DEFAULT 'a', at int) PARTITION BY RANGE (at);
  CREATE TABLE other.part PARTITION OF other.archive DEFAULT; CREATE INDEX ON other.archive (at) WHERE m = 'a';
  CREATE FUNCTION is_a(m mood) RETURNS boolean LANGUAGE sql IMMUTABLE AS $$ SELECT m = 'a' $$;
  COMMENT ON TYPE mood IS 'kept'; CREATE INDEX by_function ON t (is_a(a))`;

const untouched = (name, setup, more = {}) => ({
  name: `stranger: ${name}`,
  before: [t("text")],
  after: [t("varchar")],
  setup,
  ...more,
});

export const strangerCases = [
  {
    name: "stranger: everything around a column that changes",
    needsRights: true,
    before: [t({ type: "varchar", length: 5, nullable: true })],
    after: [t({ type: "varchar", length: 9, nullable: true })],
    setup: AROUND_A_COLUMN,
    seed: "INSERT INTO t VALUES (1, 'x')",
    verify: "SELECT longest() = 1",
  },
  {
    name: "stranger: everything around an enum that is rebuilt",
    needsRights: true,
    before: [t(mood(["a", "b", "c"]))],
    after: [t(mood(["c", "a"]))],
    setup: AROUND_AN_ENUM,
    seed: "INSERT INTO t VALUES (1, 'a'); INSERT INTO other.archive VALUES ('c', 1)",
    verify: "SELECT (SELECT is_a(a) FROM t) AND (SELECT m = 'c' FROM other.archive)",
  },
  untouched(
    "ignored by pattern",
    "CREATE TABLE legacy_a (id int); CREATE INDEX city_idx ON t (a); ALTER TABLE t ADD secret text UNIQUE",
    {
      settings: { ignore: ["table:legacy_*", "index:city_idx", "column:t.secret"] },
    },
  ),
  untouched("ignored by a predicate", "CREATE TABLE theirs (id int)", {
    settings: { ignore: ({ kind, name }) => kind === "table" && name === "theirs" },
  }),
  untouched("not included", "CREATE TYPE kind AS ENUM ('a'); CREATE TABLE theirs (k kind)", {
    settings: { include: ["table:t"] },
  }),
  untouched(
    "TypeORM's own tables",
    'CREATE TABLE migrations (id serial); CREATE TABLE typeorm_metadata (type text); CREATE TABLE "query-result-cache" (id int)',
  ),
  untouched(
    "an extension's objects",
    "CREATE EXTENSION citext; CREATE TABLE adopted (id int); ALTER EXTENSION citext ADD TABLE adopted",
    { needsRights: true },
  ),
  untouched(
    "partitions",
    "CREATE TABLE events (at int) PARTITION BY RANGE (at); CREATE TABLE events_1 PARTITION OF events DEFAULT",
  ),
  untouched("synchronize: false", "CREATE TABLE theirs (id int, extra text); CREATE INDEX manual ON t (a)", {
    before: [
      t("text", { indices: [{ name: "manual", synchronize: false }] }),
      table("theirs", {}, { synchronize: false }),
    ],
    after: [
      t("varchar", { indices: [{ name: "manual", synchronize: false }] }),
      table("theirs", { more: "text" }, { synchronize: false }),
    ],
    typeormDiffers: true,
  }),
  {
    name: "stranger: a dropped column's expression index is reported, and comes back",
    before: [t("text")],
    after: [table("t")],
    setup: "CREATE INDEX by_hand ON t (lower(a))",
    setupAfter: "SELECT",
    warns: ["The index by_hand goes with the column t.a"],
  },
];
