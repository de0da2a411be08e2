import { table } from "../../support/entities";

const COLUMNS = { a: "integer", b: { type: "varchar", length: 9, nullable: true } };
const change = (name, before, after, more = {}) => ({
  name,
  before: [table("t", COLUMNS, before)],
  after: [table("t", COLUMNS, after)],
  seed: "INSERT INTO t VALUES (1, 1, 'x'), (2, 2, 'y')",
  verify: "SELECT count(*) = 2 FROM t",
  ...more,
});
const index = (options) => ({ indices: [{ name: "ix", columns: ["a"], ...options }] });
const check = (expression) => ({ checks: [{ name: "ck", expression }] });

const family = (key = {}, type = "integer", id = {}) => [
  table("parent", { id: { type, primary: true, ...id } }),
  table(
    "child",
    { parent_id: type },
    { foreignKeys: key && [{ target: "parent", columnNames: ["parent_id"], referencedColumnNames: ["id"], ...key }] },
  ),
];
const related = (name, before, after) => ({
  name: `foreign key: ${name}`,
  before,
  after,
  seed: "INSERT INTO parent VALUES ('1'); INSERT INTO child VALUES (7, '1')",
  verify: "SELECT count(*) = 1 FROM child JOIN parent ON parent.id = parent_id",
});

export const constraintCases = [
  change(
    "unique: added",
    {},
    { uniques: [{ columns: ["a", "b"] }] },
    { warns: ["duplicates in t (a, b)", "Blocks writes"] },
  ),
  change("unique: dropped", { uniques: [{ columns: ["a"] }] }, {}),
  change(
    "unique: same name, other columns",
    { uniques: [{ name: "uq", columns: ["a"] }] },
    { uniques: [{ name: "uq", columns: ["b"] }] },
  ),
  change(
    "unique: made deferrable",
    { uniques: [{ name: "uq", columns: ["a"] }] },
    { uniques: [{ name: "uq", columns: ["a"], deferrable: "INITIALLY DEFERRED" }] },
  ),
  change(
    "unique: becomes an index of its name",
    { uniques: [{ name: "ix", columns: ["a"] }] },
    index({ unique: true }),
  ),
  change("check: added and dropped", { checks: [{ expression: "a > 0" }] }, { checks: [{ expression: "a < 10" }] }),
  change("check: IN over varchar", check("b IN ('x', 'y')"), check("b IN ('x', 'y', 'z')")),
  change("check: only the case of a constant", check("b <> 'q'"), check("b <> 'Q'")),
  change(
    "check: another spelling is no change",
    check("a BETWEEN 0 AND 9 OR b != 'q'"),
    check(`("a" >= 0 and a <= 9) OR b::text <> 'q' -- why`),
    { isUnchanged: true, typeormDiffers: true },
  ),
  {
    name: "check: columns named with their table",
    before: [table("users", COLUMNS)],
    after: [table("users", COLUMNS, { ...check('"users"."a" > 0'), ...index({ where: "users.b IS NOT NULL" }) })],
  },
  change("check: dropped, with the line that keeps it", check("a > 0"), {}, { warns: ['ignore: ["constraint:t.ck"]'] }),
  change(
    "exclusion: with an operator class and a deferral",
    {},
    { exclusions: [{ expression: "USING gist (a gist_int4_ops WITH =) DEFERRABLE INITIALLY DEFERRED" }] },
  ),
  change("index: made unique", index({}), index({ unique: true })),
  change("index: made partial", index({}), index({ where: "b IS NOT NULL" })),
  change("index: another predicate", index({ where: "b IN ('x', 'y')" }), index({ where: "b = 'x'" })),
  change("index: renamed", index({}), index({ name: "other" }), { writes: ["op.renameIndex"] }),
  change("index: dropped", index({}), {}, { warns: ['ignore: ["index:ix"]'] }),
  change(
    "index: two swap names",
    {
      indices: [
        { name: "one", columns: ["a"] },
        { name: "two", columns: ["b"] },
      ],
    },
    {
      indices: [
        { name: "two", columns: ["a"] },
        { name: "one", columns: ["b"] },
      ],
    },
  ),
  {
    name: "index: made spatial",
    before: [table("t", { a: "int4range" }, index({}))],
    after: [table("t", { a: "int4range" }, index({ spatial: true }))],
    writes: ['using: "gist"'],
  },
  {
    name: "exclusion: added, then changed",
    before: [
      table(
        "t",
        { room: "integer", during: "tsrange" },
        { exclusions: [{ name: "xc", expression: 'USING gist ("room" WITH =, "during" WITH &&)' }] },
      ),
    ],
    after: [
      table(
        "t",
        { room: "integer", during: "tsrange" },
        { exclusions: [{ name: "xc", expression: "USING gist (room WITH =, during WITH &&) WHERE (room > 0)" }] },
      ),
    ],
    seed: "INSERT INTO t VALUES (1, 1, '[2020-01-01,2020-01-02)')",
  },
  {
    name: "exclusion: over an expression",
    before: [table("t", { a: "integer", b: "integer" })],
    after: [
      table(
        "t",
        { a: "integer", b: "integer" },
        { exclusions: [{ expression: "USING gist (int4range(a, b, '[]') WITH &&)" }] },
      ),
    ],
  },
  {
    name: "primary key: gains a column",
    before: [table("t", { a: { type: "integer" } })],
    after: [table("t", { a: { type: "integer", primary: true } })],
    seed: "INSERT INTO t VALUES (1, 1)",
  },
  {
    name: "primary key: moves to a new serial column",
    before: [table("t", { id: null, code: { type: "text", primary: true } })],
    after: [table("t", { id: { type: "integer", primary: true, generated: true }, code: { type: "text" } })],
    seed: "INSERT INTO t VALUES ('a'), ('b')",
    verify: "SELECT sum(id) = 3 FROM t",
  },
  related("added", family(null), family()),
  related("dropped", family(), family(null)),
  related(
    "actions and deferral",
    family({ name: "fk" }),
    family({ name: "fk", onDelete: "SET NULL", onUpdate: "CASCADE", deferrable: "INITIALLY IMMEDIATE" }),
  ),
  related("both ends widen", family(), family({}, "bigint")),
  related("both ends become text", family(), family({}, "text")),
  related(
    "the key it rests on is renamed",
    family(),
    family({}, "integer", { primaryKeyConstraintName: "parent_key" }),
  ),
  {
    name: "foreign key: a cycle of tables is dropped",
    before: [
      table(
        "a",
        { b_id: "integer" },
        { foreignKeys: [{ target: "b", columnNames: ["b_id"], referencedColumnNames: ["id"] }] },
      ),
      table(
        "b",
        { a_id: "integer" },
        { foreignKeys: [{ target: "a", columnNames: ["a_id"], referencedColumnNames: ["id"] }] },
      ),
    ],
    after: [],
    warns: ['ignore: ["table:a", "table:b"]', "Loses data: every row of b"],
  },
];
