import { readdirSync } from "node:fs";
import { databaseAt, serverUrl } from "../support/database";
import { failure, newProject, NO_TRANSACTION, sql } from "../support/project";

const TRUNK = sql(`CREATE TABLE users (id serial PRIMARY KEY, name text, at timestamptz DEFAULT clock_timestamp());
  CREATE TABLE kinds (id int PRIMARY KEY, name text); INSERT INTO kinds VALUES (1, 'one'); CREATE FUNCTION g() RETURNS int RETURN 1;
  INSERT INTO users (name) VALUES ('p'), ('q'); CREATE TABLE settings (owner int REFERENCES users); INSERT INTO settings VALUES (NULL)`);

/** Each branch has a harmless revision before and after the one that matters, which the report has to pick out. */
function forked(...branches) {
  const project = newProject().revision("trunk", null, TRUNK);
  branches.forEach((code, index) => {
    const name = "abc"[index];
    project
      .revision(`${name}1`, "trunk", sql(`CREATE TABLE ${name}1 ()`))
      .revision(`${name}2`, `${name}1`, code)
      .revision(`${name}3`, `${name}2`, sql(`CREATE TABLE ${name}3 ()`));
  });
  return project;
}
const merge = async (project) => (await project.open({ scratchUrl: serverUrl })).merge();

const add = (name, type = "text") => [
  `await op.addColumn("users", "${name}", { type: "${type}" });`,
  sql(`ALTER TABLE users ADD ${name} ${type}`),
];
const create = ['await op.createTable("teams", { columns: {} });', sql("CREATE TABLE teams ()")];
const index = ['await op.createIndex("users", ["name"]);', sql("CREATE INDEX ON users (name)")];
const setDefault = (value) => [
  `await op.alterColumn("users", "name", { default: "${value}" });`,
  sql(`ALTER TABLE users ALTER name SET DEFAULT '${value}'`),
];
const retype = (type) => [
  `await op.alterColumn("users", "name", { type: "${type}" });`,
  sql(`ALTER TABLE users ALTER name TYPE ${type}`),
];
const insertKind = (id, name) => [
  `await op.bulkInsert("kinds", [{ id: ${id}, name: "${name}" }]);`,
  sql(`INSERT INTO kinds VALUES (${id}, '${name}')`),
];
const renameKind = (name) => [
  `await op.update("kinds", { set: { name: "${name}" }, where: { id: 1 } });`,
  sql(`UPDATE kinds SET name = '${name}'`),
];
const insertUser = (name) => [
  `await op.bulkInsert("users", [{ name: "${name}" }]);`,
  sql(`INSERT INTO users (name) VALUES ('${name}')`),
];
const both = (text) => [sql(text), sql(text)];
const defineFunction = (value) => both(`CREATE OR REPLACE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT ${value}'`);
const pointAt = (id) => [
  `await op.update("settings", { set: { owner: ${id} } });`,
  sql(`UPDATE settings SET owner = ${id}`),
];
const insertOwner = (name) =>
  both(`WITH made AS (INSERT INTO users (name) VALUES ('${name}') RETURNING id) INSERT INTO settings TABLE made`);

describe.each([
  ["as ops", 0],
  ["as raw SQL", 1],
])("%s", (_, form) => {
  test.each([
    ["two columns, whose order does not count", add("city"), add("age", "integer")],
    ["two lookup rows", insertKind(2, "two"), insertKind(3, "three")],
    ["two rows that refer to generated ids", insertOwner("x"), insertOwner("y")],
    ["two rows with generated ids and times", insertUser("x"), insertUser("y")],
  ])("accepts %s", async (_, a, b) => {
    const project = forked(a[form], b[form]);
    const { revision, parents } = await merge(project);
    expect(parents).toEqual(["a3", "b3"]);
    expect((await (await project.open()).heads()).heads).toEqual([revision]);
  });

  test.each([
    ["the same column twice", add("city"), add("city"), '"city"'],
    ["the same table twice", create, create, '"teams"'],
    [
      "a drop against a use",
      ['await op.dropColumn("users", "name");', sql("ALTER TABLE users DROP name")],
      index,
      "revgraph rebase a1 --onto b3",
    ],
    [
      "a rename against a use",
      index,
      ['await op.renameColumn("users", "name", "title");', sql("ALTER TABLE users RENAME name TO title")],
      "revgraph rebase b1 --onto a3",
    ],
    ["two defaults", setDefault("x"), setDefault("y"), "column users.name"],
    ["two types", retype("varchar(5)"), retype("varchar(9)"), "column users.name"],
    ["the same lookup key", insertKind(2, "two"), insertKind(2, "deux"), "kinds_pkey"],
    ["two values for one lookup row", renameKind("x"), renameKind("y"), "the rows of kinds"],
    ["two targets for one foreign key", pointAt(1), pointAt(2), "the rows of settings"],
    [
      "a grant against a revoke",
      both("GRANT EXECUTE ON FUNCTION g TO PUBLIC"),
      both("REVOKE EXECUTE ON FUNCTION g FROM PUBLIC"),
      "function g()",
    ],
    ["two bodies for one function", defineFunction(1), defineFunction(2), "function f()"],
  ])("refuses %s", async (_, a, b, object) => {
    const project = forked(a[form], b[form]);
    const error = await failure(merge(project));
    expect(error).toMatchObject({ code: "conflict", exitStatus: 3 });
    for (const part of ["a2 (about a2)", "b2 (about b2)", object]) expect(error.message).toContain(part);
    expect(readdirSync(project.path("migrations"))).toHaveLength(7);
  });

  test("finds the one bad pair of three", async () => {
    const { message } = await failure(merge(forked(setDefault("x")[form], add("city")[form], setDefault("y")[form])));
    expect(message).toContain("revisions a2 (about a2) and c2 (about c2)");
    expect(message).not.toContain("b2");
  });
});

test("a branch without a transaction is run too", async () => {
  const project = forked(add("city")[0], "");
  project.revision("b2", "b1", sql("CREATE INDEX CONCURRENTLY ON users (name)"), "", NO_TRANSACTION);
  expect((await merge(project)).verified).toBe(true);
});

test("on the embedded database, a conflict exits with 3 and --no-verify skips the proof", async () => {
  const project = forked(add("city")[0], add("city")[1]);
  expect(await project.cli("merge")).toMatchObject({
    status: 3,
    stderr: expect.stringContaining("Neither order runs"),
  });
  expect(await project.json("merge", "--no-verify", "--rev-id", "m")).toMatchObject({ revision: "m", verified: false });
});

test("an extension that the scratch database lacks is neither a conflict nor a pass", async () => {
  const { status, stdout } = await forked('await op.createExtension("no_such_thing");', "").cli("merge", "--json");
  expect(status).toBe(1);
  expect(JSON.parse(stdout).error).toEqual({
    code: "scratch",
    message: expect.stringMatching(/no_such_thing[^]*--scratch-url/),
  });
});

test("a scratch database on a server is removed after a failure", async () => {
  const project = forked(add("city")[0], add("city")[0]);
  await failure(merge(project));
  const [name] = /revgraph_scratch_\w+/.exec(project.events.find(({ type }) => type === "connected").place);
  expect(await databaseAt(serverUrl).column("SELECT datname FROM pg_database")).not.toContain(name);
});

test.each([
  [[], "there is nothing to merge"],
  [["trunk", "a2"], "already comes before"],
])("merging %j is refused", async (names, message) => {
  expect(await failure((await forked("").open()).merge(names))).toMatchObject({
    code: "usage",
    message: expect.stringContaining(message),
  });
});
