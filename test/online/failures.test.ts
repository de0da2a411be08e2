import { HELPERS } from "../support/busy-tables.cjs";
import { connectTo, serverDatabase, withRights } from "../support/database";
import { failure, NO_TRANSACTION, ONLINE, sql } from "../support/project";
import { rowDump, schemaDump } from "../support/schema-dump";
import { oneRevision } from "../support/upgrade";

const T =
  "CREATE TABLE t (id int PRIMARY KEY, a int, b text); INSERT INTO t SELECT n, n, 'same' FROM generate_series(1, 2000) n";
const WIDEN = 'await op.alterColumn("t", "a", { type: "bigint" });';
const online = (setup, up, settings = {}) =>
  oneRevision(setup, up, { header: ONLINE, makeDatabase: serverDatabase, settings: { batchSize: 200, ...settings } });
const stateOf = async (database) => [
  await schemaDump(database),
  await rowDump(database),
  await database.column(HELPERS),
];

/** A run that stops once its fill has begun. */
async function stopInFill(project) {
  const abort = new AbortController();
  const onEvent = ({ type }) => type === "progress" && abort.abort();
  const migrator = await project.open({ batchSize: 200, signal: abort.signal, onEvent });
  expect(await failure(migrator.upgrade())).toMatchObject({
    code: "interrupted",
    message: expect.stringContaining("It is online"),
  });
}

test.each([
  ['op.alterColumn("t", "a", { type: "smallint" })', "which does not fit smallint unchanged"],
  ['op.alterColumn("t", "a", { type: "bigint", using: "1 / (1999 - id)" })', "division by zero"],
  ['op.alterColumn("t", "id", { type: "bigint", using: "id / 2" })', 'unique index "t_pkey"'],
  ['op.alterColumn("t", "a", { nullable: false })', "t.a contains null values"],
  ['op.alterColumn("t", "a", { type: "bigint", nullable: false })', "t.a"],
  ['op.alterColumn("t", "a", { nullable: false, default: 1 })', "t.a contains null values"],
  ['op.addUnique("t", ["b"], { name: "uq" })', "Key (b)=(same) is duplicated"],
  ['op.addPrimaryKey("u", ["a"])', "u.a contains null values"],
  ['op.addCheck("t", "a < 9", { name: "ck" })', '"ck"'],
  ['op.addForeignKey("t", ["a"], { references: "t", name: "fk" })', "Key (a)=(70000) is not present"],
  ['op.createIndex("t", ["a"], { name: "t_pkey" })', "already exists"],
])("a step that the rows refuse leaves nothing behind: %s", async (call, message) => {
  const { database, migrator } = await online(
    `${T}; INSERT INTO t VALUES (-1, 70000), (-2, NULL); CREATE TABLE u AS TABLE t`,
    `await ${call};`,
  );
  const before = await stateOf(database);
  const error = await failure(migrator.upgrade());
  expect(error.message).toContain(message);
  expect(error.message).not.toMatch(/revgraph_[0-9a-f]{12}/);
  expect(await stateOf(database)).toEqual(before);
  expect((await migrator.current()).unfinished).toEqual([]);
});

test.each([
  ["", 'op.addExclusion("t", "(a WITH =)")', "exclusion constraint"],
  ["", 'op.addColumn("t", "g", { type: "int", generated: "a" })', "generated column"],
  [
    "CREATE MATERIALIZED VIEW m AS SELECT a FROM t",
    'op.alterColumn("t", "a", { type: "bigint" })',
    "materialized view m",
  ],
  ["CREATE DOMAIN positive AS int CHECK (VALUE > 0)", 'op.addColumn("t", "p", { type: "positive" })', "domain"],
  [
    "CREATE FUNCTION f() RETURNS SETOF t LANGUAGE sql AS 'SELECT id, a, b FROM t'",
    'op.alterColumn("t", "a", { type: "bigint" })',
    "f() returns rows",
  ],
  [
    "ALTER TABLE t ALTER id ADD GENERATED ALWAYS AS IDENTITY; CREATE TABLE u (n int DEFAULT nextval('t_id_seq'))",
    'op.alterColumn("t", "id", { type: "bigint" })',
    "sequence of the identity",
  ],
  ["CREATE TABLE heir () INHERITS (t)", 'op.alterColumn("t", "a", { type: "bigint" })', "heir inherits"],
])("a step with no online form is refused before the first runs: %s %s", async (setup, call, reason) => {
  const { database, migrator } = await online(
    `${T}; ${setup}`,
    `await op.addColumn("t", "c", { type: "int" });\nawait ${call};`,
  );
  const before = await stateOf(database);
  const { message } = await failure(migrator.upgrade());
  for (const part of [reason, "r1.ts:7", "mayBlock: true", "before its first step"]) expect(message).toContain(part);
  expect(await stateOf(database)).toEqual(before);
});

