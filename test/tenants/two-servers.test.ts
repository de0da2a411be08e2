import { databaseAt, eventually } from "../support/database";
import { byTenant, counted, fleetProject, runsIn } from "../support/fleet";
import { findProgram } from "../support/programs.cjs";
import { startPooler } from "../support/pooler.cjs";
import { NO_TRANSACTION, sql } from "../support/project";
import { startServer } from "../support/server.cjs";

const started = [];
afterEach(async () => {
  for (const it of started.splice(0).reverse()) await it.stop();
});

const PAUSE = sql("SELECT pg_sleep(0.05)");
const namesOn = (side) => Array.from({ length: 12 }, (_, index) => `${side}_${index}`);
const [EAST, WEST] = [namesOn("east"), namesOn("west")];
const withOutcome = (result, outcome) => result.tenants.filter((it) => it.outcome === outcome).map((it) => it.name);

test("a fleet on two servers goes through a failure, a kill, a race and an outage, and each revision runs once", async () => {
  const [east, west] = [await startServer(), await startServer()];
  started.push(east, west);
  const pooler = findProgram("pgbouncer") && (await startPooler(east.url));
  if (pooler) started.push(pooler);
  const project = fleetProject(undefined, [
    ...EAST.map((name) => ({ name, schema: name, url: pooler ? pooler.urlOf("postgres") : east.url })),
    ...WEST.map((name) => ({ name, schema: name, url: west.url })),
  ]);
  const homeOf = (name) => databaseAt(EAST.includes(name) ? east.url : west.url);
  const launch = (...flags) => project.launch(["upgrade", "--all-tenants", "--json", ...flags]);
  const finish = async ({ done }) => {
    const { status, stdout } = await done;
    return { status, ...JSON.parse(stdout) };
  };
  const isUnderWayInWest = (id) =>
    eventually(() =>
      databaseAt(west.url).value(`SELECT count(*) > 0 FROM west_0.revgraph_revisions WHERE id = '${id}'`),
    );
  project.revision("r0", null, counted("r0"));
  expect((await finish(launch())).status).toBe(0);

  // A failure, from one tenant's rows.
  await homeOf("west_3").query("CREATE TABLE west_3.notes ()");
  project.revision("r1", "r0", `${counted("r1")} ${sql("CREATE TABLE notes ()")} ${PAUSE}`);
  const failed = await finish(launch("--concurrency", "2"));
  expect([failed.status, withOutcome(failed, "failed")]).toEqual([1, ["west_3"]]);
  expect(withOutcome(failed, "skipped")).toContain("west_11");
  await homeOf("west_3").query("DROP TABLE west_3.notes");
  expect((await finish(launch())).status).toBe(0);

  // A kill, while some tenants are in the middle of a revision that has no transaction.
  const build = 'await op.createIndex("runs", ["id"], { name: "runs_ix", concurrently: true });';
  project.revision("r2", "r1", `${counted("r2")} ${PAUSE} ${build} ${PAUSE}`, "", NO_TRANSACTION);
  const killed = launch("--concurrency", "2");
  await isUnderWayInWest("r2");
  killed.child.kill("SIGKILL");
  await killed.done;
  expect(byTenant(await project.json("current", "--all-tenants"), "current").west_11).toEqual(["r1"]);
  expect((await finish(launch())).status).toBe(0);

  // A race.
  project.revision("r3", "r2", `${counted("r3")} ${sql("SELECT pg_sleep(0.25)")}`);
  const racers = await Promise.all([1, 2].map(() => finish(launch("--concurrency", "1"))));
  const shares = racers.map((it) => withOutcome(it, "changed"));
  expect(racers.map(({ status }) => status)).toEqual([0, 0]);
  expect(shares.flat().sort()).toEqual([...EAST, ...WEST].sort());
  expect(Math.min(...shares.map(({ length }) => length))).toBeGreaterThan(0);

  // A server goes down in the middle of a run, and stays down for the next.
  project.revision("r4", "r3", `${counted("r4")} ${sql("SELECT pg_sleep(0.2)")}`);
  const cutOff = launch("--concurrency", "2");
  await isUnderWayInWest("r4");
  await west.whileDown(async () => {
    const result = await finish(cutOff);
    expect(withOutcome(result, "changed")).toEqual(expect.arrayContaining(EAST));
    expect(withOutcome(result, "failed")).toContain("west_11");
    expect(withOutcome(result, "skipped")).toEqual([]);
    const { status, stdout } = await project.cli("current", "--all-tenants");
    expect(status).toBe(1);
    expect(stdout).toMatch(/^12 tenants at r4, up to date\n12 tenants unreachable: west_0, /);
  });
  expect((await finish(launch())).status).toBe(0);

  for (const name of [...EAST, ...WEST]) {
    const log = `SELECT revision FROM ${name}.revgraph_log WHERE error IS NULL ORDER BY id`;
    const all = ["r0", "r1", "r2", "r3", "r4"];
    expect([name, await runsIn(homeOf(name), name), await homeOf(name).column(log)]).toEqual([name, all, all]);
  }
}, 180_000);
