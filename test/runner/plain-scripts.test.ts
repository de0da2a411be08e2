import { managedDatabase, serverDatabase, serverUrl } from "../support/database";
import { failure, newProject, sql } from "../support/project";
import { PSQL, runScript } from "../support/psql";
import { rowDump, schemaDump } from "../support/schema-dump";

const TABLE = `CREATE TABLE t (id serial PRIMARY KEY, name varchar(5) NOT NULL DEFAULT 'x', n int DEFAULT -1, price numeric(6,2));
  INSERT INTO t (name, n, price) VALUES ('ab   ', 1, 1.25)`;
const FORCED = "ALTER TABLE t ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY";
const CREATE = `await op.createTable("t", { columns: { id: { type: "serial" }, name: { type: "varchar(5)" }, n: { type: "int" } }, primaryKey: ["id"] });`;

const alter = (column, changes, table = "t") =>
  `await op.alterColumn(${[table, column, changes].map((it) => JSON.stringify(it)).join(", ")});`;
const rename = (column, to, table = "t") =>
  `await op.renameColumn(${[table, column, to].map((it) => JSON.stringify(it)).join(", ")});`;
const scriptOf = async (project, target, options?, settings?) =>
  (await (await project.open({ scratchUrl: serverUrl, ...settings })).upgrade(target, { sql: true, ...options })).sql;
const hasRoutines = (script) => /AS (retype|see_\w+|follow_rename|rebuild_enum)\w* \\gset/.test(script);
const everything = async (database) => [
  await schemaDump(database),
  await rowDump(database),
  await database.query("SELECT sequencename, data_type FROM pg_sequences ORDER BY 1"),
  await database.column("SELECT conname FROM pg_constraint WHERE connamespace = 'public'::regnamespace ORDER BY 1"),
];

/** A script takes a direct connection. */
async function directDatabase(setUp, make = serverDatabase) {
  const database = await make();
  await database.query(setUp);
  return { ...database, url: database.directUrl.split("?")[0] };
}

