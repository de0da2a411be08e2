// What a statement does to filled tables on a real server, found without lint's means: by the rows that it reads, by
// whether a second connection can write meanwhile, and by counting the values that are left.
const { Client } = require("pg");
const { parse } = require("libpg-query");
const { ROWS } = require("./corpus.cjs");

/** An amount that grows with the table. */
const MANY = ROWS / 2;
const LOCK_NOT_AVAILABLE = "55P03";

const TABLES = `SELECT oid, relname AS name, coalesce(pg_partition_root(oid), oid)::regclass::text AS root, relkind,
    pg_relation_filepath(oid) AS path, pg_stat_get_xact_tuples_returned(oid)::int
      + (SELECT coalesce(sum(pg_stat_get_xact_tuples_returned(indexrelid)), 0) FROM pg_index WHERE indrelid = c.oid)::int AS read,
    ARRAY(SELECT pg_relation_filepath(indexrelid) FROM pg_index WHERE indrelid = c.oid) AS indexes,
    (SELECT string_agg(quote_ident(attname), ', ') FROM pg_attribute
      WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '') AS columns
  FROM pg_class c WHERE relnamespace = current_schema()::regnamespace AND relkind IN ('r', 'm')`;

/** For each case of a group, its sorted labels, such as "blocks-writes users". The database has to be empty. */
async function measure(url, { schema, fill, cases }) {
  const [client, writer] = [new Client(url), new Client(url)];
  try {
    await Promise.all([client.connect(), writer.connect()]);
    await writer.query("SET lock_timeout = 5");
    const labels = [];
    let isSpoiled = true;
    for (const { sql, transaction } of cases) {
      if (isSpoiled) await makeAfresh(client, schema, fill);
      labels.push(await measureCase(client, writer, sql, transaction));
      isSpoiled = !transaction;
    }
    return labels;
  } finally {
    await Promise.all([client.end(), writer.end()]);
  }
}

async function makeAfresh(client, schema, fill) {
  await client.query(`DROP SCHEMA public CASCADE; CREATE SCHEMA public; ${schema}`);
  // A wait for autovacuum's locks would pass for a conflict with the writer.
  for (const { name } of await tablesOf(client))
    await client.query(`ALTER TABLE ${name} SET (autovacuum_enabled = off)`);
  await client.query(`${fill}; ANALYZE`);
}

async function measureCase(client, writer, script, transaction) {
  const labels = new Set();
  const original = await withValues(client);
  if (transaction) await client.query("BEGIN");
  for (const { stmt_location: start = 0, stmt_len: length } of (await parse(script)).stmts) {
    const sql = script.slice(start, length && start + length);
    if (!transaction) await client.query("BEGIN");
    const { isSlow, blocked, before, after } = await run(client, writer, sql, original).catch(async (error) => {
      if (error.code !== "25001") throw error;
      await client.query("ROLLBACK");
      return runBare(client, writer, sql, original);
    });
    if (!transaction) await client.query("COMMIT");
    const rewritten = [];
    for (const { oid, root } of original) {
      const [old, now] = [before, after].map((tables) => tables.find((it) => it.oid === oid));
      if (now && old.path !== now.path && (await valuesIn(client, now)) > 0) rewritten.push(root);
    }
    for (const root of rewritten) labels.add(`rewrites-table ${root}`);
    for (const root of isSlow ? blocked : []) if (!rewritten.includes(root)) labels.add(`blocks-writes ${root}`);
  }
  const left = await withValues(client);
  for (const { oid, root, relkind, values } of original)
    if (relkind === "r" && values - (left.find((it) => it.oid === oid)?.values ?? 0) > MANY)
      labels.add(`loses-data ${root}`);
  if (transaction) await client.query("ROLLBACK");
  return [...labels].sort();
}

/** The transaction stays open, so the writer meets the statement's locks. */
async function run(client, writer, sql, original) {
  const before = await tablesOf(client);
  await client.query(sql);
  const after = await tablesOf(client);
  const isSlow = after.some(({ oid, read }) => read - (before.find((it) => it.oid === oid)?.read ?? 0) > MANY);
  const blocked = [];
  for (const { oid, name, root, relkind } of isSlow ? original : [])
    if (relkind === "r" && after.some((it) => it.oid === oid) && !(await canWrite(writer, name))) blocked.push(root);
  return { isSlow, blocked, before, after };
}

/** No transaction can keep these locks. So the writer goes first, and the statement is seen to wait for its table. */
async function runBare(client, writer, sql, original) {
  const before = await tablesOf(client);
  const tables = original.filter(({ relkind }) => relkind === "r");
  await writer.query(`BEGIN; ${tables.map(({ name }) => `DELETE FROM ${name} WHERE false`).join("; ")}`);
  let isDone = false;
  const running = client.query(sql).finally(() => (isDone = true));
  const waitsForWriter = `SELECT relation FROM pg_locks
    WHERE pid = ${client.processID} AND NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))`;
  let waits = [];
  while (!isDone && waits.length === 0) waits = (await writer.query(waitsForWriter)).rows;
  await writer.query("ROLLBACK");
  await running;
  const after = await tablesOf(client);
  const files = (seen) => JSON.stringify(seen.map(({ path, indexes }) => [path, ...indexes]).sort());
  const blocked = tables.filter(({ oid }) => waits.some(({ relation }) => relation === oid)).map(({ root }) => root);
  return { isSlow: files(before) !== files(after), blocked, before, after };
}

function canWrite(writer, table) {
  return writer.query(`DELETE FROM ${table} WHERE false`).then(
    () => true,
    (error) => (error.code === LOCK_NOT_AVAILABLE ? false : Promise.reject(error)),
  );
}

async function tablesOf(client) {
  return (await client.query(TABLES)).rows;
}

async function valuesIn(client, { name, columns }) {
  return (await client.query(`SELECT coalesce(sum(num_nonnulls(${columns})), 0)::int AS n FROM ${name}`)).rows[0].n;
}

async function withValues(client) {
  const tables = await tablesOf(client);
  for (const table of tables) table.values = await valuesIn(client, table);
  return tables;
}

module.exports = { measure };
