import { connectTo, embeddedDatabase, eventually, superuserDatabase } from "../support/database";
import { ALL, byTenant, counted, fleetDatabase, fleetProject, requireSuccess, runsIn } from "../support/fleet";
import { failure, newProject, NO_TRANSACTION, sql } from "../support/project";

const NAMES = ["a", "b", "c", "d", "e"];
const each = (value) => Object.fromEntries(NAMES.map((name) => [name, value]));
const failingIn = (...names) =>
  `if (${JSON.stringify(names)}.includes(op.tenant.name)) await op.execute("SELECT 1 / 0");`;

async function twoRevisions(second = "") {
  const database = await fleetDatabase();
  const project = fleetProject(database.url, NAMES)
    .revision("r1", null, counted("r1"), sql("DROP TABLE runs"))
    .revision("r2", "r1", `${counted("r2")} ${second}`, sql("DELETE FROM runs WHERE id = 'r2'"));
  return { database, project, migrator: await project.open() };
}

test("upgrade, downgrade, stamp, current and log work on each tenant's own record", async () => {
  const { database, project } = await twoRevisions();
  expect((await project.json("upgrade", "--all-tenants")).tenants).toEqual(
    NAMES.map((name) => ({ name, outcome: "changed", current: ["r2"], ran: ["r1", "r2"] })),
  );
  expect(byTenant(await project.json("downgrade", "r1", "--tenant", "[ab]"), "ran")).toEqual({ a: ["r2"], b: ["r2"] });
  await project.json("stamp", "r1", "--tenant", "c");
  expect(await Promise.all(NAMES.map((name) => runsIn(database, name)))).toEqual([
    ["r1"],
    ["r1"],
    ...Array(3).fill(["r1", "r2"]),
  ]);
  expect((await project.cli("current", "--all-tenants")).stdout).toBe(
    "3 tenants at r1, 1 revision behind: a, b, c\n2 tenants at r2, up to date\n",
  );
  expect((await project.cli("current", "--all-tenants", "--check-heads")).status).not.toBe(0);
  const { tenants } = await project.json("log", "--tenant", "a", "--tenant", "c");
  expect(tenants.map(({ log }) => log.at(-1).action)).toEqual(["downgrade", "unstamp"]);
  expect(await database.column("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")).toEqual([]);
});

test("without the flags the command works on the database, whatever tenants it has", async () => {
  const { database, migrator } = await twoRevisions("if (op.tenant) throw new Error('in a tenant');");
  await migrator.upgrade("r1", ALL);
  expect((await migrator.upgrade()).ran).toEqual(["r1", "r2"]);
  expect([await runsIn(database, "public"), await runsIn(database, "a")]).toEqual([["r1", "r2"], ["r1"]]);
});

test("a canary that fails is the only tenant that is tried", async () => {
  const { migrator } = await twoRevisions(failingIn(...NAMES));
  const result = await migrator.upgrade("head", ALL);
  expect(byTenant(result)).toEqual({ ...each("skipped"), a: "failed" });
  expect(result.tenants[0]).toMatchObject({ current: ["r1"], ran: ["r1"] });
});

test("a revision that ends its own connection is tried in two tenants, and no more", async () => {
  const project = fleetProject((await superuserDatabase()).url, NAMES);
  const migrator = await project.revision("r1", null, sql("SELECT pg_terminate_backend(pg_backend_pid())")).open();
  expect(byTenant(await migrator.upgrade("head", ALL))).toEqual({ ...each("skipped"), a: "failed", b: "failed" });
});

test("advice names the tenant flag", async () => {
  const { project } = await twoRevisions();
  expect((await project.cli("check", "--all-tenants")).stdout).toContain("`revgraph upgrade --tenant <name>`");
});

test("a run stops at the first failure, --keep-going does not, and equal errors are folded", async () => {
  const { database, project, migrator } = await twoRevisions(failingIn("b", "d"));
  const stopped = await migrator.upgrade("head", { ...ALL, concurrency: 1 });
  expect(byTenant(stopped)).toEqual({ ...each("skipped"), a: "changed", b: "failed" });

  const { status, stdout } = await project.cli("upgrade", "--all-tenants", "--keep-going");
  expect(status).toBe(1);
  expect(stdout).toContain("2 tenants upgraded, now at r2: c, e\n1 tenant had nothing to do, at r2\n");
  expect(stdout).toContain("2 tenants failed at r1: b, d\n");
  expect(stdout.match(/division by zero/g)).toHaveLength(1);

  project.revision("r2", "r1", counted("r2"));
  expect(byTenant(await project.json("upgrade", "--all-tenants"))).toEqual({
    ...each("unchanged"),
    b: "changed",
    d: "changed",
  });
  for (const name of NAMES) expect(await runsIn(database, name)).toEqual(["r1", "r2"]);
});

