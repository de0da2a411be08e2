import { table } from "../../support/entities";

const SERIAL = { type: "integer", primary: true, generated: "increment" };
const UUID = { type: "uuid", primary: true, generated: "uuid" };
const required = (type, more = {}) => ({ type, ...more });
const key = (target, columnNames, referencedColumnNames) => ({ target, columnNames, referencedColumnNames });
const relation = (more = {}) => ({ relations: { crate: { type: "many-to-one", target: "crate", ...more } } });

const byNumber = table("crate", { id: null, num: required("integer", { primary: true }), label: "text" });
const byId = table("crate", { id: SERIAL, num: required("integer"), label: "text" });
const CRATES = "INSERT INTO crate (num, label) VALUES (2, 'red'), (1, 'white')";
const isRed = (join) =>
  `SELECT string_agg(label, ',' ORDER BY bottle.id) = 'red,white' FROM bottle JOIN crate ON ${join}`;
const NO_UPDATES = `CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'updated'; END $$;
  CREATE TRIGGER untouched BEFORE UPDATE ON bottle FOR EACH ROW EXECUTE FUNCTION refuse()`;

const family = (id, type) => [
  table("crate", { id, label: "text", inside: type }, { foreignKeys: [key("crate", ["inside"], ["id"])] }),
  table("lid", { id: required(type, { primary: true }) }, { foreignKeys: [key("crate", ["id"], ["id"])] }),
  table("bottle", { lid: type }, { foreignKeys: [key("lid", ["lid"], ["id"])], uniques: [{ columns: ["lid"] }] }),
];
const FAMILY_HOLDS = `SELECT (${isRed("crate.id = lid")}) AND (SELECT outer_.label = 'white' FROM crate JOIN crate outer_ ON outer_.id = crate.inside)`;

