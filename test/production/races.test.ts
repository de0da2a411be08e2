import { embeddedDatabase, eventually, serverDatabase, serverUrl, superuserDatabase } from "../support/database";
import { allOf, countingHistory, whatRan } from "../support/histories";
import { PGBOUNCER, startPooler } from "../support/pooler.cjs";
import { newProject, sql } from "../support/project";

async function race(project, runners) {
  const results = await Promise.all(Array.from({ length: runners }, () => project.cli("upgrade", "--json")));
  expect(results.filter(({ status }) => status !== 0)).toEqual([]);
  return {
    ran: results.flatMap(({ stdout }) => JSON.parse(stdout).ran).sort(),
    stderr: results.map(({ stderr }) => stderr).join(""),
  };
}

test("20 runners on an empty database, with a concurrent index build: each revision runs once", async () => {
  const database = await serverDatabase();
  const project = newProject(database.url);
  const ids = countingHistory(project, 8, { pause: 0.4, concurrentAt: 6 });
  const { ran, stderr } = await race(project, 20);
  expect(ran).toEqual(ids);
  expect(await whatRan(database)).toEqual(allOf(ids));
  expect(await database.value("SELECT indisvalid FROM pg_index WHERE indexrelid = 'runs_ix'::regclass")).toBe(true);
  expect(stderr).toMatch(/waiting for backend \d+ \(revgraph .+@.+\), which is migrating/);
});

// The soak script covers this wherever the test cannot.
(PGBOUNCER ? test : test.skip)("the same behind PgBouncer in transaction mode", async () => {
  const [database, pooler] = [await superuserDatabase(), await startPooler(serverUrl)];
  try {
    const project = newProject(pooler.urlOf(database.name));
    const ids = countingHistory(project, 8, { pause: 0.2, concurrentAt: 6 });
    expect((await race(project, 10)).ran).toEqual(ids);
    expect(await whatRan(database)).toEqual(allOf(ids));
    expect(
      await database.value(
        "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND database = (SELECT oid FROM pg_database WHERE datname = current_database())",
      ),
    ).toBe("0");
  } finally {
    await pooler.stop();
  }
});

test("two runs of downgrade -1 that start together undo one revision", async () => {
  const database = await serverDatabase();
  const project = newProject(database.url).revision("r1", null).revision("r2", "r1", "", sql("SELECT pg_sleep(1)"));
  const migrator = await project.open();
  await migrator.upgrade();
  const results = await Promise.all([migrator.downgrade("-1"), migrator.downgrade("-1")]);
  expect(results.flatMap(({ ran }) => ran)).toEqual(["r2"]);
  expect(results.map(({ current }) => current)).toEqual([["r1"], ["r1"]]);
});

test("an embedded database serves one call after another, and lets go when they stop", async () => {
  const project = newProject(embeddedDatabase().url).revision("r1", null, sql("SET search_path = nowhere"));
  const migrator = await project.open();
  await migrator.upgrade();
  expect((await migrator.downgrade("base")).ran).toEqual(["r1"]);
  expect((await project.json("upgrade")).ran).toEqual(["r1"]);
  expect((await migrator.current()).current).toEqual(["r1"]);
});

test("the embedded database's folder takes one process at a time, and outlives a kill", async () => {
  const database = embeddedDatabase();
  const project = newProject(database.url);
  const ids = countingHistory(project, 3);
  const text = project.read("migrations/r1.ts");
  project.revision(
    "r1",
    "r0",
    `${sql("INSERT INTO runs VALUES ('half')")} console.error("halfway"); await new Promise((resolve) => setTimeout(resolve, 1e6));`,
  );
  const victim = project.launch(["upgrade"]);
  await eventually(() => victim.output.stderr.includes("halfway"));
  project.write({ "migrations/r1.ts": text });
  const waiter = project.launch(["upgrade"]);
  await eventually(() => waiter.output.stderr.includes(`waiting for process ${victim.child.pid}`));
  victim.child.kill("SIGKILL");
  await race(project, 2);
  expect((await waiter.done).status).toBe(0);
  expect(await whatRan(database)).toEqual(allOf(ids));
});