test("no more tenants run at once than the concurrency, and the canary runs alone", async () => {
  const { project } = await twoRevisions(sql("SELECT pg_sleep(0.1)"));
  const widths = [];
  let running = 0;
  const onEvent = ({ type, revision }) => {
    if (revision === "r2" && type === "running") widths.push(++running);
    if (revision === "r2" && type === "ran") running--;
  };
  requireSuccess(await (await project.open({ onEvent })).upgrade("head", { ...ALL, concurrency: 2 }));
  expect([widths[0], widths[1], Math.max(...widths)]).toEqual([1, 1, 2]);
});

test("a relative target is refused where the tenants stand in different places", async () => {
  const { database, project, migrator } = await twoRevisions();
  await migrator.upgrade("head", ALL);
  await migrator.downgrade("-1", { tenant: "a" });
  expect((await failure(migrator.downgrade("-1", ALL))).message).toContain("a is at r1\n  e is at r2");
  const tenants = [{ name: "a" }, { name: "away", url: `${database.url.split("?")[0]}_gone` }];
  const halfBlind = await project.open({ tenants });
  expect((await failure(halfBlind.downgrade("-1", ALL))).message).toContain("away cannot be read");
  expect(await runsIn(database, "a")).toEqual(["r1"]);
});

test("a dry run makes no schema", async () => {
  const { database, migrator } = await twoRevisions();
  expect(byTenant(await migrator.upgrade("head", { ...ALL, dryRun: true }))).toEqual(each("planned"));
  expect(await database.value("SELECT to_regnamespace('a')")).toBeNull();
});

test("current names a tenant whose revision is unfinished, and the next run resumes it", async () => {
  const database = await fleetDatabase();
  const project = fleetProject(database.url, ["a", "b"]).revision(
    "r1",
    null,
    `${counted("r1")} if (op.tenant.name === "b") ${sql("TABLE public.gate")}`,
    "",
    NO_TRANSACTION,
  );
  expect((await project.cli("upgrade", "--all-tenants")).status).toBe(1);
  expect((await project.cli("current", "--all-tenants")).stdout).toContain(
    "1 tenant with an unfinished upgrade of r1: b",
  );
  await database.query("CREATE TABLE gate ()");
  await project.json("upgrade", "--all-tenants");
  expect(await runsIn(database, "b")).toEqual(["r1"]);
});

test("one tenant's unreadable or newer record fails that tenant alone", async () => {
  const { database, migrator } = await twoRevisions();
  await migrator.upgrade("head", ALL);
  await database.query("UPDATE b.revgraph_meta SET format = 99; DROP TABLE d.revgraph_steps");
  const { tenants } = await migrator.current(ALL);
  expect(tenants.map(({ error }) => error?.code)).toEqual([
    undefined,
    "state-format",
    undefined,
    "database",
    undefined,
  ]);
});

test("what a revision does to its session does not reach the next tenant", async () => {
  const database = await superuserDatabase();
  const up = `${sql("CREATE TABLE seen AS SELECT current_setting('work_mem') AS memory, to_regclass('pg_temp.left') AS temp")}
    ${sql('SET work_mem = "77MB"; CREATE TEMP TABLE "left" (); PREPARE p AS SELECT 1; SELECT pg_advisory_lock(7)')}`;
  const migrator = await fleetProject(database.url, NAMES).revision("r1", null, up).open();
  requireSuccess(await migrator.upgrade("head", { ...ALL, concurrency: 1 }));
  expect(await database.query("TABLE e.seen")).toEqual([{ memory: "4MB", temp: null }]);
});

test("a run passes over a tenant that another has, and comes back for it", async () => {
  const database = await superuserDatabase();
  const project = fleetProject(database.url, NAMES).revision(
    "r1",
    null,
    `${counted("r1")} if (op.tenant.name === "a") ${sql("SELECT pg_advisory_xact_lock(1)")}`,
  );
  const gate = await connectTo(database.url);
  await gate.query("SELECT pg_advisory_lock(1)");
  const first = (await project.open({ lockTimeout: 0 })).upgrade("head", ALL);
  await eventually(() => project.events.some(({ type }) => type === "running"));
  const second = (await project.open()).upgrade("head", ALL);
  await eventually(() => project.events.some(({ message }) => message?.startsWith("a: waiting for")));
  await gate.end();
  expect(byTenant(await first, "ran")).toEqual({ ...each([]), a: ["r1"] });
  expect(byTenant(await second, "ran")).toEqual({ ...each(["r1"]), a: [] });
});