test("such a step is foreseen also behind a definition that needs an earlier step", async () => {
  const { migrator } = await online(
    T,
    `await op.createTable("u", { columns: { n: { type: "int" } } });
    await op.createObject("CREATE FUNCTION f(it u) RETURNS int LANGUAGE sql AS 'SELECT 1'");
    await op.alterColumn("t", "a", { serial: true });`,
  );
  expect((await failure(migrator.upgrade())).message).toMatch(/no index starts with.*before its first step/s);
});

test("a later revision's step with no online form stops the whole plan, and a preview", async () => {
  const { project, migrator } = await online(T, WIDEN);
  project.revision("r2", "r1", 'await op.addExclusion("t", "(a WITH =)");', "", ONLINE);
  for (const options of [{}, { dryRun: true }])
    expect((await failure(migrator.upgrade("head", options))).message).toMatch(/r2.*no online form.*Nothing was run/s);
  expect((await migrator.current()).current).toEqual([]);
});

test("rows are not written past a trigger that the revision takes to be gone", async () => {
  const trigger =
    "CREATE TRIGGER same BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()";
  const { migrator } = await online(
    `${T}; ${trigger}`,
    `await op.dropObject({ trigger: "same", on: "t" }, { temporarily: true }); ${sql("UPDATE t SET a = a")} await op.createObject("${trigger}");`,
  );
  expect((await failure(migrator.upgrade())).message).toMatch(/trigger stays until.*before its first step/s);
});

test("a step that would read rows is refused inside the revision's own transaction", async () => {
  const { migrator } = await online(T, `${sql("BEGIN")} await op.createIndex("t", ["a"]); ${sql("COMMIT")}`);
  expect((await failure(migrator.upgrade())).message).toContain("inside a transaction of the revision's own");
});

test("online and transaction = true do not go together", async () => {
  const { migrator } = await oneRevision("", "", { header: `${ONLINE} export const transaction = true;` });
  expect(await failure(migrator.heads())).toMatchObject({
    code: "revision-file",
    message: expect.stringContaining("Remove one"),
  });
});

test("while a step stands half done, writes reach the copy, and one that does not fit fails", async () => {
  const { database, project, migrator } = await online(T, 'await op.alterColumn("t", "a", { type: "smallint" });');
  await stopInFill(project);
  await database.query(
    "UPDATE t SET a = -a WHERE id IN (1, 2000); INSERT INTO t VALUES (0, 5); DELETE FROM t WHERE id = 2",
  );
  await expect(database.query("UPDATE t SET a = 70000 WHERE id = 3")).rejects.toThrow("smallint");
  // This moves every row, so the walk's place means nothing any more.
  await database.query("CLUSTER t USING t_pkey");
  await migrator.upgrade();
  expect(
    await database.query("SELECT id, a, pg_typeof(a)::text AS type FROM t WHERE a IS DISTINCT FROM id ORDER BY id"),
  ).toEqual(
    [
      [0, 5],
      [1, -1],
      [2000, -2000],
    ].map(([id, a]) => ({ id, a, type: "smallint" })),
  );
  expect(project.events.findLast(({ type }) => type === "progress")).toMatchObject({
    task: "filling t.a",
    finished: true,
  });
});

