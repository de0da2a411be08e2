import { execFile } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import pg from "pg";
import { REVISIONS, startTraffic, tablesSql } from "../test/support/busy-tables.cjs";
import { revisionSource } from "./histories.mjs";
import { requireEqual, target } from "./measure.mjs";
import { REVGRAPH } from "./workbench.mjs";

const templateOf = (rows) => `bench_online_of_${rows}`;
const HEADERS = { plain: "", online: "export const online = true;" };
const SIZES = [
  { rows: 1e6, rounds: 3 },
  { rows: 1e7, rounds: 1 },
];
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** How long an online step waits for a lock, and so how long a query can queue behind that by chance. */
const LOCK_TRY_MS = 50;

/** Looks every 10 ms. `stop` gives the longest that one of the backends was seen to wait for a lock, in ms. */
async function watchLockWaits(url, pids) {
  const client = new pg.Client(url);
  await client.connect();
  const text = `SELECT max(extract(epoch FROM clock_timestamp() - waitstart))::float * 1000 AS ms
    FROM pg_locks WHERE NOT granted AND pid = ANY ($1)`;
  let [isOver, longest] = [false, 0];
  const watching = (async () => {
    for (; !isOver; await sleep(10))
      longest = Math.max(longest, (await client.query({ name: "waits", text, values: [pids] })).rows[0].ms);
    await client.end();
    return longest;
  })();
  return {
    stop() {
      isOver = true;
      return watching;
    },
  };
}

/**
 * Uses up the WAL segments that earlier runs left for reuse, down to those that a quiet server keeps. Commits wait while the
 * server makes a new one, and a small table's run would otherwise be spared that by the run before it.
 */
async function quietWal(bench) {
  const spare = `SELECT (sum(size) - pg_size_bytes(current_setting('min_wal_size'))) / max(size) AS segments FROM pg_ls_waldir()`;
  for (let turn = 0; turn < 500; turn++) {
    await bench.query("postgres", "SELECT pg_switch_wal()");
    await bench.query("postgres", "CHECKPOINT");
    if ((await bench.query("postgres", spare))[0].segments <= 1) return;
  }
  throw new Error("the server keeps more WAL than min_wal_size: use one with no replication slot or wal_keep_size");
}

async function underTraffic(url, rows, work) {
  const traffic = await startTraffic(url, rows);
  const lockWaits = await watchLockWaits(url, traffic.pids);
  const started = performance.now();
  const error = await work().then(
    () => undefined,
    (thrown) => thrown,
  );
  const seconds = (performance.now() - started) / 1000;
  const onLock = await lockWaits.stop();
  const { longest, failures, lost, queries } = await traffic.stop();
  if (error) throw error;
  requireEqual(lost, []);
  return { seconds, longest, onLock, failed: failures.length, queries };
}

/** Runs the revision on fresh copies of the tables, one straight after another. */
async function measure(bench, name, way, rows, copies = 1) {
  const folder = `online/${way}`;
  bench.write(`${folder}/r1.ts`, revisionSource("r1", null, REVISIONS[name].up, "", HEADERS[way]));
  const databases = Array.from({ length: copies }, (_, index) => `bench_online_${index}`);
  for (const database of databases) await bench.emptyDatabase(database, templateOf(rows));
  await quietWal(bench);
  const runs = [];
  for (const url of databases.map(bench.urlOf)) {
    const args = [REVGRAPH[1], "upgrade", "--url", url, "--revisions", folder];
    runs.push(await underTraffic(url, rows, () => promisify(execFile)(REVGRAPH[0], args, { cwd: bench.folder })));
  }
  for (const database of databases)
    requireEqual(Object.values((await bench.query(database, REVISIONS[name].isDone))[0]), true);
  return runs;
}

function summary(label, runs) {
  const [seconds, longest] = ["seconds", "longest"].map((key) => median(runs.map((run) => run[key])));
  const [failed, queries] = ["failed", "queries"].map((key) => runs.reduce((sum, run) => sum + run[key], 0));
  const onLock = Math.max(...runs.map((run) => run.onLock));
  const waits = runs.map((run) => run.longest.toFixed(0)).join(", ");
  console.log(
    `  ${label.padEnd(8)} ${seconds.toFixed(1).padStart(7)} s, longest wait ${longest.toFixed(0)} ms (${waits}), for a lock at most ${onLock.toFixed(0)} ms, ${failed} of ${queries} queries failed`,
  );
  return { seconds, longest, onLock, failed };
}

export async function online(bench) {
  const small = {};
  for (const { rows, rounds } of SIZES.filter((it) => it.rows <= Number(process.env.REVGRAPH_BENCH_ROWS ?? Infinity))) {
    await bench.emptyDatabase(templateOf(rows));
    for (const sql of [tablesSql(rows), "VACUUM ANALYZE"]) await bench.query(templateOf(rows), sql);
    for (const name of Object.keys(REVISIONS)) {
      const runs = { plain: [], online: [] };
      for (let round = 0; round < rounds; round++)
        for (const way of Object.keys(runs)) runs[way].push(...(await measure(bench, name, way, rows)));
      console.log(`\nUnder traffic, ${name}, ${rows.toLocaleString("en")} rows (median of ${rounds})`);
      const [plain, online] = Object.entries(runs).map(([way, it]) => summary(way, it));
      target("queries that failed online", online.failed, { atMost: 0 });
      target("longest wait, plain over online", plain.longest / online.longest, { atLeast: 20 });
      target("time, online over plain", online.seconds / plain.seconds, { atMost: 8 });
      // The longest of ten times as many queries is longer by chance alone. A wait that grew with the rows would give 10.
      if (small[name]) {
        target("longest wait for ten times the rows", online.longest / small[name].longest, { atMost: 2 });
        target("ms more for a lock", online.onLock - small[name].onLock, { atMost: LOCK_TRY_MS });
        // As many rows, queries and checkpoints in small tables, so that only the size of the table differs.
        const pieces = await measure(bench, name, "online", SIZES[0].rows, rows / SIZES[0].rows);
        summary("in ten", pieces);
        const longest = Math.max(...pieces.map((run) => run.longest));
        target("longest wait, one table over ten small ones", online.longest / longest, { atMost: 1.25 });
      }
      small[name] ??= online;
    }
  }
}
