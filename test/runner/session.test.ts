import { embeddedDatabase, serverUrl, superuserDatabase, withPooler } from "../support/database";
import { pooledDatabase } from "../support/pooled";
import { failure, newProject, NO_TRANSACTION, sql } from "../support/project";
import { oneRevision, upgraded } from "../support/upgrade";

const SESSION = `SELECT concat_ws('|', session_user, current_user, current_schema(), current_setting('work_mem'), current_setting('lock_timeout'),
  nullif(current_setting('app.tenant', true), ''), (SELECT count(*) FROM pg_class WHERE relnamespace = pg_my_temp_schema()),
  (SELECT count(*) FROM pg_prepared_statements), (SELECT count(*) FROM pg_cursors WHERE name = 'kept'),
  (SELECT count(*) FROM pg_listening_channels()), (SELECT count(*) FROM pg_locks WHERE objid = 42 AND pid = pg_backend_pid()))`;
const NOTE_SESSION = sql(`INSERT INTO public.seen ${SESSION}`);
const SETUP = `CREATE SCHEMA acme; CREATE TABLE seen (session text); GRANT ALL ON seen TO PUBLIC;
  CREATE FUNCTION meddle() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
    CREATE TEMP TABLE leftover (); PERFORM pg_advisory_lock(42), set_config('app.' || 'tenant', 'acme', false);
    SET search_path = acme; SET work_mem = '9MB'; SET lock_timeout = '1h';
  END $$`;
const MEDDLE = [
  "SELECT meddle()",
  "PREPARE leftover AS SELECT 1; DECLARE kept CURSOR WITH HOLD FOR SELECT 1; LISTEN news",
  "SET SESSION AUTHORIZATION pg_monitor; SET ROLE pg_read_all_stats",
]
  .map(sql)
  .join("");

function sessionTests(makeDatabase) {
  test.each([
    ["a transaction", "", {}],
    ["no transaction", NO_TRANSACTION, {}],
    ["--atomic", "", { atomic: true }],
  ])("a revision starts from the same session, whatever one with %s did before it", async (_, header, options) => {
    const database = await makeDatabase();
    await database.query(SETUP);
    const project = newProject(database.url)
      .revision("a", null, NOTE_SESSION + MEDDLE + NOTE_SESSION, "", header)
      .revision("b", "a", NOTE_SESSION);
    await (await project.open()).upgrade("head", options);
    const [first, meddled, next] = await database.column("TABLE seen");
    // LISTEN takes effect only at the commit.
    expect(meddled).toBe(`pg_monitor|pg_read_all_stats|9MB|1h|acme|1|1|1|${header ? 1 : 0}|1`);
    expect(next).toBe(first);
  });

  test("what a revision sets holds for its deferred triggers, and not for its record", async () => {
    const database = await upgraded(
      `CREATE SCHEMA tenant; CREATE TABLE tenant.t (); CREATE TABLE tenant.audit (actor text);
      GRANT ALL ON SCHEMA tenant TO PUBLIC; GRANT ALL ON ALL TABLES IN SCHEMA tenant TO PUBLIC;
      CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO audit VALUES (current_user || current_setting('app.actor')); RETURN NULL; END $$;
      CREATE CONSTRAINT TRIGGER note AFTER INSERT ON tenant.t INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION note()`,
      sql(
        "SET LOCAL search_path = tenant; SET LOCAL app.actor = '!'; SET LOCAL ROLE pg_monitor; INSERT INTO t DEFAULT VALUES",
      ),
      { makeDatabase },
    );
    expect(await database.column("TABLE tenant.audit UNION ALL SELECT id FROM revgraph_revisions")).toEqual([
      "pg_monitor!",
      "r1",
    ]);
  });

  test("a schema that a revision makes does not become the default one", async () => {
    const database = await makeDatabase();
    const project = newProject(database.url)
      .revision("a", null, sql("CREATE SCHEMA AUTHORIZATION CURRENT_USER; CREATE TABLE a ()"))
      .revision("b", "a", sql("CREATE TABLE b ()"));
    await (await project.open()).upgrade();
    expect(await database.column("SELECT schemaname FROM pg_tables WHERE tablename IN ('a', 'b')")).toEqual([
      "public",
      "public",
    ]);
  });
}

describe("on a direct connection", () => sessionTests(superuserDatabase));
withPooler.describe("behind a pooler", () => sessionTests(pooledDatabase));