test.each([
  ["settle --forget", (migrator) => migrator.settle("forget")],
  ["stamp", (migrator) => migrator.stamp("head")],
])("%s leaves no helper object, whatever the file now says", async (_, giveUp) => {
  const { database, project, migrator } = await online(T, 'await op.addColumn("t", "n", { type: "serial" });');
  const before = await stateOf(database);
  await stopInFill(project);
  expect(await database.column(HELPERS)).not.toEqual([]);
  project.revision("r1", null);
  await giveUp(migrator);
  expect(await stateOf(database)).toEqual(before);
});

test("a half-done step is not taken for another, nor finished by a revision that is no longer online", async () => {
  const { database, project, migrator } = await online(T, WIDEN);
  await stopInFill(project);
  project.revision("r1", null, WIDEN, "", NO_TRANSACTION);
  expect((await failure(migrator.upgrade())).message).toContain("was begun online");
  project.revision("r1", null, WIDEN.replace("bigint", "numeric"), "", ONLINE);
  expect((await failure(migrator.upgrade())).message).toContain("has changed since");
  await migrator.settle("done");
  await migrator.upgrade();
  expect(await database.value("SELECT concat(pg_typeof(a), sum(a)) FROM t GROUP BY pg_typeof(a)")).toBe(
    "numeric2001000",
  );
});

test("an index that someone adds to the column meanwhile is not lost", async () => {
  const { database, project, migrator } = await online(T, WIDEN);
  await stopInFill(project);
  await database.query("CREATE INDEX late ON t (a)");
  expect((await failure(migrator.upgrade())).message).toContain("was changed while it was being copied");
  await migrator.upgrade();
  expect(await database.value("SELECT indisvalid FROM pg_index WHERE indexrelid = 'late'::regclass")).toBe(true);
});

test("a write past disabled triggers is not lost", async () => {
  const { database, project, migrator } = await online(T, WIDEN);
  await stopInFill(project);
  await database.query(
    "ALTER TABLE t DISABLE TRIGGER USER; UPDATE t SET a = -1 WHERE id = 1; ALTER TABLE t ENABLE TRIGGER USER",
  );
  expect((await failure(migrator.upgrade())).message).toContain("may have missed a write");
  await migrator.upgrade();
  expect(await database.value("SELECT a FROM t WHERE id = 1")).toBe("-1");
});

test("a column that becomes required has its new default from the start, and loses it with the step", async () => {
  const { database, project, migrator } = await online(
    T,
    'await op.alterColumn("t", "b", { type: "varchar(9)", nullable: false, default: "new" });',
  );
  const before = await schemaDump(database);
  await stopInFill(project);
  expect(await database.value("INSERT INTO t (id) VALUES (0) RETURNING b")).toBe("new");
  await migrator.settle("forget");
  expect(await schemaDump(database)).toEqual(before);
  await migrator.upgrade();
});

test("another index under the name of an unfinished one is not taken for it", async () => {
  const { database, project, migrator } = await online(
    T,
    'await op.createIndex("t", ["a"], { name: "u", unique: true });',
  );
  const abort = new AbortController();
  const onEvent = ({ task }) => task?.startsWith("building") && abort.abort();
  await failure((await project.open({ signal: abort.signal, onEvent })).upgrade());
  await database.query("CREATE INDEX u ON t (a)");
  expect((await failure(migrator.upgrade())).message).toContain("another index has been given the name u");
  await database.query("DROP INDEX u; CREATE UNIQUE INDEX u ON t (a)");
  expect((await migrator.upgrade()).ran).toEqual(["r1"]);
});

withRights("a published table draws a warning", async () => {
  const { migrator } = await online(`${T}; CREATE PUBLICATION p FOR TABLE t`, WIDEN);
  expect((await migrator.upgrade()).warnings).toEqual([expect.stringContaining("A logical subscriber stops")]);
});

test("a lock that does not come is tried briefly, and the error names who has it", async () => {
  const { database, migrator } = await online(T, WIDEN, { lockRetries: 0 });
  const report = await connectTo(database.directUrl);
  await report.query("BEGIN; SELECT FROM t");
  const error = await failure(migrator.upgrade());
  await report.end();
  expect(error.code).toBe("lock-timeout");
  expect((await migrator.upgrade()).ran).toEqual(["r1"]);
});
