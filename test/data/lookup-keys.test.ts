import { newDatabase } from "../support/database";
import { newProject } from "../support/project";
import { rowDump } from "../support/schema-dump";

/** Goes from one set of entities and rows to another and back, and gives the rows of `query` in between. */
async function roundTrip(before, seed, after, query) {
  const database = await newDatabase();
  const project = newProject(database.url);
  async function migrate({ state, doc, rows }) {
    const migrator = await project
      .write({
        "entities.ts": `import { EntitySchema } from "typeorm"; import { defineLookup } from "revgraph/lookup";
          const id = { type: "integer", primary: true };
          const entity = (name, { columns, ...rest }) => new EntitySchema({ name, columns: { id, ...columns }, ...rest });
          const all = { state: entity("state", ${JSON.stringify(state)}), doc: entity("doc", ${JSON.stringify(doc)}) };
          export const lookups = Object.entries(${JSON.stringify(rows)}).map(([name, rows]) => defineLookup(all[name], { ...rows }));
          export default { type: "postgres", entities: Object.values(all) };`,
      })
      .open({ dataSource: project.path("entities.ts"), lookups: project.path("entities.ts") });
    await migrator.revision({ autogenerate: true });
    await migrator.upgrade();
    expect((await migrator.check()).changes).toEqual([]);
    return migrator;
  }
  await migrate(before);
  await database.query(seed);
  const rows = await rowDump(database);
  const migrator = await migrate(after);
  const found = await database.column(query);
  await migrator.downgrade("-1");
  expect(await rowDump(database)).toEqual(rows);
  return found;
}

const unique = (type, nullable = true) => ({ type, nullable, unique: true });
const doc = (type, referenced, onUpdate?) => ({
  columns: { state: { type } },
  foreignKeys: [{ target: "state", columnNames: ["state"], referencedColumnNames: [referenced], onUpdate }],
});
const states = (column, ...values) => ({ state: values.map((value, index) => ({ id: index + 1, [column]: value })) });
const parents = (column) => `SELECT state.id FROM doc JOIN state ON state.${column} = doc.state ORDER BY doc.id`;

test("rows that swap a unique value take their children along", async () => {
  const schema = { state: { columns: { code: unique("text") } }, doc: doc("text", "code", "CASCADE") };
  const [before, after] = [states("code", "a", "b"), states("code", "b", "a")].map((rows) => ({ ...schema, rows }));
  expect(await roundTrip(before, "INSERT INTO doc VALUES (1, 'a'), (2, 'b')", after, parents("code"))).toEqual([1, 2]);
});

test("a key moves to a column that the lookup rows fill in the same revision", async () => {
  const before = { state: { columns: {} }, doc: doc("integer", "id"), rows: { state: [{ id: 1 }, { id: 2 }] } };
  const after = {
    state: { columns: { code: unique("text", false) } },
    doc: doc("text", "code"),
    rows: states("code", "a", "b"),
  };
  expect(await roundTrip(before, "INSERT INTO doc VALUES (1, 2), (2, 1)", after, parents("code"))).toEqual([2, 1]);
});

test("the key of a lookup table is not translated on top of its declared values", async () => {
  const side = (referenced, state) => ({
    state: { columns: { num: unique("integer") } },
    doc: doc("integer", referenced),
    rows: { ...states("num", 2, 1), doc: [{ id: 1, state }] },
  });
  expect(await roundTrip(side("id", 1), "SELECT", side("num", 2), parents("num"))).toEqual([1]);
});

test("a row that a revision deletes comes back though the table has gained a required column", async () => {
  const none = { columns: {} };
  const before = { state: none, doc: none, rows: { state: [{ id: 1 }, { id: 2 }] } };
  const after = { state: { columns: { rank: { type: "integer" } } }, doc: none, rows: states("rank", 5) };
  expect(await roundTrip(before, "SELECT", after, "SELECT rank FROM state")).toEqual([5]);
});

test("the downgrade drops a new foreign key before a deleted row can cascade through it", async () => {
  const refers = (name, target) => ({
    target,
    columnNames: [name],
    referencedColumnNames: ["id"],
    onDelete: "CASCADE",
  });
  const state = { columns: {} };
  const doc = (...more) => ({
    columns: Object.fromEntries(["state", ...more].map((name) => [name, { type: "integer", nullable: true }])),
    foreignKeys: [refers("state", "state"), ...more.map((name) => refers(name, "doc"))],
  });
  const [before, after] = [
    { state, doc: doc(), rows: { state: [{ id: 1 }] } },
    { state, doc: doc("up"), rows: { state: [{ id: 1 }, { id: 2 }] } },
  ];
  // The row that is there from the start has to be there after the downgrade too.
  const link = "INSERT INTO doc VALUES (7, 2); UPDATE doc SET up = 7 WHERE id = 1 RETURNING up";
  expect(await roundTrip(before, "INSERT INTO doc VALUES (1, 1)", after, link)).toEqual([7]);
});

test.each([
  ["jsonb", { type: "jsonb" }, ["1", 1, [2]]],
  ["an array", { type: "text", array: true }, [["a", "b"], ["a"], []]],
])("a key of %s finds just its own row", async (_, type, [first, second, third]) => {
  const side = (...rows) => ({
    state: { columns: { id: { ...type, primary: true }, n: { type: "integer" } } },
    doc: { columns: {} },
    rows: { state: rows },
  });
  const before = side({ id: first, n: 1 }, { id: second, n: 2 });
  const after = side({ id: second, n: 5 }, { id: third, n: 3 });
  expect(await roundTrip(before, "SELECT", after, "SELECT n FROM state ORDER BY n")).toEqual([3, 5]);
});
