// npm run soak [-- kills races losses onlineKills]: kills, races and lost locks at seeded moments, with a check that nothing is lost or repeated.
import { spawn } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { startPooler } from "../test/support/pooler.cjs";
import { revisionSource } from "./histories.mjs";
import { soakOnline } from "./soak-online.mjs";
import { openWorkbench, REVGRAPH } from "./workbench.mjs";

const [KILLS = 500, RACES = 50, LOSSES = 200, ONLINE_KILLS = 200] = process.argv.slice(2).map(Number);
const [DATABASE, LENGTH, ROWS, RUNNERS] = ["soak", 30, 3000, 8];
const chances = fc.sample(fc.noBias(fc.nat(999)), { seed: 1, numRuns: 100_000 });
const random = () => chances.pop() / 1000;

const bench = await openWorkbench();
const pooler = await startPooler(bench.urlOf("postgres"), { settings: ["idle_transaction_timeout = 2"] });
const tally = {
  kills: 0,
  killsInLooseRevisions: 0,
  killsBehindPooler: 0,
  serverCrashes: 0,
  histories: 0,
  races: 0,
  racesBehindPooler: 0,
  locksLostWithTheBackend: 0,
  locksLostToThePooler: 0,
};

/** Every revision leaves a row and a table. Each tenth has no transaction, and also backfills and builds an index. Each third lets go of its locks. */
const isLoose = (index) => index % 10 === 5;
for (let index = 0; index < LENGTH; index++) {
  const steps = [
    index === 0 &&
      `await op.execute("CREATE TABLE runs (id int); CREATE TABLE items (id int PRIMARY KEY, n int); INSERT INTO items SELECT generate_series(1, ${ROWS}), 0");`,
    index % 3 === 2 && 'await op.execute("SELECT pg_advisory_unlock_all()");',
    isLoose(index) && 'await op.execute("DISCARD ALL");',
    `await op.bulkInsert("runs", [{ id: ${index} }]);`,
    isLoose(index) && 'await op.backfill("items", { read: ["n"], batchSize: 250 }, ({ n }) => ({ n: n + 1 }));',
    isLoose(index) && `await op.createIndex("items", ["n"], { name: "ix${index}", concurrently: true });`,
    `await op.execute("SELECT pg_sleep(0.003); CREATE TABLE t${index} ()");`,
  ];
  bench.write(
    `migrations/r${index}.ts`,
    revisionSource(
      `r${index}`,
      index === 0 ? null : `r${index - 1}`,
      steps.filter(Boolean).join("\n"),
      "",
      `export const transaction = ${!isLoose(index)};`,
    ),
  );
}

function upgrade(url) {
  const child = spawn(REVGRAPH[0], [REVGRAPH[1], "upgrade", "--json", "--url", url], {
    cwd: bench.folder,
    env: { ...process.env, REVGRAPH_CACHE_DIR: `${bench.folder}/cache` },
  });
  let [stdout, stderr] = ["", ""];
  child.stderr.on("data", (text) => (stderr += text));
  child.stdout.on("data", (text) => (stdout += text));
  const connected = new Promise((resolve) => child.stderr.on("data", resolve).on("close", resolve));
  return {
    child,
    connected,
    done: new Promise((resolve) => child.on("close", (status, signal) => resolve({ status, signal, stdout, stderr }))),
  };
}

function demand(condition, what) {
  if (!condition) throw new Error(`the soak failed: ${what}\n${JSON.stringify(tally)}`);
}

/** One statement, so that it sees one moment. Gives whether a revision is unfinished. */
async function audit(isComplete) {
  if (!(await bench.query(DATABASE, "SELECT to_regclass('runs')"))[0].to_regclass)
    return demand(!isComplete, "nothing ran");
  const [state] = await bench.query(
    DATABASE,
    `SELECT ARRAY(SELECT substr(id, 2)::int FROM revgraph_revisions) AS recorded, ARRAY(TABLE runs) AS runs, ARRAY(SELECT DISTINCT n FROM items) AS counts,
      ARRAY(SELECT substr(tablename, 2)::int FROM pg_tables WHERE tablename ~ '^t\\d') AS tables, ARRAY(SELECT DISTINCT substr(revision, 2)::int FROM revgraph_steps) AS unfinished,
      (SELECT count(*)::int FROM pg_index WHERE indrelid = 'items'::regclass AND indisvalid) AS indexes, (SELECT count(*)::int FROM items) AS items`,
  );
  const text = (ids) => ids.toSorted((a, b) => a - b).join();
  const loose = state.recorded.filter(isLoose).length;
  const what = JSON.stringify(state);
  const begun = state.unfinished.filter((id) => state.runs.includes(id));
  demand(text(state.runs) === text([...state.recorded, ...begun]), `rows and record differ: ${what}`);
  demand(
    text(state.tables.filter((id) => !state.unfinished.includes(id))) === text(state.recorded),
    `schema and record differ: ${what}`,
  );
  demand(
    state.items === ROWS && state.counts.every((n) => n === loose || (n === loose + 1 && state.unfinished.length > 0)),
    `a backfill lost or repeated a row: ${what}`,
  );
  demand(
    !isComplete || (state.recorded.length === LENGTH && state.indexes === loose + 1),
    `the history is incomplete: ${what}`,
  );
  return state.unfinished.length > 0;
}

