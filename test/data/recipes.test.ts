import { readFileSync } from "node:fs";
import { join } from "node:path";
import { newDatabase } from "../support/database";
import { failure, newProject, ROOT, typeCheck } from "../support/project";
import { rowDump, schemaDump } from "../support/schema-dump";

const sections = new Map(
  readFileSync(join(ROOT, "docs/data.md"), "utf8")
    .split(/^## /m)
    .slice(1)
    .map((section) => [section.split("\n")[0], [...section.matchAll(/```ts\n([^]*?)```/g)].map(([, code]) => code)]),
);
const withHeader = (code) =>
  `import type { Operations } from "revgraph";\nexport const revision = "recipe";\nexport const downRevision = null;\n${code}`;

const PLAYERS =
  "CREATE TABLE players (id int PRIMARY KEY, team text NOT NULL); INSERT INTO players VALUES (1, 'Reds'), (2, 'Blues'), (3, 'Reds')";
const USERS =
  "CREATE TABLE users (id serial PRIMARY KEY, name text NOT NULL, city text); INSERT INTO users (name) VALUES ('First Last'), ('Mononym'), ('A B C')";
const PAGES = `CREATE TABLE pages (id int PRIMARY KEY, html text);
  INSERT INTO pages SELECT n, format('<p><time datetime="2020-01-0%sT10:00:00Z">then</time>', n) FROM generate_series(1, 3) n`;
const TASKS =
  "CREATE TABLE tasks (id serial PRIMARY KEY, list text, position int); INSERT INTO tasks (list, position) VALUES ('a', 4)";
const TEAMS = [
  "SELECT name FROM players JOIN teams ON teams.id = team_id ORDER BY players.id",
  ["Reds", "Blues", "Reds"],
];
const DAYS = ["SELECT extract(day FROM published_at AT TIME ZONE 'UTC')::int FROM pages ORDER BY id", [1, 2, 3]];

const RECIPES = {
  "Move a column into its own table": [PLAYERS, ...TEAMS],
  "The same with entities": [PLAYERS, ...TEAMS],
  "Split a column in two": [
    USERS,
    "SELECT ARRAY[first_name, last_name] FROM users ORDER BY id",
    [
      ["First", "Last"],
      ["Mononym", null],
      ["A", "B C"],
    ],
  ],
  "Give each parent a child row": [
    USERS,
    "SELECT user_id || display_name FROM profiles ORDER BY id",
    ["1First Last", "2Mononym", "3A B C"],
  ],
  "Fill a column by parsing another": [PAGES, ...DAYS],
  "The same with automap": [PAGES, ...DAYS],
  "Create a table with its rows": [
    USERS,
    "INSERT INTO roles (name) VALUES ('new'); SELECT id || name || rights::text FROM roles ORDER BY id",
    ["1admin{read,write}", "2guest{}", "3new{}"],
  ],
  "Create related tables from entities": [
    USERS,
    'SELECT g.name || r.name FROM groups g JOIN group_rights ON "groupsId" = g.id JOIN rights r ON r.id = "rightsId" ORDER BY 1',
    ["editorsread", "editorswrite", "readersread"],
  ],
  "A default that depends on other rows": [
    TASKS,
    "INSERT INTO tasks (list) VALUES ('a'), ('b'); DELETE FROM tasks WHERE id > 1 RETURNING position",
    [5, 1],
  ],
  "An index added by hand": [
    USERS,
    "SELECT indexname FROM pg_indexes WHERE indexname LIKE '%idx' AND tablename = 'users' ORDER BY 1",
    ["city_idx", "users_lower_name_idx"],
  ],
  "Optional data, and a development seed": [USERS, "SELECT code FROM countries", []],
};

const written = [];

async function prepare(title, files = {}) {
  const database = await newDatabase();
  await database.query(RECIPES[title][0]);
  return {
    database,
    project: newProject(database.url).write({ "migrations/recipe.ts": withHeader(sections.get(title)[0]), ...files }),
  };
}

const dump = async (database) => [await schemaDump(database), await rowDump(database)];
const entity = (name, table, columns) =>
  `import { Column, Entity, PrimaryGeneratedColumn } from "typeorm";\n@Entity("${table}") export class ${name} { @PrimaryGeneratedColumn() id!: number; ${columns} }`;
const dataSource = (name, file) =>
  `import { ${name} } from "./${file}";\nexport default { type: "postgres", entities: [${name}] };`;
const USER_FILES = {
  "src/user.ts": entity(
    "User",
    "users",
    '@Column("text") name!: string; @Column("text", { nullable: true }) city!: string;',
  ),
  "src/data-source.ts": dataSource("User", "user"),
};

test("every section of the page is tested", () => {
  expect([...sections.keys()].sort()).toEqual([...Object.keys(RECIPES), "Declare lookup rows"].sort());
});

test.each(Object.keys(RECIPES))("%s: fails whole, goes up, goes down", async (title) => {
  const { database, project } = await prepare(title);
  const before = await dump(database);
  const text = project.read("migrations/recipe.ts");
  const migrator = await project.open();

  // By then every step has run, so all of them have to be undone.
  project.write({
    "migrations/recipe.ts": text.replace("}\n\nexport async function downgrade", 'throw new Error("halfway");\n$&'),
  });
  expect((await failure(migrator.upgrade())).message).toContain("halfway");
  expect(await dump(database)).toEqual(before);

  project.write({ "migrations/recipe.ts": text });
  expect(await migrator.upgrade()).toEqual({ ran: ["recipe"], current: ["recipe"] });
  const [, query, expected] = RECIPES[title];
  expect(await database.column(query)).toEqual(expected);
  await migrator.downgrade("base");
  expect(await dump(database)).toEqual(before);
  written.push(project.path("migrations/recipe.ts"));
});

test("the next autogenerate leaves the trigger alone", async () => {
  const { project } = await prepare("A default that depends on other rows", {
    "task.ts": entity(
      "Task",
      "tasks",
      '@Column("text", { nullable: true }) list!: string; @Column("int", { nullable: true }) position!: number;',
    ),
    "data-source.ts": dataSource("Task", "task"),
  });
  const migrator = await project.open({ dataSource: project.path("data-source.ts") });
  await migrator.upgrade();
  expect((await migrator.revision({ autogenerate: true })).path).toBeNull();
});

test("later autogenerates keep the indexes, with the line that revgraph prints", async () => {
  const { project } = await prepare("An index added by hand", USER_FILES);
  const plain = await project.open({ dataSource: project.path("src/data-source.ts") });
  await plain.upgrade();
  expect(await plain.check()).toMatchObject({
    changes: ['op.dropIndex("city_idx")'],
    warnings: [expect.stringContaining('ignore: ["index:city_idx"]')],
  });

  project.write({ "revgraph.config.ts": sections.get("An index added by hand")[1] });
  expect(
    (await (await project.open({ config: project.path("revgraph.config.ts") })).revision({ autogenerate: true })).path,
  ).toBeNull();
});

test("-x loads the optional data, and the seed runs only at the heads, whole or not at all", async () => {
  const title = "Optional data, and a development seed";
  const seed = sections.get(title)[1];
  const { project, database } = await prepare(title, {
    ...USER_FILES,
    "src/seed.ts": seed.replace(/\}\n$/, 'throw new Error("halfway"); }'),
    "revgraph.config.json": '{ "dataSource": "src/data-source.ts", "seed": "src/seed.ts" }',
  });
  expect(await project.cli("seed")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("the database is behind"),
  });
  await project.json("upgrade", "-x", "data=true");
  expect(await database.column("SELECT code FROM countries")).toEqual(["KE", "PT"]);

  expect(await project.cli("seed")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/halfway\n {2}at src\/seed.ts:6/),
  });
  await project.write({ "src/seed.ts": seed }).json("seed");
  expect(await database.column("SELECT name FROM users WHERE city = 'Lisbon'")).toEqual(["Sample One", "Sample Two"]);
  written.push(project.path("src/seed.ts"));
});

