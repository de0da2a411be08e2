import { table, view } from "../../support/entities";

const mood = (values, options = {}) => ({ type: "enum", enum: values, enumName: "mood", nullable: true, ...options });
const change = (name, before, after, more = {}) => ({
  name: `enum: ${name}`,
  before: [table("t", { m: before })],
  after: [table("t", { m: after })],
  seed: "INSERT INTO t VALUES (1, 'a'), (2, 'c'), (3, NULL)",
  verify: "SELECT array_agg(m::text ORDER BY id) = ARRAY['a', 'c', NULL] FROM t",
  ...more,
});
const ABC = ["a", "b", "c"];

const withDependents = (values) => [
  table(
    "t",
    { m: mood(values, { default: "a" }), ms: mood(values, { array: true, default: ["a"] }) },
    { checks: [{ expression: "m <> 'c' OR id > 1" }], indices: [{ columns: ["m"], where: "m = 'a'" }] },
  ),
  table("u", { m: mood(values) }),
  view("v", "SELECT id, m FROM t WHERE m <> 'c'"),
  view("w", "SELECT count(*) AS n FROM v"),
];

const keyed = (values) => [
  table("kinds", { id: mood(values, { primary: true, nullable: false }) }),
  table(
    "t",
    { m: mood(values) },
    { foreignKeys: [{ target: "kinds", columnNames: ["m"], referencedColumnNames: ["id"] }] },
  ),
];

export const enumCases = [
  change("values added first, between and last", mood(["a", "c"]), mood(["0", "a", "b", "c", "d", "e"]), {
    writes: ["op.addEnumValue"],
  }),
  change("a value removed", mood(ABC), mood(["a", "c"]), { warns: ['map: { "b": "a" }'] }),
  change("reordered", mood(ABC), mood(["c", "b", "a"])),
  change("the type renamed", mood(ABC), mood(ABC, { enumName: "feeling" }), { writes: ["op.renameEnum"] }),
  change("a new value in a check", mood(["a", "c"]), mood(ABC), {
    after: [table("t", { m: mood(ABC) }, { checks: [{ expression: "m <> 'b'" }] })],
  }),
  change("becomes text", mood(ABC, { default: "a" }), { type: "text", nullable: true, default: "a" }),
  change("values with quotes", mood(["a", "c"]), mood(["a", "c", "it's", 'b"\\', "été"]), { typeormDiffers: true }),
  change("a value renamed", mood(ABC, { default: "a" }), mood(["x", "b", "c"], { default: "x" }), {
    renames: ["mood.a=mood.x"],
    verify: "SELECT array_agg(m::text ORDER BY id) = ARRAY['x', 'c', NULL] FROM t",
  }),
  {
    name: "enum: a check names a value that is renamed and then added anew",
    before: [table("t", { m: mood(["a", "b"]) }, { checks: [{ expression: "m <> 'a'" }] })],
    after: [table("t", { m: mood(["z", "b", "a"]) }, { checks: [{ expression: "m <> 'a'" }] })],
    renames: ["mood.a=mood.z"],
  },
  change("gives way to a table of its name", mood(ABC, { default: "a" }), "text", {
    after: [table("t", { m: "text" }), table("mood")],
    typeormDiffers: true,
  }),
  change("becomes an array", mood(ABC), mood(ABC, { array: true }), {
    verify: "SELECT array_agg(m::text ORDER BY id) = ARRAY['{a}', '{c}', NULL] FROM t",
  }),
  {
    name: "enum: of numbers",
    before: [table("t")],
    after: [table("t", { m: mood([0, 1, 2], { default: 1 }) })],
    seed: "INSERT INTO t VALUES (1)",
    verify: "SELECT m = '1' FROM t",
  },
  {
    name: "enum: rebuilt under defaults, arrays, checks, indexes and views",
    before: withDependents(ABC),
    after: withDependents(["c", "a", "d"]),
    seed: "INSERT INTO t VALUES (1, 'a', '{a,c}'), (2, 'c', '{}'); INSERT INTO u VALUES (1, 'c')",
    verify: "SELECT (SELECT n FROM w) = 1 AND (SELECT ms::text FROM t WHERE id = 1) = '{a,c}'",
    typeormDiffers: true,
  },
  {
    name: "enum: rebuilt under a foreign key",
    before: keyed(ABC),
    after: keyed(["a", "c"]),
    seed: "INSERT INTO kinds VALUES ('a'); INSERT INTO t VALUES (1, 'a')",
    verify: "SELECT count(*) = 1 FROM t JOIN kinds ON kinds.id = m",
  },
  {
    name: "enum: a shared one is split",
    before: [table("t", { m: mood(ABC), n: mood(ABC) })],
    after: [table("t", { m: mood(ABC), n: mood(["b", "z"], { enumName: "other" }) })],
    seed: "INSERT INTO t VALUES (1, 'a', 'b')",
    verify: "SELECT m = 'a' AND n = 'b' FROM t",
  },
  {
    name: "enum: goes with its last column",
    before: [table("t", { m: mood(ABC) })],
    after: [table("t")],
    writes: ['op.dropEnum("mood")'],
  },
];
