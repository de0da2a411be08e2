import { inspect } from "node:util";
import { connectTo, eventually, superuserDatabase, withPooler } from "../support/database";
import { freePort } from "../support/free-port.cjs";
import { pooledDatabase } from "../support/pooled";
import { failure, newProject, NO_TRANSACTION, sql } from "../support/project";
import { oneRevision, refusal } from "../support/upgrade";

/** A project whose data source has these options, given as code. */
function withOptions(url, options) {
  return newProject().write({
    "revgraph.config.json": '{ "dataSource": "ds.cjs" }',
    "ds.cjs": `const pg = require("pg"); module.exports = { type: "postgres", url: "${url}", entities: [], ${options} };`,
  });
}
const keep = (expression) =>
  `await op.execute("CREATE TABLE IF NOT EXISTS public.seen (it text)"); await op.execute("INSERT INTO public.seen VALUES ($1)", [${expression}]);`;
const first = (query) => `Object.values((await op.query(${JSON.stringify(query)}))[0])[0]`;

test.each([
  ["parseInt8: true", `typeof ${first("SELECT count(*)")}`, "number"],
  ["parseInt8: true", first("SELECT 9007199254740993"), "9007199254740993"],
  ["parseInt8: false", `typeof ${first("SELECT count(*)")}`, "string"],
  [
    "extra: { types: { getTypeParser: (oid) => (oid === 1700 ? (text) => `<${text}>` : pg.types.getTypeParser(oid)) } }",
    first("SELECT 1.5"),
    "<1.5>",
  ],
  ["extra: { options: '-c work_mem=9MB' }", first("SHOW work_mem"), "9MB"],
  ["applicationName: 'shop'", first("SHOW application_name"), "shop"],
  ["extra: { verify: (client, done) => client.query('SET work_mem = 999', done) }", first("SHOW work_mem"), "999kB"],
  [
    "extra: { Client: class extends pg.Client { constructor(it) { super({ ...it, application_name: 'own' }); } } }",
    first("SHOW application_name"),
    "own",
  ],
  ["extra: { query_timeout: 1, statement_timeout: 1 }", first("SELECT 'slept' FROM pg_sleep(0.05)"), "slept"],
])("the option %s holds in every revision", async (options, expression, expected) => {
  const database = await superuserDatabase();
  await withOptions(database.url, options)
    .revision("a", null, keep(expression))
    .revision("b", "a", keep(expression))
    .json("upgrade");
  expect(await database.column("TABLE seen")).toEqual([expected, expected]);
});

async function runsOnConnect(makeDatabase) {
  const database = await makeDatabase();
  await database.query("CREATE SCHEMA app");
  const up = keep(first("SELECT current_schema() || current_setting('app.tenant')")) + sql("SET app.tenant = 2");
  const project = withOptions(
    database.url,
    "extra: { onConnect: (client) => client.query('SET search_path = app; SET app.tenant = 1') }",
  );
  await project.revision("a", null, up).revision("b", "a", up).json("upgrade");
  expect(await database.column("TABLE seen UNION ALL SELECT id FROM app.revgraph_revisions")).toEqual([
    "app1",
    "app1",
    "a",
    "b",
  ]);
  return database;
}

test("onConnect sets up the session of every revision", () => runsOnConnect(superuserDatabase));

withPooler.test("behind a pooler, what onConnect sets does not stay", async () => {
  const database = await runsOnConnect(pooledDatabase);
  expect(await database.seenByApplication("SELECT current_schema()")).toEqual(["public"]);
});

test("an imported migration gets parseInt8 also under --url, and refuses to run without the data source", async () => {
  const database = await superuserDatabase();
  const project = withOptions(database.url, "parseInt8: true, migrations: ['old/*.cjs']").write({
    "old/1.cjs": `exports.A1700000000000 = class A1700000000000 { async up(q) { await q.query("CREATE TABLE seen AS SELECT $1::text", [typeof (await q.query("SELECT count(*)"))[0].count]); } };`,
  });
  await project.json("import", "typeorm");
  expect((await failure((await project.open({ url: database.url })).upgrade())).code).toBe("settings");
  await project.json("upgrade", "--url", database.url);
  expect(await database.value("TABLE seen")).toBe("number");
});

test.each([
  ["binary", "true"],
  ["replication", "'database'"],
  ["stream", "new (require('node:net').Socket)()"],
])("extra.%s is refused by name", async (name, value) => {
  const result = await withOptions((await superuserDatabase()).url, `extra: { ${name}: ${value} }`).cli("current");
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining(`connection option ${name}`) });
});

test("a hook that would end the run's transaction is refused by name", async () => {
  const options = "extra: { onConnect: (client) => client.query('BEGIN; SET work_mem = 999; COMMIT') }";
  const result = await withOptions((await superuserDatabase()).url, options)
    .revision("a", null)
    .cli("upgrade");
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining("connection option onConnect") });
});

