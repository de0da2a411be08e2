import { connectTo, eventually, serverDatabase } from "../support/database";
import { failure, NO_TRANSACTION, sql } from "../support/project";
import { oneRevision } from "../support/upgrade";

async function blocked(header = "") {
  const context = await oneRevision(
    "CREATE TABLE t (a int); CREATE TABLE runs ()",
    `${sql("INSERT INTO runs DEFAULT VALUES")} await op.addColumn("t", "b", { type: "int" });`,
    { header, makeDatabase: serverDatabase },
  );
  const report = await connectTo(context.database.directUrl);
  await report.query("SET application_name = 'slow-report'");
  await report.query("BEGIN; SELECT * FROM t");
  return { ...context, report };
}

test.each([
  ["in a transaction", ""],
  ["without one", NO_TRANSACTION],
])("a reader stays responsive while a migration waits, %s", async (_, header) => {
  const { database, project, report } = await blocked(header);
  const { output, done } = project.launch(["upgrade", "--lock-timeout", "400ms", "--lock-retries", "50"]);
  await eventually(() => database.value("SELECT true FROM pg_locks WHERE relation = 't'::regclass AND NOT granted"));
  // The report stays open, so without the lock timeout this would never return.
  expect(await database.query("SELECT * FROM t")).toEqual([]);
  await eventually(() => output.stderr.includes(`held by backend ${report.processID} (slow-report`));
  await report.end();
  expect((await done).status).toBe(0);
  expect(await database.value("SELECT count(*) FROM runs")).toBe("1");
});

test("the retries are bounded, and the error names the blocking backend", async () => {
  const { project, report } = await blocked();
  const error = await failure((await project.open({ lockRetries: 1 })).upgrade("head", { lockTimeout: "500ms" }));
  await report.end();
  expect(error).toMatchObject({
    code: "lock-timeout",
    message: expect.stringContaining(`Blocked by backend ${report.processID} (slow-report`),
  });
  expect(project.events.filter(({ type }) => type === "note")).toHaveLength(1);
});

test("a statement timeout is a setting", async () => {
  const { migrator } = await oneRevision("", sql("SELECT pg_sleep(600)"), {
    settings: { statementTimeout: "100ms" },
    makeDatabase: serverDatabase,
  });
  expect((await failure(migrator.upgrade())).message).toContain("statement timeout");
});