test("a role with fewer connections than the concurrency gets through", async () => {
  const database = await superuserDatabase();
  const role = `${database.name}_role`;
  await database.query(`CREATE ROLE ${role} LOGIN PASSWORD 'pw' CONNECTION LIMIT 2;
    GRANT CREATE ON DATABASE ${database.name} TO ${role}`);
  const url = Object.assign(new URL(database.url), { username: role, password: "pw" }).href;
  const migrator = await fleetProject(url, NAMES).revision("r1", null, counted("r1")).open();
  expect(byTenant(await migrator.upgrade("head", ALL))).toEqual(each("changed"));
});

test("a tenant with a URL and no schema has that database to itself", async () => {
  const [main, shard] = [await superuserDatabase(), await superuserDatabase()];
  const tenants = ["a", { name: "b", url: shard.url }, { name: "c", url: shard.url, schema: "third" }];
  const up = `await op.execute("CREATE TABLE me AS SELECT $1::text, $2::text AS schema", [op.tenant.name, op.tenant.schema]);`;
  await fleetProject(main.url, tenants).revision("r1", null, up).json("upgrade", "--all-tenants");
  expect([
    ...(await main.query("TABLE a.me")),
    ...(await shard.query("TABLE public.me UNION ALL TABLE third.me")),
  ]).toEqual([
    { text: "a", schema: "a" },
    { text: "b", schema: "public" },
    { text: "c", schema: "third" },
  ]);
});

test("the embedded database takes tenants", async () => {
  const database = embeddedDatabase();
  const migrator = await fleetProject(database.url, ["a", "b"]).revision("r1", null, counted("r1")).open();
  requireSuccess(await migrator.upgrade("head", ALL));
  expect([await runsIn(database, "a"), await runsIn(database, "b")]).toEqual([["r1"], ["r1"]]);
});

describe("the list", () => {
  test("comes from a query, in a config file", async () => {
    const database = await fleetDatabase();
    await database.query("CREATE TABLE accounts AS SELECT 'eu_' || n AS slug FROM generate_series(1, 3) n");
    const project = newProject(database.url).revision("r1", null, counted("r1"));
    project.write({
      "revgraph.config.ts": `export default { tenants: ({ query }) => query("SELECT slug AS name FROM accounts WHERE slug <> $1", ["eu_2"]) };`,
    });
    expect(byTenant(await project.json("upgrade", "--tenant", "eu_*"))).toEqual({ eu_1: "changed", eu_3: "changed" });
  });

  test("from a query takes over no schema by a name alone", async () => {
    const { database, project } = await twoRevisions();
    await database.query("CREATE SCHEMA billing; CREATE TYPE billing.state AS ENUM ()");
    const upgrade = async (tenant) => (await project.open({ tenants: async () => [tenant] })).upgrade("head", ALL);
    expect((await upgrade({ name: "billing" })).tenants[0].error.message).toContain("is in use, and is no tenant's");
    requireSuccess(await upgrade({ name: "billing", schema: "billing" }));
  });

  test.each([
    [["a", "b", "a"], ALL, 'two tenants are named "a"'],
    [["a", { name: "b", schema: "a" }], ALL, 'the tenants "a" and "b" are one schema of one database'],
    [[], ALL, "the list of tenants is empty"],
    [["a"], { tenant: ["a", "z*"] }, 'no tenant matches "z*"'],
    [["a", "public"], ALL, 'the tenant "public" has the name of the shared schema'],
    [["a", "é".repeat(32)], ALL, "is longer than 63 bytes"],
    [["a", "pg_temp"], ALL, "PostgreSQL keeps for itself"],
    [["a", { name: "b", shema: "c" }], ALL, 'the unknown key "shema"'],
    [["a", { name: "b", url: "" }], ALL, 'the url of the tenant "b" is empty'],
    [["a", { name: 7 }], ALL, "tenant number 2 has no name that is text"],
    [["a"], { ...ALL, concurrency: 0 }, "the concurrency is not a whole number"],
    [["a"], { ...ALL, sql: true }, "--sql does not go with"],
    [["a"], { keepGoing: true }, "--keep-going is for tenants"],
  ])("%j with %j is refused before anything runs", async (tenants, options, message) => {
    const database = await fleetDatabase();
    const project = fleetProject(database.url, tenants).revision("r1", null, counted("r1"));
    const error = await failure(project.open().then((migrator) => migrator.upgrade("head", options)));
    expect(error.message).toContain(message);
    expect(await database.value("SELECT count(*)::int FROM pg_class WHERE relname = 'revgraph_meta'")).toBe(0);
  });

  test("has one schema twice, even if two addresses lead there", async () => {
    const { url, directUrl } = await fleetDatabase();
    const alias = directUrl.replace("127.0.0.1", "localhost");
    const project = fleetProject(url, ["a", { name: "b", schema: "a", url: alias }]).revision("r1", null);
    expect((await project.cli("upgrade", "--all-tenants")).stderr).toContain("are one schema of one database");
  });

  test("has names that stay text", async () => {
    const database = await fleetDatabase();
    const names = [
      `o'neil"; DROP SCHEMA public; --`,
      "a, public",
      "$$ \\ %s $1",
      "Ünï/cödé.*",
      "A",
      "a",
      "\u001b[31m\n",
    ];
    const project = fleetProject(database.url, names).revision("r1", null, counted("r1"));
    const { status, stdout } = await project.cli("upgrade", "--all-tenants");
    expect([status, stdout.includes("\u001b")]).toEqual([0, false]);
    for (const name of names) expect(await runsIn(database, name)).toEqual(["r1"]);
    expect(byTenant(await project.json("current", "--tenant", names[3]), "current")).toEqual({ [names[3]]: ["r1"] });
  });

  test("draws a warning for a padded name", async () => {
    const migrator = await fleetProject((await fleetDatabase()).url, ["acme  "]).open();
    expect((await migrator.current(ALL)).warnings).toEqual([expect.stringContaining("begins or ends with a space")]);
  });

  test("has passwords that are never printed", async () => {
    const database = await superuserDatabase();
    const { password } = new URL(database.url);
    const wrong = Object.assign(new URL(database.url), { password: "wr0ng-pass-word" }).href;
    const project = fleetProject(undefined, [
      { name: "a", url: wrong, schema: "a" },
      { name: "b", url: database.url, schema: "b" },
    ]).revision("r1", null, `throw new Error(${JSON.stringify(database.url)});`);
    for (const flags of [[], ["--json"]]) {
      const { status, stdout, stderr } = await project.cli("upgrade", "--all-tenants", "--keep-going", ...flags);
      expect([status, stdout.includes("password authentication failed")]).toEqual([1, true]);
      expect(stdout + stderr).not.toMatch(new RegExp(`${password}|wr0ng`));
    }
    expect(await database.value("SELECT error FROM b.revgraph_log")).not.toContain(password);
  });
});