test("on the embedded database, a revision's settings do not reach the next", async () => {
  const database = embeddedDatabase();
  await database.query(SETUP);
  await (
    await newProject(database.url)
      .revision("a", null, NOTE_SESSION + MEDDLE)
      .revision("b", "a", NOTE_SESSION)
      .open()
  ).upgrade();
  expect(await database.column("SELECT count(DISTINCT session) || ' of ' || count(*) FROM seen")).toEqual(["1 of 2"]);
});

test.each([
  ["in a transaction", "", "SET TRANSACTION ISOLATION LEVEL SERIALIZABLE", ""],
  ["in a transaction of its own", NO_TRANSACTION, "BEGIN ISOLATION LEVEL SERIALIZABLE", "COMMIT"],
])("a revision may choose its isolation level %s, and the next has the usual one", async (_, header, first, last) => {
  const note = "INSERT INTO seen SELECT current_setting('transaction_isolation')";
  const { database, project, migrator } = await oneRevision(
    "CREATE TABLE seen (level text)",
    sql(first) + sql(`${note}; ${last}`),
    { header },
  );
  project.revision("r2", "r1", sql(note));
  await migrator.upgrade();
  expect(await database.column("TABLE seen")).toEqual(["serializable", "read committed"]);
});

test("a setting that a function made is made again when its revision resumes", async () => {
  const { database, migrator } = await oneRevision(
    "CREATE SCHEMA acme; CREATE FUNCTION use(name text) RETURNS text LANGUAGE sql AS $$ SELECT set_config('search_path', name, false) $$",
    `${sql("SELECT use('acme')")} ${sql("CREATE TABLE a ()")} if (op.args.stop) throw new Error("stopped"); ${sql("CREATE TABLE b ()")}`,
    { header: NO_TRANSACTION, makeDatabase: superuserDatabase },
  );
  await failure(migrator.upgrade("head", { args: { stop: "yes" } }));
  await migrator.upgrade();
  expect(await database.column("SELECT schemaname FROM pg_tables WHERE tablename IN ('a', 'b')")).toEqual([
    "acme",
    "acme",
  ]);
});

describe("with --atomic, deferred constraints are checked between revisions and are deferred again", () => {
  const TABLES =
    "CREATE TABLE users (id int PRIMARY KEY); CREATE TABLE a (u int CONSTRAINT fk REFERENCES users INITIALLY DEFERRED)";
  test.each([
    ["a name of its own", TABLES],
    ["a name that a plain constraint shares", `${TABLES}; CREATE TABLE b (u int CONSTRAINT fk REFERENCES users)`],
  ])("under %s", async (_, setup) => {
    const childFirst = (id) => sql(`INSERT INTO a VALUES (${id}); INSERT INTO users VALUES (${id})`);
    const { project, migrator } = await oneRevision(setup, childFirst(1));
    project.revision("r2", "r1", sql("ALTER TABLE a ADD b int") + childFirst(2));
    project
      .revision("r3", "r2", sql("INSERT INTO a VALUES (3)"))
      .revision("r4", "r3", sql("INSERT INTO users VALUES (3)"));
    expect((await failure(migrator.upgrade("head", { atomic: true }))).message).toMatch(
      /revision r3 .*violates foreign key/,
    );
    expect((await migrator.upgrade("r2", { atomic: true })).ran).toEqual(["r1", "r2"]);
  });
});

test.each([
  ["after a step", "CREATE TABLE u ()", NO_TRANSACTION],
  ["after LOCK", "LOCK t", ""],
])("SET TRANSACTION may come %s", async (_, first, header) => {
  const up = sql(first) + sql("SET TRANSACTION ISOLATION LEVEL SERIALIZABLE");
  const { migrator } = await oneRevision("CREATE TABLE t ()", up, { header });
  expect((await migrator.upgrade()).ran).toEqual(["r1"]);
});

test("the known settings are back straight after a RESET in the middle of a text", async () => {
  const database = await upgraded("", sql("RESET ALL; CREATE TABLE t AS SELECT current_setting('lock_timeout')"));
  expect(await database.value("TABLE t")).toBe("2s");
});

test("what a revision sets does not reach the reading of a scratch database", async () => {
  const up = sql("CREATE TABLE t (); SELECT set_config('search_path', '', false)");
  const project = newProject()
    .revision("a", null, up, sql("DROP TABLE t"))
    .revision("b", "a", sql("CREATE TABLE u ()"), sql("DROP TABLE u"));
  expect((await (await project.open({ scratchUrl: serverUrl })).verify()).ok).toBe(true);
});