/** Takes the lock from whichever of the racing runs has it. The run lives on, and may try to write. */
async function takeLock(runs, isPooled) {
  const holder =
    "FROM pg_locks WHERE locktype = 'advisory' AND granted AND database = (SELECT oid FROM pg_database WHERE datname = current_database())";
  if (!isPooled || random() < 0.7) {
    const ended = await bench.query(DATABASE, `SELECT pg_terminate_backend(pid) ${holder} LIMIT 1`);
    tally.locksLostWithTheBackend += ended.length;
    return;
  }
  // Frozen, no run keeps its connection alive, and the pooler closes the one that has the lock.
  for (const { child } of runs) child.kill("SIGSTOP");
  const [held] = await bench.query(DATABASE, `SELECT pid ${holder}`);
  if (held) await sleep(2600);
  if (held && (await bench.query(DATABASE, `SELECT ${holder} AND pid = ${held.pid}`)).length === 0)
    tally.locksLostToThePooler++;
  for (const { child } of runs) child.kill("SIGCONT");
}

try {
  // Fills the caches, or every kill would come while the revisions compile.
  await bench.emptyDatabase(DATABASE);
  await upgrade(bench.urlOf(DATABASE)).done;
  while (tally.kills < KILLS) {
    const isPooled = pooler !== undefined && tally.histories % 5 === 4;
    await bench.emptyDatabase(DATABASE);
    for (let isDone = false; !isDone;) {
      const { child, connected, done } = upgrade(isPooled ? pooler.urlOf(DATABASE) : bench.urlOf(DATABASE));
      await connected;
      await sleep(40 + random() * 200);
      const crashes = !isPooled && bench.server !== undefined && random() < 0.04;
      if (crashes) await bench.server.crash();
      else if (tally.kills < KILLS) child.kill("SIGKILL");
      const { status, signal, stderr } = await done;
      demand(signal || crashes || status === 0, `a run after a kill failed: ${stderr}`);
      isDone = status === 0;
      const isUnfinished = await audit(isDone);
      if (crashes) tally.serverCrashes++;
      if (signal) tally.kills++;
      if (signal && isPooled) tally.killsBehindPooler++;
      if (signal && isUnfinished) tally.killsInLooseRevisions++;
    }
    tally.histories++;
  }
  for (; tally.races < RACES; tally.races++) {
    const isPooled = pooler !== undefined && tally.races % 5 >= 3;
    await bench.emptyDatabase(DATABASE);
    const results = await Promise.all(
      Array.from({ length: RUNNERS }, () => upgrade(isPooled ? pooler.urlOf(DATABASE) : bench.urlOf(DATABASE)).done),
    );
    demand(
      results.every(({ status }) => status === 0),
      `a runner failed: ${results.find(({ status }) => status !== 0)?.stderr}`,
    );
    demand(
      results.flatMap(({ stdout }) => JSON.parse(stdout).ran).length === LENGTH,
      "the runners' reports do not add up",
    );
    await audit(true);
    if (isPooled) tally.racesBehindPooler++;
  }
  for (let round = 0; tally.locksLostWithTheBackend + tally.locksLostToThePooler < LOSSES; round++) {
    const isPooled = pooler !== undefined && round % 2 === 1;
    const url = isPooled ? pooler.urlOf(DATABASE) : bench.urlOf(DATABASE);
    await bench.emptyDatabase(DATABASE);
    const runs = Array.from({ length: 4 }, () => upgrade(url));
    await Promise.all(runs.map(({ connected }) => connected));
    for (let loss = 1; loss < runs.length; loss++)
      await sleep(20 + random() * 150).then(() => takeLock(runs, isPooled));
    for (const { status, stderr } of await Promise.all(runs.map(({ done }) => done)))
      demand(status === 0 || /lost the (connection|lock)/.test(stderr), `a run failed for another reason: ${stderr}`);
    await audit(false);
    const { status, stderr } = await upgrade(url).done;
    demand(status === 0, `a run after a lost lock failed: ${stderr}`);
    await audit(true);
  }
  await soakOnline({ bench, pooler, random, demand, tally }, ONLINE_KILLS);
  console.log(
    pooler
      ? "Nothing was lost or repeated."
      : "Nothing was lost or repeated. PgBouncer is not installed, so it was not tried.",
    tally,
  );
} finally {
  await pooler?.stop();
  await bench.close();
}