test("a slash in a URL's password shows no part of it", async () => {
  const { status, stderr } = await newProject(`postgres://127.0.0.1:${await freePort()}/hunter2@127.0.0.1/x`).cli(
    "current",
  );
  expect(status).not.toBe(0);
  expect(stderr).toContain("URL");
  expect(stderr).not.toContain("hunter2");
});

test("a cancel takes the same way as the connection", async () => {
  const database = await superuserDatabase();
  const { hostname, port } = new URL(database.url);
  const stream = `() => { const socket = new (require("node:net").Socket)(); const { connect } = socket; socket.connect = () => connect.call(socket, ${port}, "${hostname}"); return socket; }`;
  const project = withOptions(database.url.replace(`:${port}`, `:${await freePort()}`), `extra: { stream: ${stream} }`);
  const { child, done } = project.revision("a", null, sql("SELECT pg_sleep(600)")).launch(["upgrade"]);
  await eventually(() =>
    database.value("SELECT true FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'"),
  );
  child.kill("SIGTERM");
  await done;
  // Only a connection that survived the cancel can have logged it.
  expect(await database.column("SELECT error FROM revgraph_log")).toEqual(["interrupted"]);
});

describe("a password reaches no error, log or journal when it is", () => {
  const ROLE = "ALTER ROLE nobody_at_all";
  test.each([
    ["on the next line", `${ROLE} PASSWORD\n  'hunter2'`],
    ["dollar-quoted", `${ROLE} PASSWORD $x$hunter2$x$`],
    ["escaped", `${ROLE} PASSWORD E'a\\'hunter2'`],
    ["in Unicode escapes", `${ROLE} PASSWORD U&'hunter2'`],
    ["after a comment", `${ROLE} PASSWORD /* new */ 'hunter2'`],
    ["continued", `${ROLE} PASSWORD 'a'\n'hunter2'`],
    ["in double quotes", `${ROLE} PASSWORD "hunter2"`],
    ["not quoted", `${ROLE} PASSWORD hunter2`],
    ["repeated by a syntax error", `${ROLE} PASSWORD = 'hunter2`],
    ["in a block", `DO $$ BEGIN ${ROLE} PASSWORD 'hunter2'; END $$`],
    ["in dynamic SQL", `DO $$ BEGIN EXECUTE '${ROLE} PASSWORD ''hunter2'''; END $$`],
    ["passed to format", `DO $$ BEGIN EXECUTE format('${ROLE} PASSWORD %L', 'hunter2'); END $$`],
    ["in a variable", `DO $$ DECLARE it text := 'hunter2'; BEGIN EXECUTE format('${ROLE} PASSWORD %L', it); END $$`],
    ["after a quote that was not doubled", `${ROLE} PASSWORD 'a'hunter2'`],
    [
      "a password itself",
      `DO $$ DECLARE it text := 'hunter2-Password'; BEGIN EXECUTE format('${ROLE} PASSWORD %L', it); END $$`,
    ],
    ["an option", "CREATE USER MAPPING FOR nobody_at_all SERVER s OPTIONS (\"password\" 'hunter2')"],
    ["in a connection string", "SELECT nope('dbname=x password = ''a hunter2''')"],
    ["in a URL", "SELECT nope('postgres://me:hunter2@localhost/x')"],
  ])("%s", async (_, statement) => {
    const { database, migrator } = await oneRevision(
      "",
      `await op.execute(${JSON.stringify(statement)}).catch(() => {}); ${sql("CREATE TABLE t ()")} await op.queryRunner.query(${JSON.stringify(statement)});`,
      { header: NO_TRANSACTION },
    );
    const error = await failure(migrator.upgrade());
    expect(error.message).toContain("***");
    const stored = await database.query(
      "SELECT error AS text FROM revgraph_log UNION ALL SELECT summary || encode(decode(substr(data, 3), 'base64'), 'escape') FROM revgraph_steps",
    );
    expect(inspect([error, stored], { depth: 10 })).not.toContain("hunter2");
  });

  test("in the query of a session that holds a lock", async () => {
    const { database, migrator, project } = await oneRevision("CREATE TABLE t (password text)", sql("DROP TABLE t"), {
      makeDatabase: superuserDatabase,
      settings: { lockTimeout: 500, lockRetries: 0 },
    });
    const other = await connectTo(database.url);
    await other.query(`BEGIN; UPDATE t SET password = $$hunter2${"x".repeat(200)}$$`);
    const { message } = await failure(migrator.upgrade().finally(() => other.end()));
    expect(message).toContain("UPDATE t SET password");
    expect(message + inspect(project.events)).not.toContain("hunter2");
  });
});

test("a block that mentions a password keeps the message that it raises", async () => {
  const block = "DO $$ BEGIN RAISE EXCEPTION 'run the import first'; UPDATE users SET password_hash = NULL; END $$";
  expect(await refusal("", sql(block))).toContain("op.execute: run the import first");
});

test("a record that is another project's is answered with stateSchema", async () => {
  const { database, migrator } = await oneRevision("", "");
  await migrator.upgrade();
  expect((await failure((await newProject(database.url).open()).upgrade())).message).toContain("stateSchema");
});
