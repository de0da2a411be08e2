import { table, view } from "../../support/entities";

const t = (type = "integer", more = {}) => table("t", { a: type, ...more });
const SEED = "INSERT INTO t (id, a) VALUES (1, 10), (2, 20), (3, 30)";
const change = (name, before, after, verify, more = {}) => ({
  name: `view: ${name}`,
  before: [t(), view("v", before)],
  after: [t(), view("v", after)],
  seed: SEED,
  verify,
  ...more,
});
const summary = (query, indices) => view("m", query, { materialized: true, columns: { id: {}, a: {} }, indices });
const stack = (type) => [
  t(type),
  view("top", "SELECT sum(a) AS total FROM middle"),
  view("middle", "SELECT a FROM v WHERE a > 10"),
  view("v", "SELECT id, a FROM t"),
];

export const viewCases = [
  change(
    "another filter",
    "SELECT id FROM t WHERE a > 10",
    "SELECT id FROM t WHERE a > 20",
    "SELECT count(*) = 1 FROM v",
  ),
  change(
    "another limit",
    "SELECT id FROM t ORDER BY id LIMIT 1",
    "SELECT id FROM t ORDER BY id LIMIT 2",
    "SELECT count(*) = 2 FROM v",
  ),
  change("gets a check option", "SELECT id FROM t WHERE a > 0", "SELECT id FROM t WHERE a > 0 WITH CHECK OPTION"),
  change(
    "loses a check option",
    "SELECT id FROM t WHERE a > 0 with local check option",
    "SELECT id FROM t WHERE a > 0",
  ),
  {
    name: "view: materialized WITH NO DATA",
    before: [t()],
    after: [t(), summary("SELECT id, a FROM t WITH NO DATA", [])],
  },
  {
    name: "view: a stranger on top follows a rename, not a new column of the old name",
    needsRights: true,
    before: [t(), view("v", "SELECT id, a FROM t")],
    after: [table("u", { old: "integer", a: "integer" }), view("v", "SELECT id, old AS a FROM u")],
    renames: ["t=u", "u.a=u.old"],
    setup: "CREATE SCHEMA r; CREATE VIEW r.w AS SELECT x.a FROM v JOIN t x USING (id)",
    setupAfter: "CREATE SCHEMA r; CREATE VIEW r.w AS SELECT x.old AS a FROM v JOIN u x USING (id)",
    seed: SEED,
    verify: "SELECT sum(a) = 60 FROM r.w",
  },
  {
    name: "view: a stranger on top, while the column becomes an enum",
    needsRights: true,
    before: [t("text"), view("v", "SELECT a FROM t")],
    after: [t({ type: "enum", enum: ["x"], nullable: true }), view("v", "SELECT a FROM t")],
    setup: "CREATE SCHEMA r; CREATE MATERIALIZED VIEW r.w AS TABLE v",
    seed: "INSERT INTO t VALUES (1, 'x')",
    verify: "SELECT a = 'x' FROM r.w",
  },
  change("another column name", "SELECT a AS x FROM t", "SELECT a AS y FROM t", "SELECT sum(y) = 60 FROM v"),
  change(
    "another spelling is no change",
    "SELECT t.id, a FROM t WHERE a IN (1, 2)",
    'select id, "a"\nfrom public.t where (a in (1,2));',
    undefined,
    { isUnchanged: true },
  ),
  {
    name: "view: on views, in any order, over a changed column",
    before: stack("integer"),
    after: stack("bigint"),
    seed: SEED,
    verify: "SELECT total = 50 FROM top",
    typeormDiffers: true,
  },
  {
    name: "view: a stack is dropped",
    before: stack("integer"),
    after: [t()],
    warns: ['ignore: ["view:middle", "view:top", "view:v"]'],
  },
  {
    name: "view: a star follows its table",
    before: [t(), view("v", "SELECT * FROM t")],
    after: [t("integer", { b: "text" }), view("v", "SELECT * FROM t")],
    seed: SEED,
    verify: "SELECT count(b) = 0 FROM v",
  },
  {
    name: "view: a star for something else leaves it standing",
    before: [t(), view("v", "SELECT * FROM (SELECT id FROM t) ids")],
    after: [t("integer", { b: "text" }), view("v", "SELECT * FROM (SELECT id FROM t) ids")],
    omits: ["dropView"],
  },
  {
    name: "view: materialized, with indexes that stay, go and come",
    before: [
      t(),
      summary("SELECT id, a FROM t", [
        { name: "stays", columns: ["id"], unique: true },
        { name: "goes", columns: ["a"] },
      ]),
    ],
    after: [
      t("bigint"),
      summary("SELECT id, a FROM t WHERE a > 10", [
        { name: "stays", columns: ["id"], unique: true },
        { columns: ["a", "id"] },
      ]),
    ],
    seed: SEED,
    verify: "SELECT count(*) = 2 FROM m",
  },
  {
    name: "view: only an index on a materialized one",
    before: [t(), summary("SELECT id, a FROM t", [])],
    after: [t(), summary("SELECT id, a FROM t", [{ columns: ["a"] }])],
  },
  change(
    "keeps its grants, its comment and a stranger on top",
    "SELECT id, a FROM t",
    "SELECT id, a, 1 AS one FROM t",
    "SELECT count(*) = 3 FROM report",
    {
      setup:
        "GRANT SELECT ON v TO PUBLIC; COMMENT ON VIEW v IS 'kept'; ALTER VIEW v SET (security_barrier); CREATE VIEW report AS SELECT id FROM v; GRANT SELECT (id) ON report TO PUBLIC",
      settings: { ignore: ["view:report"] },
    },
  ),
];
