import { readFileSync } from "node:fs";
import { join } from "node:path";
import { superuserDatabase } from "../support/database";
import { newProject } from "../support/project";

test("format 1: a finished step is recognized though its SQL has changed since", async () => {
  const database = await superuserDatabase();
  const read = (file) => readFileSync(join(__dirname, file), "utf8");
  await database.query(read("format-1/database.sql"));
  await database.query(`TRUNCATE revgraph_revisions, revgraph_steps; ${read("format-1-steps/database.sql")}`);
  const migrator = await newProject(database.url).open({ revisions: join(__dirname, "format-1-steps/migrations") });

  expect((await migrator.upgrade()).ran).toEqual(["stopped"]);
  // The journal stands alone here, so the table is there only if its step ran again.
  expect(await database.value("SELECT to_regclass('finished') IS NOT NULL AND to_regclass('t') IS NULL")).toBe(true);
});
