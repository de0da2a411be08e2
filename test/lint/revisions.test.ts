import { serverDatabase, serverUrl, superuserDatabase } from "../support/database";
import { failure, newProject, NO_TRANSACTION, ONLINE, sql } from "../support/project";

const TABLES = sql(`CREATE TYPE mood AS ENUM ('calm');
  CREATE TABLE users (id int PRIMARY KEY, name varchar(50), age int, mood mood);
  CREATE TABLE orders (id int PRIMARY KEY, user_id int, note text); CREATE TABLE bare (id int)`);
/** In a revision of the tests, the first line of `upgrade`. */
const FIRST = 6;

const start = (url?) => newProject(url).revision("r1", null, TABLES);
const lint = async (project, ...args) => (await project.open({ scratchUrl: serverUrl })).lint(...args);
const lines = (...calls) => calls.join("\n");
const summary = (problems) => problems.map(({ kind, table, line }) => `${line - FIRST}: ${kind} ${table}`);

test("gives each op's finding its line and a remedy, and passes the harmless ones", async () => {
  const project = start().revision(
    "r2",
    "r1",
    lines(
      'await op.addColumn("users", "nick", { type: "text" });',
      'await op.alterColumn("users", "name", { type: "varchar(80)" });',
      'await op.update("users", { set: { nick: "root" }, where: { id: 1 } });',
      'await op.delete("users", { where: { id: 2 } });',
      'await op.backfill("users", { read: ["name"] }, ({ name }) => ({ nick: name }));',
      'await op.alterColumn("users", "age", { type: "smallint" });',
      'await op.addForeignKey("orders", ["user_id"], { references: "users" });',
      'await op.dropColumn("orders", "note");',
      'await op.alterColumn("users", "name", { generated: "id::text" });',
      'await op.createTable("tags", { columns: { id: { type: "integer" } } }); await op.createIndex("tags", ["id"]);',
    ),
  );
  const { ok, problems, linted } = await lint(project, "r2");
  expect({ ok, linted }).toEqual({ ok: false, linted: ["r2"] });
  expect(summary(problems)).toEqual([
    "4: blocks-writes users",
    "5: rewrites-table users",
    "6: blocks-writes orders",
    "6: blocks-writes users",
    "7: loses-data orders",
    "8: loses-data users",
    "8: rewrites-table users",
  ]);
  expect(problems[0]).toMatchObject({
    revision: "r2",
    path: project.path("migrations/r2.ts"),
    message: `scans users while writes to it are blocked, by the lock from line ${FIRST}`,
    remedy: expect.stringContaining("a revision of its own"),
  });
  expect(problems[1].remedy).toContain("export const online = true");
  expect(await lint(project, "r1:r2")).toEqual({ ok: true, problems: [], waived: [], linted: ["r1", "r2"] });
});

test("does not advise the online header for a step that has no online form", async () => {
  const translate = '{ parent: "users", by: { user_id: "id" }, take: "name" }';
  const project = start()
    .revision("r2", "r1", sql("CREATE TABLE heir () INHERITS (bare)"))
    .revision("r3", "r2", `await op.alterColumn("orders", "user_id", { type: "text", translate: ${translate} });`)
    .revision("r4", "r3", 'await op.alterColumn("bare", "id", { type: "bigint", mayBlock: true });', "", ONLINE);
  const { problems } = await lint(project, "r3:");
  expect(new Set(problems.map(({ revision }) => revision))).toEqual(new Set(["r3", "r4"]));
  expect(problems.filter(({ remedy }) => remedy.includes("online"))).toEqual([]);
});

test("an online revision may look for the highest key after a copy, and is not advised its own header", async () => {
  const project = start()
    .revision("r2", "r1", sql("CREATE TABLE items (id serial PRIMARY KEY, n int)"))
    .revision(
      "r3",
      "r2",
      lines(
        'await op.alterColumn("items", "n", { type: "bigint" });',
        'await op.alterColumn("items", "id", { serial: false, identity: "by default" });',
        sql("CREATE INDEX ON items (n)"),
      ),
      "",
      ONLINE,
    );
  const { problems, warnings = [] } = await lint(project, "r3");
  expect(summary(problems)).toEqual(["2: blocks-writes items"]);
  expect(problems[0].remedy).toBe("Use CREATE INDEX CONCURRENTLY, or op.createIndex.");
  expect(warnings).toEqual([]);
});

