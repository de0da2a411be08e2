// The "managed" profile: a database as a host gives it, and as someone configured it years ago.
const { Client } = require("pg");
const { startPooler } = require("./pooler.cjs");

const [OWNER, PASSWORD] = ["revgraph_test_owner", "owner-s3cret-pw"];
const TEMPLATE = "revgraph_test_managed";
const EXTENSIONS = ["btree_gist", "citext", "cube", "hstore", "ltree", "pg_trgm", "pgcrypto", "uuid-ossp"];

/** Each with the value that the tests' own connections take. */
const SETTINGS = {
  DateStyle: ["SQL, DMY", "ISO"],
  IntervalStyle: ["sql_standard", "postgres"],
  extra_float_digits: ["-3", "1"],
  bytea_output: ["escape", "hex"],
  standard_conforming_strings: ["off", "on"],
  synchronous_commit: ["off", "on"],
  default_transaction_isolation: ["serializable", "read\\ committed"],
  statement_timeout: ["500ms", "0"],
  lock_timeout: ["50ms", "0"],
  idle_in_transaction_session_timeout: ["2s", "0"],
};

async function run(url, ...statements) {
  const client = new Client(String(url));
  await client.connect();
  try {
    for (const statement of statements) await client.query(statement);
  } finally {
    await client.end();
  }
}

/** Straight to the server, as the ordinary role. */
function ownerUrl(serverUrl, name) {
  const options = Object.entries(SETTINGS).map(([setting, [, value]]) => `-c${setting}=${value}`);
  return `postgres://${OWNER}:${PASSWORD}@${new URL(serverUrl).host}/${name}?options=${encodeURIComponent(options.join(" "))}`;
}

/** Makes the role and the template, and starts the pooler. Undefined where PgBouncer is not installed. */
async function startManaged(serverUrl) {
  const pooler = await startPooler(ownerUrl(serverUrl, ""), {
    settings: [
      "idle_transaction_timeout = 5",
      "client_idle_timeout = 5",
      "server_idle_timeout = 2",
      "default_pool_size = 8",
    ],
  });
  if (!pooler) return undefined;
  const remove = [`DROP DATABASE IF EXISTS ${TEMPLATE}`, `DROP ROLE IF EXISTS ${OWNER}`];
  await run(serverUrl, ...remove, `CREATE ROLE ${OWNER} LOGIN PASSWORD '${PASSWORD}'`, `CREATE DATABASE ${TEMPLATE}`);
  await run(
    Object.assign(new URL(serverUrl), { pathname: TEMPLATE }),
    `ALTER SCHEMA public OWNER TO ${OWNER}; CREATE SCHEMA extensions; GRANT USAGE ON SCHEMA extensions TO PUBLIC`,
    ...EXTENSIONS.map((name) => `CREATE EXTENSION "${name}" SCHEMA extensions`),
  );
  return { urlOf: pooler.urlOf, stop: () => pooler.stop().then(() => run(serverUrl, ...remove)) };
}

/** The role owns the schema public, and has neither CREATE nor TEMP on the database. */
function createManagedDatabase(serverUrl, name) {
  const settings = Object.entries(SETTINGS).map(([setting, [value]]) => `${setting} = '${value}'`);
  settings.push("TimeZone = 'Asia/Kathmandu'", 'search_path = "$user", public, extensions');
  return run(
    serverUrl,
    `CREATE DATABASE ${name} TEMPLATE ${TEMPLATE}`,
    `REVOKE TEMP ON DATABASE ${name} FROM PUBLIC; ${settings.map((setting) => `ALTER DATABASE ${name} SET ${setting}`).join("; ")}`,
  );
}

module.exports = { createManagedDatabase, ownerUrl, startManaged };