describe("createTenant", () => {
  test("starts from the squash, whether or not the list has the tenant, and may be called twice at once", async () => {
    const { database, project, migrator } = await twoRevisions();
    const { revision } = await migrator.squash({ message: "all" });
    const [first, second] = await Promise.all([1, 2].map(() => migrator.createTenant({ name: "new" })));
    expect([...first.ran, ...second.ran]).toEqual([revision]);
    expect(await runsIn(database, "new")).toEqual(["r1", "r2"]);
    expect(project.events.filter(({ type }) => type === "ran").at(-1).tenant).toBe("new");
  });

  test("is not held up by another tenant's bad entry", async () => {
    const { project } = await twoRevisions();
    const migrator = await project.open({ tenants: async () => [{ name: "pg_tips" }, { name: null }, { name: "a" }] });
    expect((await migrator.createTenant({ name: "a" })).current).toEqual(["r2"]);
  });

  test("refuses a schema that is there for something else, and throws a failure", async () => {
    const { database, migrator } = await twoRevisions(failingIn("bad"));
    await database.query("CREATE SCHEMA billing; CREATE TABLE billing.invoices ()");
    await database.query("CREATE EXTENSION IF NOT EXISTS citext; CREATE TABLE plans ()");
    expect((await migrator.createTenant({ name: "fine" })).current).toEqual(["r2"]);
    const messageFor = async (tenant) => (await failure(migrator.createTenant(tenant))).message;
    expect(await messageFor({ name: "billing" })).toContain('the schema "billing" is in use, and is no tenant\'s');
    expect(await messageFor({ name: "public" })).toContain("has the name of the shared schema");
    expect(await messageFor({ name: "x", schema: "a" })).toContain("are one schema of one database");
    const url = database.directUrl.replace("127.0.0.1", "localhost");
    expect(await messageFor({ name: "x", schema: "a", url })).toContain("are one schema of one database");
    expect(await messageFor({ name: "bad" })).toContain("division by zero");
  });
});

test("with --atomic, a deferred constraint is checked between a tenant's revisions", async () => {
  const database = await fleetDatabase();
  const migrator = await fleetProject(database.url, ["a", "b"])
    .revision("r1", null, sql("CREATE TABLE t (n integer UNIQUE INITIALLY DEFERRED); INSERT INTO t VALUES (1)"))
    .revision("r2", "r1", `if (op.tenant.name === "b") ${sql("INSERT INTO t VALUES (1)")}`)
    .revision("r3", "r2", sql("DELETE FROM t"))
    .open();
  expect(byTenant(await migrator.upgrade("head", { ...ALL, atomic: true }), "current")).toEqual({ a: ["r3"], b: [] });
});
