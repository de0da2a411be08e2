import { table, view } from "../../support/entities";

const t = (options = {}, columns = {}) => table("t", { a: "integer", b: "integer", ...columns }, options);
const key = (more = {}) => ({
  foreignKeys: [{ target: "t", columnNames: ["a"], referencedColumnNames: ["id"], ...more }],
});
const unique = (...columns) => ({ uniques: [{ columns }] });
const check = (expression) => ({ checks: [{ expression }] });
const lost = (name, before, after, warning) => ({
  name: `guarantee: ${name}`,
  before: [before],
  after: [after],
  warns: [`Loses a guarantee: ${warning}`],
});
const kept = (name, before, after, hazards, more = {}) => ({
  name: `guarantee: ${name}`,
  before: [before],
  after: [after],
  hazards,
  ...more,
});

export const guaranteeCases = [
  lost("a unique", t(unique("a")), t(), "t (a) is no longer unique"),
  lost("a unique that gains a column", t(unique("a")), t(unique("a", "b")), "t (a) is no longer unique"),
  lost(
    "a unique index that becomes partial",
    t({ indices: [{ columns: ["a"], unique: true }] }),
    t({ indices: [{ columns: ["a"], unique: true, where: "b > 0" }] }),
    "t (a) is no longer unique",
  ),
  lost("a check", t(check("a > 0")), t(check("a > -5")), "the check CHK_"),
  lost("a foreign key", t(key({ onDelete: "CASCADE" })), t(), "the foreign key of t (a) to t, with ON DELETE CASCADE"),
  lost("its action", t(key({ onDelete: "CASCADE" })), t(key()), "t (a) goes from ON DELETE CASCADE to NO ACTION"),
  lost(
    "a default",
    t({}, { a: { type: "integer", default: 1 } }),
    t({}, { a: { type: "integer" } }),
    "the default 1 of t.a",
  ),
  lost(
    "a sequence",
    t({}, { a: { type: "integer", generated: "increment" } }),
    t({}, { a: { type: "integer" } }),
    "the sequence of t.a",
  ),
  lost("NOT NULL", t({}, { a: { type: "integer" } }), t(), "the NOT NULL of t.a"),
  kept(
    "a unique that becomes an index is kept",
    t(unique("a")),
    t({ indices: [{ columns: ["a"], unique: true }] }),
    [],
  ),
  kept("so is one that gets stricter", t(unique("a", "b")), t(unique("a")), ["can-fail"]),
  kept(
    "and a check over a renamed column of a new type",
    t(check("a > 0")),
    t(check("c > 0"), { a: null, c: "bigint" }),
    [],
    { renames: ["t.a=t.c"] },
  ),
  kept("a dropped column's unique is no step of its own", t(unique("a")), t({}, { a: null }), ["loses-data"], {
    omits: ["dropConstraint"],
  }),
  {
    name: "guarantee: each materialized view that is rebuilt is named, whoever made it",
    before: [t(), view("ours", "SELECT a FROM t", { materialized: true })],
    after: [t({}, { a: "bigint" }), view("ours", "SELECT a FROM t", { materialized: true })],
    setup:
      "CREATE VIEW between_ AS SELECT a FROM t; CREATE MATERIALIZED VIEW theirs AS SELECT * FROM between_; CREATE MATERIALIZED VIEW spared AS SELECT b FROM t",
    settings: { ignore: ["view:between_", "view:theirs", "view:spared"] },
    hazards: ["rebuilds-view", "rebuilds-view"],
    warns: ["Rebuilds a materialized view: ours", "Rebuilds a materialized view: theirs"],
  },
  {
    name: "guarantee: a clock time becomes the same instant whatever the session's zone",
    before: [table("t", { a: "timestamp", b: { type: "timestamptz", array: true } })],
    after: [table("t", { a: "timestamptz", b: { type: "timestamp", array: true } })],
    prepare:
      "DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET TimeZone = %L', current_database(), 'Europe/Berlin'); END $$",
    needsRights: true,
    seed: "INSERT INTO t VALUES (1, '2024-07-01 12:00', '{2024-07-01 12:00Z}')",
    verify: "SELECT a = '2024-07-01 12:00Z' AND b = '{2024-07-01 12:00}' FROM t",
    writes: ['timeZone: "UTC"'],
  },
  lost(
    "uniqueness whatever the case",
    t(unique("a"), { a: "citext", b: "citext" }),
    t(unique("a"), { a: "text", b: "citext" }),
    "t.a is no longer unique whatever its case",
  ),
  {
    name: "guarantee: a view's check option",
    before: [t(), view("v", "SELECT a FROM t WHERE a > 0")],
    after: [t(), view("v", "SELECT a FROM t WHERE a > 0")],
    setup: "ALTER VIEW v SET (check_option = cascaded)",
    setupAfter: "SELECT",
    warns: ["Loses a guarantee: the check option of v"],
  },
];
