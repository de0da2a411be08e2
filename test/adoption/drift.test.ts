import { existsSync, rmSync } from "node:fs";
import { newDatabase, serverDatabase, withRights } from "../support/database";
import { dataSourceOf, table, view } from "../support/entities";
import { failure, newProject, sql } from "../support/project";
import { schemaDump } from "../support/schema-dump";

const FILE = "migrations/known-drift.txt";
const SCHEMA = `
  CREATE TYPE old_mood AS ENUM ('low', 'gone', 'high');
  CREATE TYPE unused AS ENUM ('a');
  CREATE TABLE team (id int CONSTRAINT "PK_000000000000000000000000000" PRIMARY KEY);
  CREATE TABLE person (id int PRIMARY KEY, name text DEFAULT 'x', mood old_mood, legacy int, seen timestamp DEFAULT 'now',
    team int CONSTRAINT by_hand REFERENCES team ON DELETE CASCADE, CONSTRAINT sane CHECK (name IN ('x', 'y')));
  CREATE INDEX by_name ON person (name);
  CREATE TABLE sessions (id int);
  CREATE MATERIALIZED VIEW names AS SELECT id FROM person WHERE id > 1;`;

// Released: users have these lines in their repositories.
const LINES = [
  "absent: table, only in the entities",
  "names: materialized view (...) in the database, materialized view (SELECT id FROM person WHERE id > 2 AND i... #83e227d8) in the entities",
  "old_mood: enum value 'gone', only in the database",
  "old_mood: enum, named mood in the entities",
  "person: check sane (...), only in the database",
  "person: column legacy, only in the database",
  "person: column name, default 'x' in the database, none in the entities",
  "person: column name, text in the database, varchar(20) in the entities",
  "person: column nick text, only in the entities",
  "person: column seen, default a fixed time in the database, now() in the entities",
  "person: foreign key by_hand (team) to team (id) on delete cascade in the database, foreign key FK_1 (team) to team (id) in the entities",
  "person: index by_name (name), only in the database",
  "sessions: table, only in the database",
  "team: primary key PK_000000000000000000000000000 (id), named otherwise in the entities",
  "unused: enum, only in the database",
];

const NAME = { type: "varchar", length: 20, nullable: true };
const MOOD = { type: "enum", enumName: "mood", enum: ["low", "high"], nullable: true };
const QUERY = "SELECT id FROM person WHERE id > 2 AND id < 1000000 AND id <> 12345";

function entities({ columns = {}, options = {}, query = QUERY, indices = [] } = {}) {
  const seen = { type: "timestamp", nullable: true, default: () => "now()" };
  const joinColumn = { name: "team", foreignKeyConstraintName: "FK_1" };
  const relations = { team: { type: "many-to-one", target: "team", joinColumn } };
  return [
    table("team"),
    table("absent"),
    table("person", { name: NAME, mood: MOOD, nick: "text", seen, ...columns }, { relations, ...options }),
    view("names", query, { materialized: true, columns: { id: {} }, indices }),
  ];
}

async function drifted() {
  const database = await newDatabase();
  const project = newProject(database.url).revision("old", null, sql(SCHEMA), null);
  const open = (changed?, settings?) => project.open({ dataSource: dataSourceOf(entities(changed)), ...settings });
  await (await open()).upgrade();
  const recorded = await (await open()).check({ recordDrift: true });
  return { database, project, open, recorded };
}

test("each difference is one line, which holds on another version of the server too", async () => {
  const { project, open, recorded } = await drifted();
  expect(recorded).toEqual({
    ok: true,
    problems: [],
    changes: [],
    knownDrift: { path: project.path(FILE), differences: LINES },
  });
  expect(project.read(FILE).split("\n").slice(3, -1)).toEqual(LINES);
  expect((await (await open()).revision({ autogenerate: true })).path).toBeNull();
  const verified = await (await open()).verify();
  expect([verified.problems, verified.warnings]).toEqual([[], undefined]);

  project.write({ [FILE]: Buffer.from(`\uFEFF${project.read(FILE).replaceAll("\n", " \r\n")}`, "utf16le") });
  expect(await (await open()).check()).toEqual(recorded);
});

