import { connectTo, eventually, serverDatabase } from "../support/database";
import { newProject, NO_TRANSACTION, sql } from "../support/project";

const TIMES_100 = sql("UPDATE accounts SET cents = cents * 100");
const UNLOCK = sql("SELECT pg_advisory_unlock_all()");
/** The revision stands still until the test lets it go on. */
const GATE = "await globalThis.gates?.[op.args.run]?.();";
afterEach(() => delete globalThis.gates);

async function accounts(up, header = "") {
  const database = await serverDatabase();
  await database.query("CREATE TABLE accounts AS SELECT 5 cents");
  const project = newProject(database.url).revision("a", null, up, "", header);
  return { database, project, migrator: await project.open() };
}

test.each([
  ["unlocks everything", UNLOCK, ""],
  ["unlocks everything, without a transaction", UNLOCK, NO_TRANSACTION],
  ["discards its session", sql("DISCARD ALL"), NO_TRANSACTION],
])("a second run still waits for a revision that %s", async (_, code, header) => {
  const { database, project, migrator } = await accounts(code + GATE + TIMES_100, header);
  let second;
  globalThis.gates = {
    async first() {
      second = migrator.upgrade();
      await eventually(() => project.events.some(({ message }) => message?.includes("which is migrating")));
    },
  };
  expect((await migrator.upgrade("head", { args: { run: "first" } })).ran).toEqual(["a"]);
  expect((await second).ran).toEqual([]);
  expect(await database.value("TABLE accounts")).toBe(500);
});

describe("a run that does lose the lock writes nothing more", () => {
  // In a transaction of its own, a revision can let go of the lock between two of its steps.
  const LOSE = `${sql("SET application_name = 'first'")} ${sql("BEGIN")} ${UNLOCK} ${sql("ROLLBACK AND CHAIN")} ${GATE}`;

  test.each([
    ["has finished the revision", {}, 500],
    ["has taken the same step and stopped", { stop: "yes" }, 500],
  ])("when another %s", async (_, args, cents) => {
    const up = `${LOSE} ${TIMES_100} ${sql("COMMIT")} if (op.args.stop) throw new Error("stopped");`;
    const { database, migrator } = await accounts(up, NO_TRANSACTION);
    globalThis.gates = { first: () => migrator.upgrade("head", { args }).catch(() => {}) };
    await expect(migrator.upgrade("head", { args: { run: "first" } })).rejects.toMatchObject({ code: "lock-lost" });
    expect(await database.value("TABLE accounts")).toBe(cents);
    await migrator.upgrade();
    expect(await database.value("TABLE accounts")).toBe(cents);
  });

  test("when another holds the lock, though the revision swallows the error", async () => {
    const { database, migrator } = await accounts(
      `${LOSE} try { ${TIMES_100} } catch {} try { ${sql("COMMIT")} } catch {}`,
      NO_TRANSACTION,
    );
    const other = await connectTo(database.directUrl);
    // The key is the one that every release takes for the schema public.
    globalThis.gates = { first: () => other.query("SELECT pg_advisory_lock(1919252071, 80287823)") };
    const upgrade = migrator.upgrade("head", { args: { run: "first" } }).finally(() => other.end());
    await expect(upgrade).rejects.toMatchObject({ code: "lock-lost" });
    expect(await database.value("TABLE accounts")).toBe(5);
  });
});

test("a transaction does not commit over a record that has changed under it", async () => {
  const { database, migrator } = await accounts(TIMES_100 + GATE);
  const stamp = "INSERT INTO revgraph_log (revision, message, action, run_by) VALUES ('b', '', 'stamp', 'another')";
  globalThis.gates = { first: () => database.query(stamp) };
  await expect(migrator.upgrade("head", { args: { run: "first" } })).rejects.toMatchObject({ code: "lock-lost" });
  expect(await database.value("TABLE accounts")).toBe(5);
});
