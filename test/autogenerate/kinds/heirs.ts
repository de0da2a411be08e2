import { table } from "../../support/entities";

const AT = { type: "integer", primary: true };
const mood = (values) => ({ type: "enum", enum: values, nullable: true });
const pair = (columns, options = {}, own = {}, name = "t") => [
  table(name, { at: AT, ...columns }, options),
  table("low", { at: AT, ...columns }, { ...options, ...own }),
];
const partitioned = (
  columns,
  name = "t",
) => `CREATE TABLE ${name} (id int, at int, ${columns}, CONSTRAINT pk PRIMARY KEY (id, at)) PARTITION BY RANGE (at);
  CREATE TABLE low PARTITION OF ${name} FOR VALUES FROM (0) TO (10); CREATE TABLE high PARTITION OF ${name} DEFAULT`;
const inheriting = (columns) => `CREATE TABLE t (id int, at int, ${columns}, CONSTRAINT pk PRIMARY KEY (id, at));
  CREATE TABLE low (own text, CONSTRAINT low_pk PRIMARY KEY (id, at)) INHERITS (t); CREATE TABLE high () INHERITS (t)`;
const ROWS = "INSERT INTO low (id, at, a) VALUES (1, 1, '1'); INSERT INTO high (id, at, a) VALUES (2, 20, '2')";
const PARTS = {
  indices: [{ columns: ["a"] }],
  uniques: [{ columns: ["a", "at"] }],
  checks: [{ expression: "at >= 0" }],
  foreignKeys: [{ target: "other", columnNames: ["id"], referencedColumnNames: ["id"] }],
};
const [OTHER, other] = ["CREATE TABLE other (id int PRIMARY KEY); INSERT INTO other VALUES (1), (2)", table("other")];
const heir = (name, make, columns, more) => ({
  name: `heir: ${name}`,
  prepare: make(columns),
  isSettled: true,
  seed: ROWS,
  ...more,
});
const own = (columns, options = {}) => [
  table("t", { at: AT, ...columns }, options),
  table("low", { at: AT, ...columns, own: "text" }, options),
];
const TUNED_PARTITION = `ALTER INDEX low_a_at_key RENAME TO picked; ALTER INDEX picked SET (fillfactor = 20); COMMENT ON INDEX picked IS 'kept';
  ALTER TABLE low REPLICA IDENTITY USING INDEX picked`;
const CHANGED = { a: { type: "bigint", default: 7 }, c: { type: "text", default: "new" } };

