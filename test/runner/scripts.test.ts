import { connectTo, eventually, serverUrl, superuserDatabase } from "../support/database";
import { failure, newProject, NO_TRANSACTION, sql } from "../support/project";
import { PSQL, runScript } from "../support/psql";

const scriptOf = async (project, options?, settings?) =>
  (await (await project.open({ scratchUrl: serverUrl, ...settings })).upgrade("base:head", { sql: true, ...options }))
    .sql;

(PSQL ? describe : describe.skip)("a script", () => {
  const NOTE =
    sql(`INSERT INTO public.seen SELECT concat_ws('|', current_user, current_schema(), current_setting('lock_timeout'), current_setting('statement_timeout'),
    current_setting('IntervalStyle'), to_regclass('pg_temp.leftover'), 'a\\b')`);
  const MEDDLE = sql(
    "CREATE TEMP TABLE leftover (); SET lock_timeout = '10min'; SET statement_timeout = '30s'; SET search_path = acme; SET ROLE pg_monitor",
  );

  test.each([
    ["a transaction", "", {}],
    ["no transaction", NO_TRANSACTION, {}],
    ["--atomic", "", { atomic: true }],
  ])("gives each revision the session that the live run gives it, with %s", async (_, header, options) => {
    const widen = 'await op.alterColumn("seen", "session", { type: "text" });';
    const project = newProject()
      .revision("a", null, widen + NOTE + MEDDLE + NOTE, "", header)
      .revision("b", "a", widen + NOTE + sql("RESET ALL") + NOTE, "", header);
    const [live, scripted] = [await superuserDatabase(), await superuserDatabase()];
    for (const { query, name } of [live, scripted])
      await query(`CREATE SCHEMA acme; CREATE TABLE seen (session varchar); GRANT ALL ON seen TO PUBLIC;
        ALTER DATABASE ${name} SET IntervalStyle = iso_8601; ALTER DATABASE ${name} SET standard_conforming_strings = off`);
    await (await project.open({ url: live.url })).upgrade("head", options);
    await runScript(scripted.url, await scriptOf(project, options));
    const usual = "postgres|public|2s|0|postgres|a\\b";
    expect(await live.column("TABLE seen")).toEqual([
      usual,
      "pg_monitor|10min|30s|postgres|leftover|a\\b",
      usual,
      usual,
    ]);
    expect(await scripted.column("TABLE seen")).toEqual(await live.column("TABLE seen"));
  });

  describe.each([
    ["a transaction", "", "ALTER TABLE t ADD b int"],
    ["a step", NO_TRANSACTION, "ALTER TABLE t ADD b int"],
    ["a statement that refuses a transaction", NO_TRANSACTION, "VACUUM FULL t"],
  ])("with %s that waits for a lock", (_, header, statement) => {
    async function blocked(lockRetries) {
      const database = await superuserDatabase();
      await database.query("CREATE TABLE t (); CREATE TABLE runs ()");
      const project = newProject().revision(
        "a",
        null,
        sql("INSERT INTO runs DEFAULT VALUES") + sql(statement),
        "",
        header,
      );
      const other = await connectTo(database.url);
      await other.query("BEGIN; TABLE t");
      return {
        database,
        other,
        running: runScript(database.url, await scriptOf(project, {}, { lockTimeout: 100, lockRetries })),
      };
    }

    test("tries again", async () => {
      const { database, other, running } = await blocked(20);
      await eventually(() =>
        database.value(
          "SELECT true FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'",
        ),
      );
      await other.end();
      expect(await running).toContain("lock timeout");
      expect(await database.column("SELECT id FROM revgraph_revisions, runs")).toEqual(["a"]);
    });

    test("stops when the retries run out", async () => {
      const { database, other, running } = await blocked(1);
      expect((await failure(running.finally(() => other.end()))).message.match(/lock timeout/g)).toHaveLength(2);
      expect(await database.query("TABLE revgraph_revisions")).toEqual([]);
    });
  });

  test.each([
    [
      "holds the lock after a DISCARD ALL",
      "DISCARD ALL",
      "count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()",
      "1",
    ],
    [
      "leaves a slice of an array alone",
      "BEGIN",
      "cardinality((ARRAY[1, 2, 3])[1:state]) FROM (SELECT 2 AS state) it; COMMIT",
      "2",
    ],
  ])("%s", async (_, first, selected, expected) => {
    const database = await superuserDatabase();
    const up = sql("SELECT") + sql(first) + sql(`CREATE TABLE t AS SELECT ${selected}`);
    await runScript(database.url, await scriptOf(newProject().revision("a", null, up, "", NO_TRANSACTION)));
    expect(String(await database.value("TABLE t"))).toBe(expected);
  });

  test("reads strings as a revision's own standard_conforming_strings says", async () => {
    const database = await superuserDatabase();
    const up = sql("SET standard_conforming_strings = off") + sql("CREATE TABLE t AS SELECT 'a\\tb'");
    await runScript(database.url, await scriptOf(newProject().revision("a", null, up)));
    expect(await database.value("TABLE t")).toBe("a\tb");
  });

  test("stops at any other error, without trying again", async () => {
    const database = await superuserDatabase();
    const project = newProject().revision("a", null, sql("SELECT 1/0")).revision("b", "a");
    expect(
      (await failure(runScript(database.url, await scriptOf(project)))).message.match(/division by zero/g),
    ).toHaveLength(1);
    expect(await database.query("TABLE revgraph_revisions")).toEqual([]);
  });

  test("does not take the wreck of its last try for the index", async () => {
    const database = await superuserDatabase();
    await database.query("CREATE TABLE t AS VALUES (1), (1)");
    const build = sql("CREATE UNIQUE INDEX CONCURRENTLY IF NOT EXISTS ix ON t (column1)");
    const script = await scriptOf(newProject().revision("a", null, build, "", NO_TRANSACTION));
    await failure(runScript(database.url, script));
    await database.query("DELETE FROM t");
    await runScript(database.url, script);
    expect(await database.column("SELECT indisvalid FROM pg_index WHERE indrelid = 't'::regclass")).toEqual([true]);
  });

  test("keeps users' text as text, in a database of another encoding too", async () => {
    const database = await superuserDatabase("TEMPLATE template0 ENCODING LATIN1 LOCALE 'C'");
    const text = "$sql$ :run %1$L \\gset\n\\q é";
    const project = newProject(database.url).revision(
      "a",
      null,
      `await op.execute("CREATE TABLE t AS SELECT $1::text", [${JSON.stringify(text)}]);`,
    );
    project.write({ "migrations/a.ts": project.read("migrations/a.ts").replace("about a", "– $sql$") });
    await runScript(database.url, await scriptOf(project, { atomic: true }, { stateSchema: "100% :x" }));
    expect(await database.value("TABLE t")).toBe(text);
    expect((await project.json("log", "--state-schema", "100% :x")).log).toMatchObject([{ message: "– $sql$" }]);
  });
});