test("a change to something that has drifted is seen, and written alone", async () => {
  const { database, open } = await drifted();
  const changesFor = async (changed) => (await (await open(changed)).check()).changes;
  expect(await changesFor({ columns: { name: { ...NAME, nullable: false } } })).toEqual([
    'op.alterColumn("person", "name", { nullable: false })',
  ]);
  expect(await changesFor({ columns: { name: { ...NAME, default: "y" } } })).toEqual([
    'op.alterColumn("person", "name", { default: "y" })',
  ]);
  expect(await changesFor({ columns: { name: { ...NAME, length: 30 } } })).toEqual([
    expect.stringContaining('type: "varchar(30)"'),
  ]);
  expect(await changesFor({ columns: { mood: { ...MOOD, enum: ["low", "high", "new"] } } })).toEqual([
    'op.addEnumValue("old_mood", "new")',
  ]);
  expect(await changesFor({ options: { indices: [{ name: "wider", columns: ["name", "seen"] }] } })).toEqual([
    'op.createIndex("person", ["name", "seen"], { name: "wider" })',
  ]);
  expect(await changesFor({ indices: [{ name: "on_view", columns: ["id"] }] })).toEqual([
    'op.createIndex("names", ["id"], { name: "on_view" })',
  ]);
  expect(await changesFor({ query: `${QUERY}6` })).toHaveLength(2);
  await database.query("ALTER TABLE person ALTER name SET DEFAULT 'z'");
  expect(await changesFor()).toEqual(['op.alterColumn("person", "name", { default: null })']);
});

test("deleting a line mends that difference and no other, until none is left", async () => {
  const { database, project, open } = await drifted();
  const migrator = await open();
  const start = await schemaDump(database);
  for (const [index, line] of LINES.entries()) {
    const rest = LINES.slice(index + 1);
    project.write({ [FILE]: rest.join("\n") });
    expect([line, (await migrator.revision({ autogenerate: true })).path]).toEqual([line, expect.any(String)]);
    await migrator.upgrade();
    const { ok, knownDrift } = await migrator.check({ recordDrift: true });
    expect([line, ok, knownDrift.differences]).toEqual([line, true, rest]);
  }
  await migrator.downgrade("old");
  expect(await schemaDump(database)).toEqual(start);
});

test("a recorded difference that has gone is named, and is no failure", async () => {
  const { database, open } = await drifted();
  await database.query("DROP INDEX by_name");
  expect(await (await open()).check()).toMatchObject({
    ok: true,
    warnings: [
      expect.stringMatching(/has gone.*known-drift.txt:\n {2}person: index by_name \(name\), only in the database$/),
    ],
  });
});

test("a step that may need a recorded difference mended names its line", async () => {
  const { open } = await drifted();
  const warningsFor = async (changed) => (await (await open(changed)).check()).warnings;
  expect(await warningsFor({ options: { indices: [{ columns: ["nick"] }] } })).toEqual([
    expect.stringMatching(/delete its line[^\n]*\n {2}person: column nick text, only in the entities$/),
  ]);
  expect(await warningsFor({ columns: { count: "integer" } })).toBeUndefined();
});

test("a recorded column is not offered as an old name", async () => {
  const { open } = await drifted();
  const asked = [];
  const questioner = { isRename: async (pair) => asked.push(pair.from) > 0 };
  const columns = { name: false, title: NAME, count: "integer" };
  const { changes } = await (await open({ columns }, { questioner })).revision({ autogenerate: true });
  expect(asked).toEqual(["person.name"]);
  expect(changes).toEqual([
    'op.renameColumn("person", "name", "title")',
    expect.stringContaining('op.addColumn("person", "count"'),
  ]);
});