export const heirCases = [
  heir("columns change through a partitioned table, for a mapped partition too", partitioned, "a int, b text", {
    before: pair({ a: "integer", b: "text" }),
    after: pair(CHANGED),
    verify: "SELECT sum(a) = 3 AND min(c) = 'new' FROM t",
    lossy: true,
  }),
  heir("and through a table that is inherited from", inheriting, "a int, b text", {
    before: own({ a: "integer", b: "text" }),
    after: own(CHANGED, { checks: [{ expression: "a > 0" }] }),
    verify: "SELECT sum(a) = 3 AND min(c) = 'new' FROM t",
    lossy: true,
  }),
  heir(
    "keys and indexes go on the parent, and a partition may add its own",
    (it) => `${OTHER}; ${partitioned(it)}`,
    "a int",
    {
      before: [other, ...pair({ a: "integer" })],
      after: [other, ...pair({ a: "integer" }, PARTS, { indices: [...PARTS.indices, { columns: ["at", "a"] }] })],
    },
  ),
  {
    name: "heir: and come off there",
    prepare: `${OTHER}; ${partitioned("a int")}`,
    before: [other, ...pair({ a: "integer" }, PARTS)],
    after: [other, ...pair({ a: "integer" })],
    seed: ROWS,
  },
  heir("a partitioned table and its column are renamed", partitioned, "a int", {
    before: pair({ a: "integer" }),
    after: pair({ b: "integer" }, {}, {}, "u"),
    prepareAfter: partitioned("b int", "u"),
    renames: ["t=u", "u.a=u.b"],
    verify: "SELECT sum(b) = 3 FROM u",
  }),
  heir(
    "a partition's entity takes its parent's enum",
    (it) => `CREATE TYPE t_a_enum AS ENUM ('1', '2'); ${partitioned(it)}`,
    "a t_a_enum",
    {
      before: pair({ a: mood(["1", "2"]) }),
      after: pair({ a: mood(["2", "3", "1"]) }),
      omits: ["low_a_enum"],
    },
  ),
  heir(
    "only the partition is mapped",
    (it) => `${OTHER}; ${partitioned(it)}; ALTER TABLE t ADD FOREIGN KEY (id) REFERENCES other; CREATE INDEX ON t (a)`,
    "a int, b text",
    {
      before: [other, table("low", { at: AT, a: "integer" }, { foreignKeys: PARTS.foreignKeys })],
      after: [
        other,
        table(
          "low",
          { at: AT, a: { type: "integer", default: 1 } },
          { foreignKeys: PARTS.foreignKeys, indices: PARTS.indices },
        ),
      ],
      omits: ["createIndex"],
    },
  ),
  heir("only the heir is mapped", inheriting, "a int", {
    before: [table("low", { at: AT, a: "integer", own: "text" })],
    after: [table("low", { at: AT, a: "integer", own: "varchar" })],
  }),
  heir("an entity's key may leave out the partition key", partitioned, "a int", {
    before: [table("t", { at: { type: "integer" }, a: "integer" })],
    after: [
      table("t", {
        id: { type: "integer", primary: true, generated: "increment" },
        at: { type: "integer" },
        a: "text",
      }),
    ],
    verify: "INSERT INTO t (at) VALUES (5) RETURNING id = 3",
    lossy: true,
  }),
  {
    name: "heir: a partition keeps its own default, and gets its own index back",
    prepare: `${partitioned("a int DEFAULT 1, b text")}; ALTER TABLE high ALTER a SET DEFAULT 9; CREATE INDEX by_hand ON high (b)`,
    prepareAfter: `${partitioned("a int DEFAULT 2")}; ALTER TABLE high ALTER a SET DEFAULT 9`,
    before: [table("t", { at: AT, a: { type: "integer", nullable: true, default: () => "1" }, b: "text" })],
    after: [table("t", { at: AT, a: { type: "integer", nullable: true, default: () => "2" } })],
    warns: ["The index by_hand goes with the column t.b"],
  },
  heir("a column moves from the parent's entity to an heir's", inheriting, "a int", {
    before: own({ a: "integer" }),
    after: [own({})[0], own({ a: "integer" })[1]],
    verify: "SELECT a = 1 FROM low",
    lossy: true,
  }),
  heir(
    "a partition's own index keeps its name and tuning under a new type",
    partitioned,
    "a int NOT NULL, UNIQUE (a, at)",
    {
      before: [table("t", { at: AT, a: { type: "integer" } }, { uniques: PARTS.uniques })],
      after: [table("t", { at: AT, a: { type: "bigint" } }, { uniques: PARTS.uniques })],
      setup: TUNED_PARTITION,
    },
  ),
  heir("and gets them back when the key was replaced", partitioned, "a int NOT NULL, CONSTRAINT u UNIQUE (a, at)", {
    before: [table("t", { at: AT, a: { type: "integer" } }, { uniques: [{ name: "u", columns: ["a", "at"] }] })],
    after: [table("t", { at: AT, a: { type: "integer" } }, { uniques: [{ name: "u", columns: ["at", "a"] }] })],
    setup: TUNED_PARTITION,
    setupAfter: "ALTER TABLE low REPLICA IDENTITY USING INDEX low_at_a_key",
    normalize: (fact) => fact.replace(" replica identity", ""),
    warns: ["the replica identity on low"],
  }),
];