test("the check of a foreign key is a scan only where no index serves it", async () => {
  const remove = (name) =>
    lines('await op.execute("LOCK users");', `await op.delete("roles", { where: { name: "${name}" } });`);
  const project = start()
    .revision(
      "r2",
      "r1",
      sql(`CREATE TABLE roles (name text PRIMARY KEY); INSERT INTO roles VALUES ('a'), ('b');
      ALTER TABLE users ADD role text REFERENCES roles; CREATE INDEX by_role ON users (role)`),
    )
    .revision("r3", "r2", remove("a"))
    .revision("r4", "r3", sql("DROP INDEX by_role"))
    .revision("r5", "r4", remove("b"));
  expect((await lint(project, "r3:")).problems).toMatchObject([
    { revision: "r5", kind: "blocks-writes", table: "users" },
  ]);
});

test("finds values that a conversion throws away", async () => {
  const project = start()
    .revision(
      "r2",
      "r1",
      lines(
        'await op.alterColumn("orders", "note", { type: "uuid", using: "NULL" });',
        'await op.alterColumn("orders", "user_id", { type: "text", using: "user_id::text" });',
      ),
      "",
      ONLINE,
    )
    .revision("r3", "r2", 'await op.alterEnum("mood", { values: ["glad"], map: { calm: null } });')
    .revision("r4", "r3", 'await op.alterEnum("mood", { values: ["calm"], map: { glad: "calm" } });');
  const { problems } = await lint(project, "r2:");
  expect(problems.filter(({ kind }) => kind === "loses-data").map((it) => `${it.revision} ${it.message}`)).toEqual([
    "r2 replaces the values of orders.note",
    "r3 turns values of mood into NULL in users",
  ]);
});

test("says that a required column with no default fails", async () => {
  const project = start()
    .revision("r2", "r1", 'await op.addColumn("users", "a", { type: "int", nullable: false });')
    .revision("r3", "r2", sql("ALTER TABLE users ADD b int NOT NULL"));
  const fails = { remedy: expect.stringContaining("It fails if the table has any row") };
  expect((await lint(project, "r2:")).problems).toMatchObject([fails, fails]);
});

test("falls back on the syntax tree, or warns, where no plan shows what is deleted", async () => {
  const project = start().revision(
    "r2",
    "r1",
    lines(
      sql("DO $$ BEGIN SET LOCAL client_min_messages = warning; DELETE FROM orders; END $$"),
      sql("DO $$ DECLARE n int := (SELECT max(id) FROM users); BEGIN DELETE FROM users WHERE id < n; END $$"),
      'await op.execute("DELETE FROM users WHERE id <> ALL ($1)", [Array.from({ length: 50_000 }, (_, n) => n)]);',
      sql("DO $$ BEGIN CREATE INDEX ON orders (note); END $$"),
    ),
  );
  const { problems, warnings } = await lint(project, "r2");
  expect(summary(problems)).toEqual(["2: loses-data users", "3: blocks-writes orders"]);
  expect(warnings).toEqual(
    [6, 7].map((line) => expect.stringContaining(`r2.ts:${line} writes to a table with no plan`)),
  );
});

test("a waiver stays within its block, is named in the output, and draws a warning if it matches nothing", async () => {
  const allow = (kind) => `// revgraph-allow ${kind}: it is small`;
  const drop = 'await op.dropTable("bare");';
  const project = start().revision("r2", "r1", lines("if (op.args.x) {", "void 0;", allow("loses-data"), "}", drop));
  expect((await failure(lint(project, "r2"))).message).toContain("r2.ts:8: the waiver stands above no statement");
  project.revision(
    "r2",
    "r1",
    lines(allow("loses-data"), drop, allow("blocks-writes"), "void 0;", allow("breaks-deployed-code"), "void 0;"),
  );
  const { stdout, stderr, status } = await project.launch(["lint", "r2", "--scratch-url", serverUrl]).done;
  expect(stdout).toMatch(/Waived loses-data: r2 drops the table bare, at .*r2.ts:7 \(it is small\)/);
  expect(stderr.match(/r2.ts:\d+: the waiver matches no finding/g)).toEqual([expect.stringContaining(":8:")]);
  expect(status).toBe(0);
});

test("sees that an update to a new enum value rebuilds the enum, though no row is there", async () => {
  const project = start().revision(
    "r2",
    "r1",
    lines(
      'await op.addEnumValue("mood", "glad");',
      'await op.update("users", { set: { age: () => "1" }, where: { id: 1 } });',
      'await op.update("users", { set: { mood: "glad" }, where: { id: 1 } });',
    ),
  );
  expect(summary((await lint(project, "r2")).problems)).toEqual(["0: rewrites-table users"]);
});

