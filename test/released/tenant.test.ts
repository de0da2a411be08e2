import { readFileSync } from "node:fs";
import { join } from "node:path";
import { superuserDatabase } from "../support/database";
import { fleetProject } from "../support/fleet";

const read = (file) => readFileSync(join(__dirname, "format-1-tenant", file), "utf8");

test("format 1: a tenant resumes its unfinished revision, and its record is no other history's", async () => {
  const database = await superuserDatabase();
  await database.query(read("database.sql"));
  const files = ["migrations/users.ts", "migrations/email.ts"].map((name) => [name, read(name)]);
  const migrator = await fleetProject(database.url, ["acme"]).write(Object.fromEntries(files)).open();

  expect(await migrator.upgrade("head", { allTenants: true })).toEqual({
    tenants: [{ name: "acme", outcome: "changed", current: ["email"], ran: ["email"] }],
  });
  expect(await database.column("SELECT id FROM acme.users")).toEqual([20]);
  expect((await migrator.current()).current).toEqual([]);
});
