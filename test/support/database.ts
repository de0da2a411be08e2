import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { postgres } from "@revgraph/postgres";
import pg from "pg";
import { createManagedDatabase, ownerUrl } from "./managed.cjs";

export const serverUrl = process.env.REVGRAPH_TEST_URL;
export const isManaged = process.env.REVGRAPH_TEST_PROFILE === "managed";
const poolerUrl = process.env.REVGRAPH_TEST_POOLER;
const unique = () => `revgraph_test_${randomBytes(6).toString("hex")}`;
const made = [];

export async function connectTo(url) {
  const client = new pg.Client(url);
  client.on("error", () => {});
  await client.connect();
  return client;
}

/** Only revgraph can open an embedded database. */
async function queryEmbedded(url, sql, params) {
  const database = await postgres.open({ url }, undefined, { secrets: new Set(), note() {}, warn() {} });
  const runner = database.runner({ lockTimeout: 0, lockRetries: 0, statementTimeout: 0, idleTimeout: 0 });
  let results;
  const run = async (session) => void (results = await session.run({ sql, params, wants: "rows" }));
  await runner.commit([{ run }]).finally(() => runner.close().then(() => database.close()));
  return results.at(-1).rows;
}

async function queryOnce(url, sql, params?) {
  if (url.startsWith("embedded:")) return queryEmbedded(url, sql, params);
  const client = await connectTo(url);
  return [await client.query(sql, params).finally(() => client.end())].flat().at(-1).rows;
}

export function databaseAt(url) {
  const query = (sql, params?) => queryOnce(url, sql, params);
  return {
    url,
    query,
    /** The first column of each row. */
    column: async (sql, params?) => (await query(sql, params)).map((row) => Object.values(row)[0]),
    value: async (sql, params?) => Object.values((await query(sql, params))[0] ?? {})[0],
  };
}

const urlOf = (server, name) => server.replace(/\/[^/?]*(\?|$)/, `/${name}$1`);

/** An empty database with default settings, reached directly as a superuser. It is dropped after the test. */
export async function superuserDatabase(options = "") {
  const name = unique();
  await queryOnce(serverUrl, `CREATE DATABASE ${name} ${options}`);
  made.push(name);
  const url = urlOf(serverUrl, name);
  return { name, directUrl: url, ...databaseAt(url) };
}

/** As a host gives it: see managed.cjs. `url` leads through the pooler, and the test's own queries go past it. */
export async function managedDatabase() {
  const name = unique();
  await createManagedDatabase(serverUrl, name);
  made.push(name);
  const directUrl = ownerUrl(serverUrl, name);
  return { name, directUrl, ...databaseAt(directUrl), url: poolerUrl + name };
}

/** Makes a schema for the test's role, as an administrator would. */
export function giveSchema({ name, directUrl }, schema) {
  return queryOnce(urlOf(serverUrl, name), `CREATE SCHEMA ${schema} AUTHORIZATION ${new URL(directUrl).username}`);
}

/** An empty database of the profile that is being tested. */
export function serverDatabase() {
  return isManaged ? managedDatabase() : superuserDatabase();
}

/** For a part of a table of tests that needs more than an ordinary role's rights. */
export const databaseWithRights = isManaged ? superuserDatabase : newDatabase;

/** For tests that need PgBouncer, whatever the profile. */
export const withPooler = { test: poolerUrl ? test : test.skip, describe: poolerUrl ? describe : describe.skip };

/** For tests that need more than an ordinary role's rights. */
export const withRights = isManaged ? test.skip : test;

export function embeddedDatabase() {
  return databaseAt(`embedded:${join(process.env.REVGRAPH_TEST_FOLDER, unique())}`);
}

/** For tests that need only one connection at a time, and so can also run on the embedded database. */
export async function newDatabase() {
  return process.env.REVGRAPH_TEST_EMBEDDED ? embeddedDatabase() : serverDatabase();
}

export async function dropDatabases() {
  await postgres.closeIdle();
  for (const name of made.splice(0)) await queryOnce(serverUrl, `DROP DATABASE ${name} WITH (FORCE)`);
}

afterEach(dropDatabases);

export async function eventually(condition, what = String(condition)) {
  for (const deadline = Date.now() + 60_000; Date.now() < deadline;) {
    const result = await condition();
    if (result) return result;
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  throw new Error(`never happened: ${what}`);
}