(PSQL ? describe : describe.skip)("a script of plain statements", () => {
  test.each([
    ["a varchar", "name", "varchar(80)"],
    ["a serial", "id", "bigint"],
  ])("that widens and renames %s fits in 60 lines, and needs no TEMP", async (_, column, type) => {
    const up = rename(column, "wide") + alter("wide", { type });
    const [made, foreign] = [newProject().revision("a", null, CREATE), newProject().revision("a", null)];
    for (const project of [made, foreign]) project.revision("b", "a", up);
    // Its owner has neither CREATE nor TEMP on it.
    const database = await directDatabase("", managedDatabase);
    const run = async (...scripts) => {
      for (const script of scripts) {
        expect(script.trimEnd().split("\n").length).toBeLessThanOrEqual(60);
        await runScript(database.url, script);
      }
      const spelt =
        "SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = 't'::regclass AND attname = 'wide'";
      expect(await database.value(spelt)).toBe(type.replace("varchar", "character varying"));
      await database.query("DROP TABLE t; DELETE FROM revgraph_revisions");
    };
    await run(await scriptOf(made, "base:b"));
    await run(
      await scriptOf(
        newProject().revision("a", null, sql("CREATE TABLE t (id serial, name varchar(5))")).revision("b", "a", up),
        "base:b",
      ),
    );
    await run(await scriptOf(made, "base:a"), await scriptOf(made, "a:b"));
    for (const [target, settings] of [["base:b"], ["b", { url: database.url }]]) {
      await database.query(TABLE);
      await run(await scriptOf(foreign, target, {}, settings));
    }
  });

  test("sets values as literals, but a string in a JSON column as the live run does", async () => {
    const setUp = `${TABLE}; ALTER TABLE t ADD doc jsonb, ADD flag boolean`;
    const project = newProject().revision(
      "a",
      null,
      `await op.update("t", { set: { name: "it's", n: null, price: 2.5, flag: true, doc: 1 }, where: { id: 1 } });
      await op.update("t", { set: { doc: "2" }, where: { n: null } });`,
    );
    const [live, byScript] = [await directDatabase(setUp), await directDatabase(setUp)];
    const script = await scriptOf(project, "a", {}, { url: byScript.url });
    expect(script).toContain(`SET "name" = 'it''s', "n" = NULL, "price" = '2.5', "flag" = 'true', "doc" = '1' WHERE`);
    await runScript(byScript.url, script);
    await (await project.open({ url: live.url })).upgrade();
    expect(await everything(byScript)).toEqual(await everything(live));
  });

  test("leaves what the routines leave, whatever the names", async () => {
    const [table, column] = ['a "$revgraph$\n:x %', "found'$sql$ \\q\n-- " + "x".repeat(40)];
    const quoted = (name) => `"${name.replaceAll('"', '""')}"`;
    const setUp = `${TABLE}; CREATE TABLE ${quoted(table)} (${quoted(column)} serial, found varchar(9), note varchar(9) DEFAULT 'it''s');
      CREATE INDEX ix ON t (lower(name)) WITH (fillfactor = 50); COMMENT ON INDEX ix IS 'kept'; ALTER TABLE t CLUSTER ON t_pkey`;
    const project = newProject().revision(
      "a",
      null,
      [
        alter("id", { type: "bigint" }) + alter("n", { type: "int8" }) + alter("name", { type: "varchar(9)" }),
        alter("price", { type: "numeric(9,3)" }) + rename("name", "title") + rename("id", "key"),
        alter(column, { type: "bigint" }, table) + alter("note", { type: "text" }, table),
        alter("found", { type: "varchar(3)" }, table) + rename(column, "y".repeat(60), table),
        `await op.addForeignKey("t", ["n"], { references: "t", referencedColumns: ["key"] }); await op.update("t", { set: { title: "z" } });`,
      ].join("\n"),
    );
    const [plain, general] = [await directDatabase(setUp), await directDatabase(setUp)];
    const script = await scriptOf(project, "a", {}, { url: plain.url });
    expect(hasRoutines(script)).toBe(false);
    await runScript(plain.url, script);
    await runScript(general.url, await scriptOf(project, "base:a", { routines: true }));
    expect(await everything(plain)).toEqual(await everything(general));
  });

  test("stops before it loses anything, and says how to go on", async () => {
    const database = await directDatabase("");
    const widen = alter("name", { type: "varchar(80)" });
    for (const [setUp, up, message = "--routines"] of [
      ["CREATE VIEW v AS SELECT name FROM t", widen],
      ['ALTER TABLE t ALTER name TYPE varchar(5) COLLATE "C"', widen],
      ["ALTER TABLE t ALTER name SET STORAGE MAIN", widen],
      ["CREATE INDEX ix ON t (lower(name)); ALTER INDEX ix ALTER 1 SET STATISTICS 5", widen],
      ["CREATE TABLE heir () INHERITS (t)", widen],
      ["", alter("price", { type: "bigint" })],
      ["", alter("price", { type: "numeric(9,1)" })],
      ["", alter("n", { type: "text", using: "n + 1" })],
      ["", alter("name", { type: "varchar(2)" }), "t.name holds a value of more than 2 characters"],
      [FORCED, alter("name", { type: "varchar(2)" })],
    ]) {
      await database.query(`DROP TABLE IF EXISTS t CASCADE; DROP TABLE IF EXISTS heir; ${TABLE}; ${setUp}`);
      const script = await scriptOf(newProject().revision("a", null, up), "base:a");
      expect([setUp, up, (await failure(runScript(database.url, script))).message]).toEqual([
        setUp,
        up,
        expect.stringContaining(message),
      ]);
    }
  });

  test("stops if row-level security has been forced since it was written", async () => {
    const database = await directDatabase(TABLE);
    const scripts = [];
    for (const up of ['op.delete("t", { where: { id: 1 } })', 'op.addForeignKey("t", ["n"], { references: "t" })'])
      scripts.push(await scriptOf(newProject(database.url).revision("a", null, `await ${up};`), "a"));
    await database.query(FORCED);
    for (const script of scripts) await expect(runScript(database.url, script)).rejects.toThrow("--routines");
  });

  const VIEW = sql("CREATE VIEW v AS SELECT name FROM t");
  const WIDEN = rename("name", "title") + alter("title", { type: "varchar(80)" });

  test.each([
    ["an earlier step", TABLE, "", VIEW + WIDEN, "a:b"],
    ["the database", `${TABLE}; CREATE VIEW v AS SELECT name FROM t`, "", WIDEN, "b"],
    ["the scratch database", "", CREATE + VIEW, WIDEN, "a:b"],
    ["the flag", `${TABLE}; CREATE VIEW v AS SELECT name FROM t`, "", WIDEN, "a:b", { routines: true }],
  ])("gives way to the routines where %s asks for them", async (_, setUp, first, second, target, options = {}) => {
    const database = await directDatabase(setUp);
    const project = newProject(database.url).revision("a", null, first).revision("b", "a", second);
    await (await project.open()).upgrade("a");
    await runScript(database.url, await scriptOf(project, target, options));
    const lengths = "SELECT character_maximum_length FROM information_schema.columns WHERE table_name = 'v'";
    expect(await database.column(lengths)).toEqual([80]);
  });

  test("adds an enum value in place, unless a later step may use it", async () => {
    const database = await directDatabase(`${TABLE}; CREATE TYPE mood AS ENUM ('a')`);
    const add = (value, fallback) =>
      `await op.addEnumValue("mood", "${value}"); await op.addColumn("t", "${value}", { enum: "mood", default: "${fallback}" });`;
    const project = newProject()
      .revision("a", null, add("b", "a") + alter("n", { type: "bigint" }))
      .revision("b", "a", add("c", "c"));
    const scripts = [await scriptOf(project, "base:a"), await scriptOf(project, "a:b")];
    expect(scripts.map(hasRoutines)).toEqual([false, true]);
    for (const script of scripts) await runScript(database.url, script);
  });
});
