import { readdirSync } from "node:fs";
import { Column, Entity, Index, PrimaryColumn } from "typeorm";
import { newDatabase, superuserDatabase, withRights } from "../support/database";
import { dataSourceOf, table, view } from "../support/entities";
import { failure, newProject, sql } from "../support/project";

async function existing(setup, entities, options = {}, makeDatabase = newDatabase) {
  const database = await makeDatabase();
  await database.query(setup);
  const project = newProject(database.url);
  return { database, project, migrator: await project.open({ dataSource: dataSourceOf(entities), ...options }) };
}

test("an equal constraint or index under a hand-picked name is no difference", async () => {
  const { migrator } = await existing(
    `CREATE TABLE t (id int CONSTRAINT k PRIMARY KEY, a int CONSTRAINT u UNIQUE CONSTRAINT c CHECK (a > 0) CONSTRAINT f REFERENCES t); CREATE INDEX i ON t (a, id)`,
    [
      table(
        "t",
        { a: "integer" },
        {
          uniques: [{ columns: ["a"] }],
          checks: [{ expression: '"a">0' }],
          indices: [{ columns: ["a", "id"] }],
          foreignKeys: [{ target: "t", columnNames: ["a"], referencedColumnNames: ["id"] }],
        },
      ),
    ],
  );
  expect((await migrator.check()).changes).toEqual([]);
});

test("a default that TypeORM would respell is no difference as the entity spells it", async () => {
  const columns = {
    a: { type: "timestamptz", default: () => "CURRENT_TIMESTAMP" },
    b: { type: "date", default: () => "current_date" },
  };
  const { migrator } = await existing(
    "CREATE TABLE t (id int PRIMARY KEY, a timestamptz NOT NULL DEFAULT CURRENT_TIMESTAMP, b date NOT NULL DEFAULT CURRENT_DATE)",
    [table("t", columns)],
  );
  expect((await migrator.check()).changes).toEqual([]);
});

// TypeORM 0.3 has no option for it.
(process.env.REVGRAPH_TEST_TYPEORM === "0.3" ? test.skip : test)("an index's method is compared", async () => {
  @Entity("t")
  class Typed {
    @PrimaryColumn("integer") id;
    @Index("ix", { type: "hash" }) @Column("integer") a;
  }
  const { migrator } = await existing("CREATE TABLE t (id int PRIMARY KEY, a int NOT NULL); CREATE INDEX ix ON t (a)", [
    Typed,
  ]);
  expect((await migrator.check()).changes).toEqual([
    'op.dropIndex("ix")',
    'op.createIndex("t", ["a"], { using: "hash", name: "ix" })',
  ]);
});

describe("on a read-only connection", () => {
  const QUERY =
    "SELECT t.id, sum(t.a) OVER (ORDER BY t.id ROWS 2 PRECEDING) AS total FROM t JOIN (SELECT t.id FROM t) u ON u.id = t.id WHERE t.a IN (1, 2) ORDER BY 1 LIMIT 5";

  test.each([
    ["the same query", QUERY, false],
    ["another limit", QUERY.replace("LIMIT 5", "LIMIT 6"), true],
    ["another frame", QUERY.replace("2 PRECEDING", "3 PRECEDING"), true],
    ["another filter", QUERY.replace("(1, 2)", "(1, 3)"), true],
    ["another name", QUERY.replace("total", "sum"), true],
  ])("check and autogenerate compare a view with %s", async (_, query, differs) => {
    const entities = [
      table("t", { a: { type: "integer", default: () => "1+1" } }, { checks: [{ expression: "a BETWEEN 1 AND 5" }] }),
      view("v", query),
    ];
    const setup = `CREATE TABLE t (id int PRIMARY KEY, a int NOT NULL DEFAULT 1 + 1 CHECK (a BETWEEN 1 AND 5)); CREATE VIEW v AS ${QUERY}`;
    const { database, migrator } = await existing(setup, entities, {}, superuserDatabase);
    await database.query(`ALTER DATABASE ${database.name} SET default_transaction_read_only = on`);
    expect((await migrator.check()).changes).toHaveLength(differs ? 2 : 0);
    expect((await migrator.revision({ autogenerate: true })).path !== null).toBe(differs);
  });
});

describe("renames", () => {
  const SETUP = "CREATE TABLE t (id int PRIMARY KEY, from_port text, to_port text)";
  const entities = [table("t", { toPort: "text", fromPort: "text" })];

  test("each likely pair is asked about, the likeliest first", async () => {
    const asked = [];
    const isRename = async ({ from, to }) => asked.push(`${from}=${to}`) === 1;
    const { migrator } = await existing(SETUP, entities, { questioner: { isRename } });
    const { changes, warnings } = await migrator.revision({ autogenerate: true });
    expect(asked).toEqual(["t.from_port=t.fromPort", "t.to_port=t.toPort"]);
    expect(changes).toEqual([
      'op.renameColumn("t", "from_port", "fromPort")',
      'op.addColumn("t", "toPort", { type: "text" })',
      'op.dropColumn("t", "to_port")',
    ]);
    expect(warnings).toBeUndefined();
  });

  test("a flag that matches nothing is an error, and nothing is written", async () => {
    const { migrator, project } = await existing(SETUP, entities);
    expect(await failure(migrator.revision({ autogenerate: true, rename: "t.form_port=t.fromPort" }))).toMatchObject({
      code: "rename",
      exitStatus: 2,
    });
    expect(readdirSync(project.path("migrations"))).toEqual([]);
  });
});

test("autogenerate refuses a database that is behind; --scratch replays the history and sees no hand edits", async () => {
  const { project, migrator } = await existing("CREATE TABLE by_hand ()", [table("t", { a: "text" })]);
  project.revision("r1", null, sql("CREATE TABLE t (id int PRIMARY KEY)"));
  expect(await failure(migrator.revision({ autogenerate: true }))).toMatchObject({
    code: "not-up-to-date",
    message: expect.stringContaining("revgraph upgrade"),
  });
  expect((await migrator.revision({ autogenerate: true, scratch: true })).changes).toEqual([
    'op.addColumn("t", "a", { type: "text" })',
  ]);
  const serverless = await newProject().open({
    revisions: project.path("migrations"),
    dataSource: dataSourceOf([table("t", { a: "text" })]),
  });
  expect((await serverless.check({ scratch: true })).ok).toBe(true);
});

test("what cannot be carried out is named", async () => {
  const { migrator } = await existing(
    "SELECT",
    [table("t", { a: { type: "text", generated: "increment" } }), table("u", {}, { schema: "annex" })],
    { schemas: ["public"] },
  );
  expect((await migrator.check()).warnings).toEqual([
    expect.stringContaining("schema annex"),
    expect.stringContaining("t.a gets no sequence"),
  ]);
});

withRights("an invalid index is rebuilt, and a NOT VALID constraint validated", async () => {
  const { migrator } = await existing(
    "CREATE TABLE t (id int PRIMARY KEY); CREATE INDEX ix ON t (id); UPDATE pg_index SET indisvalid = false WHERE indexrelid = 'ix'::regclass; ALTER TABLE t ADD CONSTRAINT ck CHECK (id > 0) NOT VALID",
    [table("t", {}, { indices: [{ name: "ix", columns: ["id"] }], checks: [{ name: "ck", expression: "id > 0" }] })],
  );
  expect((await migrator.check()).changes.map((call) => call.split("(")[0])).toEqual([
    "op.dropIndex",
    "op.createIndex",
    "op.validateConstraint",
  ]);
});