export const keyCases = [
  {
    name: "key: a natural key gives way to a serial, and the join column keeps its name",
    before: [byNumber, table("bottle", {}, relation({ joinColumn: { name: "crate_id" } }))],
    after: [byId, table("bottle", {}, relation({ joinColumn: { name: "crate_id" } }))],
    setup: NO_UPDATES,
    seed: `${CRATES}; INSERT INTO bottle VALUES (1, 2), (2, 1), (3, NULL)`,
    verify: isRed("crate.id = crate_id"),
  },
  {
    name: "key: the join column's generated name follows",
    before: [byNumber, table("bottle", {}, relation())],
    after: [byId, table("bottle", {}, relation())],
    seed: `${CRATES}; INSERT INTO bottle VALUES (1, 2), (2, 1)`,
    verify: isRed('crate.id = "crateId"'),
    omits: ['dropColumn("bottle"'],
  },
  {
    name: "key: so does a junction table's",
    before: [byNumber, table("bottle", {}, relation({ type: "many-to-many", joinTable: { name: "packed" } }))],
    after: [byId, table("bottle", {}, relation({ type: "many-to-many", joinTable: { name: "packed" } }))],
    seed: `${CRATES}; INSERT INTO bottle VALUES (1), (2); INSERT INTO packed VALUES (1, 2), (2, 1)`,
    verify: isRed('(bottle.id, crate.id) IN (SELECT "bottleId", "crateId" FROM packed)'),
  },
  {
    name: "key: a foreign key moves to a column of another type, and so does one that rests on it",
    before: [
      table("crate", { label: required("text", { unique: true }) }),
      table("lid", { id: required("integer", { primary: true }) }, { foreignKeys: [key("crate", ["id"], ["id"])] }),
      table("bottle", { lid: "integer" }, { foreignKeys: [key("lid", ["lid"], ["id"])] }),
    ],
    after: [
      table("crate", { label: required("text", { unique: true }) }),
      table("lid", { id: required("text", { primary: true }) }, { foreignKeys: [key("crate", ["id"], ["label"])] }),
      table("bottle", { lid: "text" }, { foreignKeys: [key("lid", ["lid"], ["id"])] }),
    ],
    seed: "INSERT INTO crate VALUES (2, 'red'), (1, 'white'); INSERT INTO lid VALUES (1), (2); INSERT INTO bottle VALUES (1, 2), (2, 1)",
    verify: isRed("label = lid"),
  },
  {
    name: "key: a composite key gives way to one column",
    before: [
      table("crate", {
        id: null,
        row: required("integer", { primary: true }),
        num: required("integer", { primary: true }),
        label: "text",
      }),
      table("bottle", {}, relation({ nullable: false })),
    ],
    after: [
      table("crate", { id: SERIAL, row: required("integer"), num: required("integer"), label: "text" }),
      table("bottle", {}, relation({ nullable: false })),
    ],
    seed: "INSERT INTO crate VALUES (5, 2, 'red'), (5, 1, 'white'); INSERT INTO bottle VALUES (1, 5, 2), (2, 5, 1)",
    verify: isRed('crate.id = "crateId"'),
  },
  {
    name: "key: a key gains a column",
    before: [
      table("crate", { shop: required("integer"), label: "text" }),
      table("bottle", { crate: "integer" }, { foreignKeys: [key("crate", ["crate"], ["id"])] }),
    ],
    after: [
      table("crate", { shop: required("integer", { primary: true }), label: "text" }),
      table(
        "bottle",
        { crate: "integer", shop: "integer" },
        { foreignKeys: [key("crate", ["crate", "shop"], ["id", "shop"])] },
      ),
    ],
    seed: "INSERT INTO crate VALUES (2, 7, 'red'), (1, 8, 'white'); INSERT INTO bottle VALUES (1, 2), (2, 1)",
    verify: isRed("(crate.id, crate.shop) = (crate, bottle.shop)"),
  },
  {
    name: "key: a serial becomes a generated uuid, under keys at any distance and forced row security",
    before: family(SERIAL, "integer"),
    after: family(UUID, "uuid"),
    setup: `${NO_UPDATES}; CREATE VIEW shown AS SELECT id, label FROM crate; ALTER TABLE lid ENABLE ROW LEVEL SECURITY`,
    settings: { ignore: ["view:shown"] },
    seed: `INSERT INTO crate VALUES (9, 'white', NULL), (4, 'red', 9); INSERT INTO lid VALUES (4), (9); INSERT INTO bottle VALUES (1, 4), (2, 9);
      ALTER TABLE lid FORCE ROW LEVEL SECURITY`,
    setupAfter: `${NO_UPDATES}; CREATE VIEW shown AS SELECT id, label FROM crate; ALTER TABLE lid ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY`,
    verify: FAMILY_HOLDS,
    verifyBack: FAMILY_HOLDS,
    warns: ["Loses data: every value of crate.id gives way"],
    lossy: true,
  },
  {
    name: "key: a foreign key moves to a column that is itself translated",
    before: [
      table("bottle", { lid: "integer" }, { foreignKeys: [key("lid", ["lid"], ["id"])] }),
      table(
        "lid",
        { crate: required("integer", { unique: true }) },
        { foreignKeys: [key("crate", ["crate"], ["num"])] },
      ),
      byNumber,
    ],
    after: [
      table("bottle", { lid: "integer" }, { foreignKeys: [key("lid", ["lid"], ["crate"])] }),
      table(
        "lid",
        { crate: required("integer", { unique: true }) },
        { foreignKeys: [key("crate", ["crate"], ["id"])] },
      ),
      byId,
    ],
    seed: `${CRATES}; INSERT INTO lid VALUES (10, 2), (20, 1); INSERT INTO bottle VALUES (1, 10), (2, 20)`,
    verify: isRed("crate.id = lid"),
  },
  {
    name: "key: two keys gain the same column, and a row with no parent keeps its default",
    before: [
      table("crate", { shop: required("integer"), label: "text" }),
      table(
        "bottle",
        { a: "integer", b: "integer" },
        { foreignKeys: [key("crate", ["a"], ["id"]), key("crate", ["b"], ["id"])] },
      ),
    ],
    after: [
      table("crate", { shop: required("integer", { primary: true }), label: "text" }),
      table(
        "bottle",
        { a: "integer", b: "integer", shop: required("integer", { default: 1 }) },
        { foreignKeys: ["a", "b"].map((name) => key("crate", [name, "shop"], ["id", "shop"])) },
      ),
    ],
    seed: "INSERT INTO crate VALUES (2, 7, 'red'), (1, 8, 'white'); INSERT INTO bottle VALUES (1, 2, NULL), (2, NULL, 1), (3, NULL, NULL)",
    verify: "SELECT array_agg(shop ORDER BY id) = '{7,8,1}' FROM bottle",
  },
  {
    name: "key: one part of a composite key becomes a uuid",
    ...Object.fromEntries(
      Object.entries({ before: SERIAL, after: UUID }).map(([side, id]) => [
        side,
        [
          table("crate", { id, shop: required("integer", { primary: true }), label: "text" }),
          table(
            "bottle",
            { crate: id.type, shop: "integer" },
            { foreignKeys: [key("crate", ["crate", "shop"], ["id", "shop"])] },
          ),
        ],
      ]),
    ),
    seed: "INSERT INTO crate VALUES (1, 7, 'red'), (1, 8, 'white'); INSERT INTO bottle VALUES (1, 1, 7), (2, 1, 8)",
    verify: isRed("crate.id = crate"),
    verifyBack: isRed("(crate.id, crate.shop) = (crate, bottle.shop)"),
    lossy: true,
  },
  {
    name: "key: a relation without a constraint follows a key that becomes a uuid",
    before: [
      table("crate", { id: SERIAL, label: "text" }),
      table("bottle", {}, relation({ createForeignKeyConstraints: false })),
    ],
    after: [
      table("crate", { id: UUID, label: "text" }),
      table("bottle", {}, relation({ createForeignKeyConstraints: false })),
    ],
    seed: "INSERT INTO crate VALUES (2, 'red'), (1, 'white'); INSERT INTO bottle VALUES (1, 2), (2, 1)",
    verify: isRed('crate.id = "crateId"'),
    verifyBack: isRed('crate.id = "crateId"'),
    lossy: true,
  },
  {
    name: "key: a wider one that was made by hand is no change of the relation",
    ...Object.fromEntries(
      ["before", "after"].map((side) => [
        side,
        [
          table("crate", { shop: "integer" }),
          table("bottle", { shop: "integer" }, relation({ createForeignKeyConstraints: false })),
        ],
      ]),
    ),
    setup: `ALTER TABLE crate ADD CONSTRAINT hand_key UNIQUE (shop, id); ALTER TABLE bottle ADD CONSTRAINT hand_link FOREIGN KEY (shop, "crateId") REFERENCES crate (shop, id)`,
    settings: { ignore: ["constraint:hand_*"] },
    isUnchanged: true,
  },
  {
    name: "key: a column that holds the new primary key already is left alone",
    before: [table("crate", { label: required("text") }), table("bottle", { crate: "text" })],
    after: [
      table("crate", { id: required("integer"), label: required("text", { primary: true }) }),
      table("bottle", { crate: "text" }, { foreignKeys: [key("crate", ["crate"], ["label"])] }),
    ],
    seed: "INSERT INTO crate VALUES (2, 'red'), (1, 'white'); INSERT INTO bottle VALUES (1, 'red'), (2, 'white')",
    verify: isRed("label = crate"),
  },
];
