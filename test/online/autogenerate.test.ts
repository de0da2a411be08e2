import { Column, Entity, Index, PrimaryColumn } from "typeorm";
import { holdInvariants } from "../autogenerate/harness";
import { newDatabase } from "../support/database";
import { dataSourceOf, table } from "../support/entities";
import { newProject, ONLINE } from "../support/project";

async function written(setup, entities, online?) {
  const database = await newDatabase();
  await database.query(setup);
  const project = newProject(database.url);
  const migrator = await project.open({ dataSource: dataSourceOf(entities) });
  const result = await migrator.revision({ autogenerate: true, online });
  await migrator.upgrade();
  expect((await migrator.check()).changes).toEqual([]);
  return { ...result, text: project.read(result.path) };
}

const T = "CREATE TABLE t (id int PRIMARY KEY, a varchar(5))";
const A = { a: { type: "varchar", length: 5, nullable: true } };
const LONGER = { a: { ...A.a, length: 9 } };
const methodsOf = ({ changes }) => changes.map((call) => /^op\.(\w+)/.exec(call)[1]);

test.each([
  ["a nullable column", false, T, [table("t", { ...A, b: "integer" })]],
  ["a new table with an index", false, T, [table("t", A), table("u", A, { indices: [{ columns: ["a"] }] })]],
  ["a longer varchar", false, T, [table("t", LONGER)]],
  [
    "a longer varchar under a check",
    true,
    `${T}; ALTER TABLE t ADD CHECK (a <> '')`,
    [table("t", LONGER, { checks: [{ expression: "a <> ''" }] })],
  ],
  ["an index", true, T, [table("t", A, { indices: [{ columns: ["a"] }] })]],
  [
    "a default that calls a volatile function of the user's",
    true,
    `${T}; CREATE FUNCTION pick() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 4; END'`,
    [table("t", { ...A, b: { type: "integer", default: () => "pick()" } })],
  ],
])("the header is written where a step would block: %s, %s", async (_, isNeeded, setup, entities) => {
  const { text, hazards } = await written(setup, entities, true);
  expect(text.includes(ONLINE)).toBe(isNeeded);
  expect(hazards).toEqual([]);
});

test("an index that its entity declares concurrent makes the revision online", async () => {
  @Entity("t")
  class Ping {
    @PrimaryColumn("integer") id;
    @Index({ concurrent: true }) @Column("integer") ms;
  }
  const { text } = await written("CREATE TABLE t (id int PRIMARY KEY, ms int NOT NULL)", [Ping]);
  expect(text).toContain("concurrently: true");
  expect(text).toContain(ONLINE);
});

test("a step with no online form says that it may block, with a warning", async () => {
  const generated = { type: "integer", nullable: true, generatedType: "STORED", asExpression: "id + 1" };
  const { changes, warnings, hazards } = await written(T, [table("t", { ...A, g: generated })], true);
  expect(changes).toEqual([expect.stringContaining("mayBlock: true")]);
  expect(warnings).toEqual([expect.stringContaining("no online form, since the server rewrites the table")]);
  expect(hazards.map(({ kind }) => kind)).toEqual(["rewrites-table"]);
});

test("a new enum value that the revision uses is added in place", async () => {
  const result = await written(
    "CREATE TYPE t_a_enum AS ENUM ('x', 'z'); CREATE TABLE t (id int PRIMARY KEY, a t_a_enum NOT NULL)",
    [table("t", { a: { type: "enum", enum: ["x", "y", "z"], default: "y" } })],
    true,
  );
  expect(methodsOf(result)).toEqual(["addEnumValue", "alterColumn"]);
});

test("a foreign key stays while its ends become bigint", async () => {
  const key = { foreignKeys: [{ target: "t", columnNames: ["a"], referencedColumnNames: ["id"] }] };
  const result = await written(
    "CREATE TABLE t (id int PRIMARY KEY); CREATE TABLE u (id int PRIMARY KEY, a int REFERENCES t)",
    [table("t", { id: { type: "bigint", primary: true } }), table("u", { a: "bigint" }, key)],
    true,
  );
  expect(methodsOf(result)).toEqual(["alterColumn", "alterColumn"]);
});

test("what is replaced goes after its successor is there", async () => {
  const side = (columns, expression, onDelete) => [
    table(
      "t",
      { a: "integer", b: "integer" },
      {
        indices: [{ columns }],
        uniques: [{ name: "uq", columns }],
        checks: [{ name: "ck", expression }],
        foreignKeys: [{ name: "fk", target: "u", columnNames: ["a"], referencedColumnNames: ["id"], onDelete }],
      },
    ),
    table("u"),
  ];
  const [, path] = await holdInvariants({
    before: side(["a"], "a > 0", "CASCADE"),
    after: side(["a", "b"], "a > 1", "SET NULL"),
    settings: { online: true },
    omits: ["is missing until"],
  });
  const [upgrade] = newProject().read(path).split("downgrade");
  expect(upgrade).toMatch(/createIndex.*dropIndex/s);
  for (const name of ["uq", "ck", "fk"])
    expect(upgrade).toMatch(new RegExp(`name: "${name}".*dropConstraint\\("t", "old_${name}"\\)`, "s"));
});

test("a gap that cannot be closed is named", async () => {
  const { hazards } = await written(
    "CREATE TABLE t (id int PRIMARY KEY, a int NOT NULL)",
    [table("t", { a: { type: "integer", primary: true } })],
    true,
  );
  expect(hazards.map(({ message }) => message)).toContainEqual(expect.stringContaining("t_pkey is missing until"));
});
