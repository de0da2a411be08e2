import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { addressOfUrl, closeIdle, connect } from "@revgraph/postgres";
import pg from "pg";

export const serverUrl = process.env.REVGRAPH_TEST_URL;
const unique = () => `revgraph_test_${randomBytes(6).toString("hex")}`;
const made = [];

export async function connectTo(url) {
  const client = new pg.Client(url);
  client.on("error", () => {});
  await client.connect();
  return client;
}

async function queryOnce(url, sql, params?) {
  if (url.startsWith("embedded:")) {
    const connection = await connect(addressOfUrl(url, "."));
    return (await connection.send({ sql, params }).finally(() => connection.close())).at(-1).rows;
  }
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

/** An empty database on the test server. It is dropped after the test. */
export async function serverDatabase(server = serverUrl) {
  const name = unique();
  await queryOnce(server, `CREATE DATABASE ${name}`);
  if (server === serverUrl) made.push(name);
  return { name, ...databaseAt(server.replace(/\/[^/?]*(\?|$)/, `/${name}$1`)) };
}

export function embeddedDatabase() {
  return databaseAt(`embedded:${join(process.env.REVGRAPH_TEST_FOLDER, unique())}`);
}

/** For tests that need only one connection at a time, and so can also run on the embedded database. */
export async function newDatabase() {
  return process.env.REVGRAPH_TEST_EMBEDDED ? embeddedDatabase() : serverDatabase();
}

export async function dropDatabases() {
  await closeIdle();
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
