import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { serverDatabase } from "../support/database";
import { newProject } from "../support/project";

const read = (file) => readFileSync(join(__dirname, "format-1-squash", file), "utf8");

/** A comment changes each file's text, so the stored checksums have to be computed again. */
function checkout() {
  const names = readdirSync(join(__dirname, "format-1-squash/migrations")).map((name) => `migrations/${name}`);
  return newProject().write(Object.fromEntries(names.map((name) => [name, `${read(name)}// A comment.\n`])));
}

test("format 1: a squash still matches its originals", async () => {
  const migrator = await checkout().open({ url: (await serverDatabase()).url });
  expect(await migrator.upgrade()).toEqual({ ran: ["squashed"], current: ["squashed"] });
});

test("format 1: a record that a squash wrote, with the originals and without", async () => {
  const database = await serverDatabase();
  await database.query(read("database.sql"));
  const migrator = await checkout().open({ url: database.url });

  expect(await migrator.upgrade()).toEqual({ ran: [], current: ["squashed"] });
  expect(await migrator.downgrade("-1")).toEqual({ ran: ["city"], current: ["rows"] });
  expect(await migrator.upgrade()).toEqual({ ran: ["city"], current: ["squashed"] });
  await migrator.squash({ prune: true });
  expect(await migrator.upgrade()).toEqual({ ran: [], current: ["squashed"] });
  expect(await database.column("SELECT name FROM teams ORDER BY id")).toEqual(["red", "blue"]);
});
