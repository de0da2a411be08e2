import { readFileSync } from "node:fs";
import { join } from "node:path";
import { embeddedDatabase, serverDatabase } from "../support/database";
import { newProject } from "../support/project";

// What users have stored has to open in every later release, so the files beside this test are never edited.

test("format 1: the record, its checksums and an unfinished revision", async () => {
  const database = await serverDatabase();
  await database.query(readFileSync(join(__dirname, "format-1/database.sql"), "utf8"));
  // Without the digests of the files' text, the stored checksums have to be computed again.
  await database.query("UPDATE revgraph_revisions SET digest = ''");
  const migrator = await newProject(database.url).open({ revisions: join(__dirname, "format-1/migrations") });

  expect(await migrator.current()).toMatchObject({
    current: ["81b9679b80fa"],
    unfinished: [{ revision: "unfinished", stepsDone: 3 }],
  });
  expect((await migrator.log()).log).toHaveLength(3);
  expect(await migrator.upgrade()).toEqual({ ran: ["unfinished"], current: ["unfinished"] });
  expect(await database.column("SELECT name FROM teams ORDER BY id")).toEqual(["a2020", "b2020", "c2020"]);
});

test("the embedded database is still the PostgreSQL that users' folders were made by", async () => {
  expect(
    await embeddedDatabase().query(
      "SELECT current_setting('server_version_num')::int / 10000 AS major, catalog_version_no FROM pg_control_system()",
    ),
  ).toMatchInlineSnapshot(`
   [
     {
       "catalog_version_no": 202610061,
       "major": 19,
     },
   ]
  `);
});