test("follows the order within a block, savepoints, transactions of the revision's own and a rebuilt enum", async () => {
  const project = start()
    .revision(
      "r2",
      "r1",
      lines(
        sql("SET TRANSACTION ISOLATION LEVEL SERIALIZABLE"),
        sql("DO $$ BEGIN UPDATE users SET age = 1; ALTER TABLE users ADD a int; END $$"),
        sql("SAVEPOINT s; LOCK orders"),
        'await op.execute("SELECT nope").catch(() => op.execute("ROLLBACK TO s"));',
        sql("UPDATE orders SET note = ''"),
      ),
    )
    .revision(
      "r3",
      "r2",
      lines(
        sql("BEGIN; ALTER TABLE users ADD b int; UPDATE users SET b = 1; COMMIT"),
        sql("UPDATE users SET b = 2"),
        sql("DO $$ BEGIN COMMIT; CREATE INDEX ON orders (note); END $$"),
      ),
      "",
      NO_TRANSACTION,
    )
    .revision("r4", "r3", lines('await op.addEnumValue("mood", "glad");', sql("SELECT 'glad'::mood")))
    .revision(
      "r5",
      "r4",
      lines(sql("ALTER TABLE bare ALTER id TYPE bigint"), sql("TRUNCATE bare"), sql("CREATE INDEX ON bare (id)")),
    );
  const { problems, warnings } = await lint(project, "r2:");
  expect(problems.map((it) => `${it.revision} ${summary([it])}`)).toEqual([
    "r2 4: blocks-writes users",
    "r3 0: blocks-writes users",
    "r3 2: blocks-writes orders",
    "r4 0: rewrites-table users",
    "r5 0: rewrites-table bare",
    "r5 1: loses-data bare",
  ]);
  expect(warnings).toEqual([expect.stringMatching(/r3.ts:8 commits by itself/)]);
});

test("takes the database's pending revisions, with each table's size under the name that it has there", async () => {
  const database = await serverDatabase();
  const project = start(database.url);
  await (await project.open()).upgrade();
  await database.query(
    "ALTER TABLE users SET (autovacuum_enabled = off); INSERT INTO users SELECT generate_series(1, 2000); ANALYZE users",
  );
  expect(await lint(project)).toMatchObject({ ok: true, linted: [] });
  project
    .revision("r2", "r1", 'await op.renameTable("users", "people");')
    .revision("r3", "r2", 'if (op.args.index) await op.createIndex("people", ["name"]);');
  const { problems, linted } = await lint(project, { args: { index: "yes" } });
  expect(linted).toEqual(["r2", "r3"]);
  expect((await lint(project, "current:r2")).linted).toEqual(["r2"]);
  const bytes = Number(await database.value("SELECT pg_total_relation_size('users')"));
  expect(problems).toMatchObject([{ revision: "r3", table: "people", size: { rows: 2000, bytes } }]);
  expect(await database.value("SELECT to_regclass('people')")).toBeNull();
});

test("a waiver covers its own call and kinds, needs a reason, and is no edit", async () => {
  const project = start((await serverDatabase()).url);
  const second = (above, behind = "") =>
    project.revision(
      "r2",
      "r1",
      lines(
        above,
        'await op.execute(\n"CREATE INDEX ON users (age); ALTER TABLE users DROP name");',
        `await op.createIndex("users", ["mood"]); ${behind}`,
        'await op.createIndex("users", ["id"]);',
      ),
    );
  await (await second("").open()).upgrade();
  second("// revgraph-allow blocks-writes: it has 12 rows", "/* revgraph-allow loses-data, blocks-writes: so: no */");
  const { problems, waived } = await lint(project, "r2");
  expect(summary(problems)).toEqual(["1: loses-data users", "4: blocks-writes users"]);
  expect(waived.map(({ reason }) => reason)).toEqual(["it has 12 rows", "so: no"]);
  expect(await (await project.open()).accept()).toEqual({ accepted: [] });

  for (const [comment, problem] of [
    ["// revgraph-allow blocks-writes", "gives no reason"],
    ["// revgraph-allow: it is small", "names no kind"],
    ["// revgraph-allow locks: it is small", 'names "locks"'],
  ])
    expect(await failure(lint(second(comment), "r2"))).toMatchObject({
      code: "revision-file",
      message: expect.stringContaining(`r2.ts:${FIRST}: the waiver ${problem}`),
    });
});