test("Declare lookup rows", async () => {
  const [first, second, generated] = sections.get("Declare lookup rows");
  const database = await newDatabase();
  const project = newProject(database.url).write({
    "relationship-status.ts": entity("RelationshipStatus", "relationship_status", '@Column("text") name!: string;'),
    "data-source.ts": dataSource("RelationshipStatus", "relationship-status"),
  });
  const open = (lookups) =>
    project
      .write({ "lookups.ts": lookups })
      .open({ dataSource: project.path("data-source.ts"), lookups: project.path("lookups.ts") });
  const names = () => database.column("SELECT id || name FROM relationship_status ORDER BY id");

  let migrator = await open(first);
  await migrator.revision({ autogenerate: true });
  await migrator.upgrade();
  migrator = await open(second);
  expect((await migrator.check()).ok).toBe(false);
  const { path } = await migrator.revision({ autogenerate: true });
  const text = project.read(path);
  expect(text).toContain(generated);

  project.write({ [path]: text.replace("// Loses data", 'throw new Error("halfway");\n//') });
  await failure(migrator.upgrade());
  expect(await names()).toEqual(["1single", "2married", "3complicated"]);
  project.write({ [path]: text });
  await migrator.upgrade();
  expect(await names()).toEqual(["1single", "2married or partnered", "4widowed"]);
  expect((await migrator.check()).ok).toBe(true);
  await migrator.downgrade("-1");
  expect(await names()).toEqual(["1single", "2married", "3complicated"]);
  project.write({ "use.ts": 'import { Statuses } from "./lookups";\nexport const id: 2 = Statuses.married.id;' });
  written.push(project.path("use.ts"));
});

test("the recipes type-check", async () => {
  expect(written).toHaveLength(Object.keys(RECIPES).length + 2);
  expect(await typeCheck(written)).toEqual({ status: 0, stdout: "" });
});
