import { readFileSync } from "node:fs";
import { join } from "node:path";
import { HELPERS } from "../support/busy-tables.cjs";
import { superuserDatabase } from "../support/database";
import { newProject } from "../support/project";

test("format 1: each kind of step in an unfinished revision's journal counts as done, and gives what it gave", async () => {
  const database = await superuserDatabase();
  const tables = readFileSync(join(__dirname, "format-1/database.sql"), "utf8");
  await database.query(tables);
  await database.query("TRUNCATE revgraph_revisions, revgraph_steps; CREATE TABLE later ()");
  await database.query(readFileSync(join(__dirname, "format-1-journal/database.sql"), "utf8"));
  const migrator = await newProject(database.url).open({ revisions: join(__dirname, "format-1-journal/migrations") });

  expect((await migrator.upgrade()).ran).toEqual(["stopped"]);
  expect(await database.column("SELECT name FROM items ORDER BY id")).toEqual(["a!?", "b!?"]);
  expect(await database.column("TABLE notes")).toEqual(['{"n":1}', '1,7 2 2 table "later" does not exist']);
  expect(await database.query("TABLE later")).toEqual([]);
});

test.each([
  ["finished", (migrator) => migrator.upgrade(), "bigint"],
  ["given up", (migrator) => migrator.settle("forget"), "integer"],
])("format 1: an online step that was under way, restored from a dump, can be %s", async (_, goOn, type) => {
  const database = await superuserDatabase();
  await database.query(readFileSync(join(__dirname, "format-1-online/database.sql"), "utf8"));
  await goOn(await newProject(database.url).open({ revisions: join(__dirname, "format-1-online/migrations") }));

  await database.query("INSERT INTO items (parent) VALUES (2)");
  expect(await database.column("SELECT concat_ws(' ', id, parent, pg_typeof(id)) FROM items ORDER BY id")).toEqual(
    ["1", "2 1", "3 2"].map((row) => `${row} ${type}`),
  );
  expect(await database.column(HELPERS)).toEqual([]);
});
