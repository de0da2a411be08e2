import { escapeIdentifier, escapeLiteral } from "pg";
import { serverDatabase, serverUrl, databaseAt } from "./database";
import { newProject, sql } from "./project";

export const ALL = { allTenants: true };

/** A database of the profile under test, in which the role may make the tenants' schemas. */
export async function fleetDatabase() {
  const database = await serverDatabase();
  const role = new URL(database.directUrl).username;
  await databaseAt(serverUrl).query(`GRANT CREATE ON DATABASE ${database.name} TO ${role}`);
  return database;
}

/** A project with the tenants in its settings, for the command and the library alike. */
export function fleetProject(url, entries) {
  const tenants = entries.map((entry) => (typeof entry === "string" ? { name: entry } : entry));
  const project = newProject(url).write({ "revgraph.config.json": JSON.stringify({ tenants }) });
  const { open } = project;
  return Object.assign(project, { open: (options = {}) => open({ tenants, ...options }) });
}

/** Notes the revision's run in a table of the tenant, so that one that ran twice shows. */
export const counted = (id) => sql(`CREATE TABLE IF NOT EXISTS runs (id text); INSERT INTO runs VALUES ('${id}')`);

export async function runsIn(database, schema) {
  const table = `${escapeIdentifier(schema)}.runs`;
  const exists = await database.value(`SELECT to_regclass(${escapeLiteral(table)}) IS NOT NULL`);
  return exists ? database.column(`SELECT id FROM ${table} ORDER BY id`) : [];
}

/** One field of each tenant's entry, by name. */
export const byTenant = ({ tenants }, field = "outcome") =>
  Object.fromEntries(tenants.map((tenant) => [tenant.name, tenant[field]]));

export function requireSuccess(result) {
  expect(result.tenants.filter(({ error }) => error)).toEqual([]);
  return result;
}
