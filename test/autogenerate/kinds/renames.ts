import { table, view } from "../../support/entities";

const furnished = (name, column, options = {}) => [
  table(
    name,
    {
      id: { type: "integer", primary: true, generated: true },
      [column]: { type: "enum", enum: ["a", "b"], default: "a" },
      n: { type: "integer", generated: "increment" },
    },
    {
      uniques: [{ columns: [column] }],
      indices: [{ columns: [column, "n"] }],
      checks: [{ expression: `"${column}" IS NOT NULL` }],
      ...options,
    },
  ),
  table(
    "child",
    { parent: "integer" },
    { foreignKeys: [{ target: name, columnNames: ["parent"], referencedColumnNames: ["id"] }] },
  ),
];
const SEED = "INSERT INTO old (was) VALUES ('b'); INSERT INTO child VALUES (1, 1)";
const LONG = "a_table_name_that_is_long_enough_to_be_cut_in_generated_names";

export const renameCases = [
  {
    name: "rename: a table, with all its generated names",
    before: furnished("old", "was"),
    after: furnished("new", "was"),
    renames: ["old=new"],
    seed: SEED,
    verify: "SELECT was = 'b' FROM new",
  },
  {
    name: "rename: a column, with all its generated names",
    before: furnished("old", "was"),
    after: furnished("old", "is"),
    renames: ["old.was=old.is"],
    seed: SEED,
    verify: `SELECT "is" = 'b' FROM old`,
  },
  {
    name: "rename: both at once",
    before: furnished("old", "was"),
    after: furnished("new", "now"),
    renames: ["old=new", "new.was=new.now"],
    seed: SEED,
    verify: "SELECT now = 'b' FROM new",
  },
  {
    name: "rename: into another schema",
    needsRights: true,
    before: furnished("old", "was"),
    after: furnished("new", "was", { schema: "annex" }),
    renames: ["old=annex.new"],
    seed: SEED,
    verify: "SELECT was = 'b' FROM annex.new",
    typeormDiffers: true,
  },
  {
    name: "rename: to a long name",
    before: [table("t", { some_counter_with_a_long_name: { type: "integer", generated: "increment" } })],
    after: [table(LONG, { some_counter_with_a_long_name: { type: "integer", generated: "increment" } })],
    renames: [`t=${LONG}`],
  },
  {
    name: "rename: two columns swap",
    before: [table("t", { a: { type: "text" }, b: { type: "integer" } })],
    after: [table("t", { b: { type: "text" }, a: { type: "integer" } })],
    renames: ["t.a=t.b", "t.b=t.a"],
    seed: "INSERT INTO t VALUES (1, 'x', 2)",
    verify: "SELECT b = 'x' AND a = 2 FROM t",
  },
  {
    name: "rename: with a new type, under a view",
    before: [table("t", { a: "integer" }), view("v", "SELECT a FROM t")],
    after: [table("t", { b: "bigint" }), view("v", "SELECT b FROM t")],
    renames: ["t.a=t.b"],
    seed: "INSERT INTO t VALUES (1, 2)",
    verify: "SELECT b = 2 FROM v",
  },
  {
    name: "rename: not declared, so a drop, an add and a warning",
    before: [table("t", { a: "text" })],
    after: [table("t", { b: "text" })],
    warns: ["--rename t.a=t.b", "Loses data"],
  },
  {
    name: "rename: nor is a table's guessed",
    before: [table("shed", { a: "text" })],
    after: [table("barn", { a: "text" })],
    warns: ["--rename shed=barn"],
  },
];
