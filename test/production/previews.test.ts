import { serverDatabase, withRights } from "../support/database";
import { failure, newProject, NO_TRANSACTION, sql } from "../support/project";
import { PSQL, runScript } from "../support/psql";
import { rowDump, schemaDump } from "../support/schema-dump";

// The steps that look at the catalog are temporary functions in a script.
const withScript = PSQL ? withRights : test.skip;

function history(url?) {
  return newProject(url)
    .revision(
      "r1",
      null,
      `await op.createEnum("mood", ["a"]);
      const t = await op.createTable("t", { columns: { id: { type: "serial" }, text: { type: "varchar(40)" }, doc: { type: "jsonb" }, bytes: { type: "bytea" }, at: { type: "timestamptz" }, m: { enum: "mood" } } });
      await op.bulkInsert(t, [{ id: 5, text: "it's \\\\ :name\\n\\\\q é", doc: [1], bytes: Buffer.from("x") }, { text: "next" }]);
      await op.execute("INSERT INTO t (text, doc, bytes, at) VALUES ($1 || '$2', $2, $3, $4) -- comment", ["$2'", { a: null }, Buffer.from([0]), new Date(0)]);
      await op.createView("v", "SELECT text FROM t");`,
      'await op.dropView("v"); await op.dropTable("t"); await op.dropEnum("mood");',
    )
    .revision(
      "r2",
      "r1",
      'await op.alterColumn("t", "text", { type: "text" }); await op.addEnumValue("mood", "b"); await op.update("t", { set: { m: "b" } }); await op.renameColumn("t", "id", "key");',
      'await op.renameColumn("t", "key", "id"); await op.alterEnum("mood", { values: ["a"], map: { b: null } });',
    )
    .revision(
      "r3",
      "r2",
      'await op.createIndex("t", ["text"], { name: "ix", concurrently: true });',
      'await op.dropIndex("ix", { concurrently: true });',
      NO_TRANSACTION,
    );
}

const everything = async (database) => [
  await schemaDump(database),
  await rowDump(database),
  await database.query("SELECT id, message, checksum FROM revgraph_revisions ORDER BY id"),
  await database.query("SELECT revision, action FROM revgraph_log ORDER BY id"),
  await database.query("SELECT last_value FROM pg_sequences WHERE sequencename LIKE 't\\_%'"),
];

withScript("a script written with no connection leaves what the online run leaves, up and down", async () => {
  const [online, offline] = [await serverDatabase(), await serverDatabase()];
  const project = history();
  const migrator = await project.open({ url: online.url });
  for (const [command, from, to] of [
    ["upgrade", "base", "head"],
    ["downgrade", "r3", "r1"],
    ["stamp", "r1", "r2"],
  ]) {
    await migrator[command](to);
    await runScript(offline.url, (await project.cli(command, `${from}:${to}`, "--sql")).stdout);
    expect(await everything(offline)).toEqual(await everything(online));
  }
});

withScript("a script stops if the database is not where it expects", async () => {
  const database = await serverDatabase();
  const migrator = await history(database.url).open();
  await expect(runScript(database.url, (await migrator.upgrade("r1:r2", { sql: true })).sql)).rejects.toThrow(
    "starts from r1",
  );
  const { sql: script } = await migrator.upgrade("r2", { sql: true, atomic: true });
  expect(await schemaDump(database)).toEqual(["extension plpgsql", "schema public"]);
  await runScript(database.url, script);
  await expect(runScript(database.url, script)).rejects.toThrow("starts from base");
  expect((await migrator.current()).current).toEqual(["r2"]);
});

test.each([
  'await op.query("SELECT 1");',
  'await op.query("SELECT 1").catch(() => {});',
  'await op.backfill("t", { read: [] }, () => {});',
  "await op.automap();",
  'const [, count] = await op.queryRunner.query("DELETE FROM t");',
  'await op.bulkInsert("t", [{}], { returning: ["key"] });',
  'await op.queryRunner.hasTable("t");',
])("%s is refused by name, with no partial script", async (code) => {
  const result = await history().revision("r4", "r3", code).cli("upgrade", "base:head", "--sql");
  expect(result).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringContaining("revision r4 (about r4) cannot be written as SQL"),
  });
});

test("a dry run lists the plan and its hazards, and changes nothing, not even the state tables", async () => {
  const database = await serverDatabase();
  const project = history(database.url).revision(
    "r4",
    "r3",
    `await op.dropColumn("t", "doc"); ${sql("DELETE FROM t")} await op.query("SELECT 1");`,
  );
  const { status, stdout } = await project.cli("upgrade", "--dry-run");
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /Would apply 4 revisions:\n {2}r1 [^]*Rewrites the table[^]*r3 .*no transaction[^]*Loses data: every value of t.doc[^]*Loses data: DELETE FROM t[^]*It reads rows/,
  );
  expect(await database.column("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")).toEqual([]);
});

test("--atomic rolls the whole plan back, and refuses beforehand one that cannot be", async () => {
  const database = await serverDatabase();
  const project = history(database.url);
  const migrator = await project.open();
  expect(await failure(migrator.upgrade("head", { atomic: true }))).toMatchObject({
    code: "not-atomic",
    message: expect.stringContaining("r3"),
  });
  project.revision("r3", "r2", sql("SELECT 1/0"));
  expect((await failure(migrator.upgrade("head", { atomic: true }))).message).toContain(
    "The whole plan was rolled back. The database is at base.",
  );
  expect(await schemaDump(database)).toEqual(["extension plpgsql", "schema public"]);
  expect((await migrator.upgrade("r2", { atomic: true })).ran).toEqual(["r1", "r2"]);
});

test("a downgrade asks first only when it drops data", async () => {
  const database = await serverDatabase();
  const asked = [];
  const migrator = await history(database.url).open({
    questioner: { allowsDowngrade: async (plan) => void asked.push(plan) },
  });
  await migrator.upgrade();
  await migrator.downgrade("-1");
  expect((await failure(migrator.downgrade("base"))).code).toBe("interrupted");
  expect(asked).toMatchObject([[{ revision: "r2" }, { revision: "r1", hazards: [{ kind: "loses-data" }] }]]);
  expect((await migrator.current()).current).toEqual(["r2"]);
});