test("the lines follow the renames of tables, columns and their enums, and nothing of the drift is mended", async () => {
  const database = await newDatabase();
  const project = newProject(database.url);
  const open = (parent, child, key, state) => {
    const relations = { up: { type: "many-to-one", target: parent, joinColumn: { name: key } } };
    const columns = { [state]: { type: "enum", enum: ["a"] } };
    return project.open({ dataSource: dataSourceOf([table(parent), table(child, columns, { relations })]) });
  };
  const first = await open("p", "c", "up", "state");
  await first.revision({ autogenerate: true });
  await first.upgrade();
  const key = await database.value("SELECT conname FROM pg_constraint WHERE contype = 'f'");
  await database.query(`ALTER TYPE c_state_enum ADD VALUE 'b'; CREATE INDEX by_hand ON c (state);
    ALTER TABLE c ADD old int, DROP CONSTRAINT "${key}", ADD CONSTRAINT cascades FOREIGN KEY (up) REFERENCES p ON DELETE CASCADE`);
  await first.check({ recordDrift: true });
  project.write({ [FILE]: `${project.read(FILE)}# Only in production:\r\nextra: table, only in the database\r\n` });

  const second = await open("parent", "child", "parent", "status");
  const rename = ["p=parent", "c=child", "child.up=child.parent", "child.state=child.status"];
  const { changes, path } = await second.revision({ autogenerate: true, rename });
  expect(changes.filter((call) => !call.startsWith("op.rename"))).toEqual([]);
  rmSync(path);
  // Given up, the revision leaves the drift as it was recorded.
  expect((await first.check()).changes).toEqual([]);
  expect((await second.revision({ autogenerate: true, rename })).changes).toEqual(changes);
  await second.upgrade();
  expect((await second.check()).changes).toEqual([]);
  expect(project.read(FILE).split("\r\n").slice(1, -1)).toEqual([
    "extra: table, only in the database",
    "child: column old, only in the database",
    "child: foreign key cascades (parent) to parent (id) on delete cascade in the database, foreign key (parent) to parent (id) in the entities",
    "child: index by_hand (status), only in the database",
    "child_status_enum: enum value 'b', only in the database",
  ]);
  project.write({ [FILE]: "<<<<<<< HEAD\n" });
  expect((await failure(second.check())).message).toContain("conflict markers");
});

test("a lookup row comes back with the value of a recorded column, and one that has no column is named", async () => {
  const database = await newDatabase();
  await database.query("CREATE TABLE s (id int PRIMARY KEY, old text); INSERT INTO s VALUES (1, 'x'), (2, 'y')");
  const project = newProject(database.url).write({
    "ds.ts": `import { EntitySchema } from "typeorm";
      export const S = new EntitySchema({ name: "s", columns: { id: { type: "int", primary: true }, soon: { type: "text" } } });
      export default { type: "postgres", entities: [S] };`,
    "rows.ts": `import { defineLookup } from "revgraph"; import { S } from "./ds";
      export const rows = defineLookup(S, { one: { id: 1, soon: "z" } });`,
  });
  const migrator = await project.open({ dataSource: project.path("ds.ts"), lookups: project.path("rows.ts") });
  expect(await migrator.check({ recordDrift: true })).toMatchObject({
    changes: [expect.stringContaining("op.delete")],
    warnings: [expect.stringContaining("s.soon are not compared")],
  });
  await migrator.revision({ autogenerate: true });
  await migrator.upgrade();
  await migrator.downgrade("base");
  expect(await database.column("SELECT old FROM s ORDER BY id")).toEqual(["x", "y"]);
});

withRights("a view that binds the present time, and a name with a line end, stay recorded", async () => {
  const database = await serverDatabase();
  await database.query('CREATE TABLE "# a\nb" (); CREATE VIEW recent AS SELECT 1 AS one');
  const project = newProject(database.url);
  const query = (source) =>
    source.createQueryBuilder().select("1", "one").fromDummy().where("now() > :since", { since: new Date() });
  const check = async (options?) =>
    (await project.open({ dataSource: dataSourceOf([view("recent", query)]) })).check(options);
  expect((await check({ recordDrift: true })).knownDrift.differences).toHaveLength(2);
  expect((await check()).changes).toEqual([]);
});

test("nothing is recorded of a database that is behind, or without entities", async () => {
  const project = newProject((await newDatabase()).url).revision("r1", null);
  const migrator = await project.open({ dataSource: dataSourceOf([table("t")]) });
  expect((await migrator.check({ recordDrift: true })).problems).toMatchObject([{ kind: "behind" }]);
  expect(existsSync(project.path(FILE))).toBe(false);
  expect(await failure((await project.open()).check({ recordDrift: true }))).toMatchObject({ code: "settings" });
});