test("judges an imported TypeORM migration in its own file, where it can be waived too", async () => {
  const migration = (name, body) => `import { TableIndex, type QueryRunner } from "typeorm";
export class ${name} {
  async up(runner: QueryRunner) {
    ${body}
  }
}`;
  const project = newProject().write({
    "revgraph.config.json": '{ "dataSource": "data-source.ts" }',
    "data-source.ts": `import { DataSource } from "typeorm";
export default new DataSource({ type: "postgres", entities: [], migrations: ["old/*.ts"] });`,
    "old/1.ts": migration("A1700000000001", 'await runner.query("CREATE TABLE users (id int, name text, age int)");'),
    "old/2.ts": migration(
      "B1700000000002",
      lines(
        'await runner.createIndex("users", new TableIndex({ columnNames: ["id"] }));',
        "// revgraph-allow loses-data: nobody filled it in",
        'await runner.dropColumn("users", "age");',
        'await runner.query("DELETE FROM migrations WHERE name = $1", ["none"]);',
        'await runner.manager.createQueryBuilder().delete().from("users").execute();',
      ),
    ),
  });
  const migrator = await project.open({ config: project.path("revgraph.config.json"), scratchUrl: serverUrl });
  await migrator.importTypeorm();
  const { problems, waived } = await migrator.lint("head");
  const path = project.path("old/2.ts");
  expect(problems).toMatchObject([
    { kind: "blocks-writes", path, line: 4 },
    { kind: "loses-data", path, line: 8 },
    { kind: "blocks-writes", path, line: 8 },
  ]);
  expect(waived).toMatchObject([{ kind: "loses-data", path, line: 6, reason: "nobody filled it in" }]);
});

test("needs no superuser on the scratch server", async () => {
  const admin = await superuserDatabase();
  const role = `${admin.name}_role`;
  await admin.query(`CREATE ROLE ${role} LOGIN CREATEDB PASSWORD 'lint'`);
  try {
    const scratchUrl = String(Object.assign(new URL(serverUrl), { username: role, password: "lint" }));
    const block = (where) => sql(`DO $$ BEGIN LOCK users; UPDATE users SET age = 1 WHERE ${where}; END $$`);
    const project = start().revision("r2", "r1", lines(block("id = 1"), block("id > 1")));
    const { problems } = await (await project.open({ scratchUrl })).lint("r2");
    expect(summary(problems)).toEqual(["1: blocks-writes users"]);
  } finally {
    await admin.query(`DROP ROLE ${role}`);
  }
});

test("says what to do when it has nothing to lint, or a revision fails", async () => {
  const project = start().revision("r2", "r1", sql("SELECT nope"));
  expect((await failure(lint(project))).message).toContain("revgraph lint --since");
  expect(await failure(lint(project, "nope"))).toMatchObject({ code: "unknown" });
  expect(await failure(lint(project, "r2", { sinse: "main" }))).toMatchObject({ code: "usage" });
  expect(await failure(lint(project, "r2"))).toMatchObject({
    code: "revision-failed",
    message: expect.stringMatching(/column "nope" does not exist\n.*r2.ts:6/),
  });
});

test("on GitHub the command marks the line, and no name can pass for a command", async () => {
  const name = '"a,b: 5%\n::error::x"';
  const project = newProject()
    .revision("r1", null, sql(`CREATE TABLE ${name} (id int)`))
    .revision("r2", "r1", sql(`TRUNCATE ${name}`));
  const env = { GITHUB_ACTIONS: "true", GITHUB_WORKSPACE: project.folder };
  const [text, json] = await Promise.all([
    project.launch(["lint", "r2"], { env }).done,
    project.launch(["lint", "r2", "--json", "--scratch-url", serverUrl], { env }).done,
  ]);
  const commands = (output) => output.split("\n").filter((line) => line.trim().startsWith("::"));
  expect(commands(text.stdout)).toEqual([
    expect.stringContaining(
      "::error file=migrations/r2.ts,line=6,title=loses-data%3A a%2Cb%3A 5%25%0A%3A%3Aerror%3A%3Ax::removes every row of a,b: 5%25%0A",
    ),
  ]);
  expect(text.stdout).toContain("Linted 1 revision: 1 problem.");
  expect(commands(json.stderr)).toEqual(commands(text.stdout));
  expect(JSON.parse(json.stdout)).toMatchObject({ ok: false, problems: [{ revision: "r2", kind: "loses-data" }] });
  expect([text.status, json.status]).toEqual([3, 3]);
});
