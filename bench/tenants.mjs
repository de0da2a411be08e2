import { idOf, revisionSource } from "./histories.mjs";
import { race, requireEqual, scaling, target, timed } from "./measure.mjs";
import { REVGRAPH } from "./workbench.mjs";

const TABLES = Array.from({ length: 20 }, (_, index) => `t${index}`);
const CONCURRENCY = 4;
const namesOf = (size) => Array.from({ length: size }, (_, index) => `tenant_${index}`);

/** The usual script: a data source for each tenant, whose schema is first on the search path. */
const TYPEORM_LOOP = `const { DataSource } = require("typeorm");
const [url, size, columns] = process.argv.slice(2);
const migration = (number, statements) => class {
  name = "Step" + (1700000000000 + number);
  async up(runner) { for (const sql of statements) await runner.query(sql); }
  async down() {}
};
const migrations = [
  migration(0, ${JSON.stringify(TABLES.map((name) => `CREATE TABLE ${name} (id serial PRIMARY KEY, name text NOT NULL)`))}),
  ...Array.from({ length: Number(columns) }, (_, index) => migration(index + 1, ["ALTER TABLE t0 ADD c" + (index + 1) + " integer"])),
];
let next = 0;
async function worker() {
  while (next < Number(size)) {
    const schema = "tenant_" + next++;
    const source = await new DataSource({ type: "postgres", url, schema, migrations, extra: { options: "-c search_path=" + schema } }).initialize();
    await source.runMigrations();
    await source.destroy();
  }
}
for (let count = 0; count < ${CONCURRENCY}; count++) worker();
`;

/** A database of tenants that have their tables. `grow` adds a revision with one more column. */
async function fleetOf(bench, tool, size) {
  const database = `bench_${tool}_${size}`;
  const url = bench.urlOf(database);
  let columns = 0;
  const write = (number, up) =>
    bench.write(
      `${database}/migrations/${idOf(number)}.ts`,
      revisionSource(idOf(number), number ? idOf(number - 1) : null, up, ""),
    );
  await bench.emptyDatabase(database);
  const table = (name) =>
    `await op.createTable("${name}", { columns: { id: { type: "serial" }, name: { type: "text", nullable: false } }, primaryKey: ["id"] });`;
  write(0, TABLES.map(table).join("\n"));
  bench.write(
    `${database}/revgraph.config.json`,
    JSON.stringify({ url, tenants: namesOf(size).map((name) => ({ name })) }),
  );
  bench.write(`${database}/loop.cjs`, TYPEORM_LOOP);
  if (tool === "typeorm")
    await bench.query(
      database,
      namesOf(size)
        .map((name) => `CREATE SCHEMA ${name}`)
        .join(";"),
    );
  const run = {
    cwd: `${bench.folder}/${database}`,
    get command() {
      return tool === "typeorm"
        ? [process.execPath, "loop.cjs", url, String(size), String(columns)]
        : [...REVGRAPH, "upgrade", "--all-tenants", "--concurrency", String(CONCURRENCY)];
    },
    async after() {
      const sql =
        "SELECT count(*) FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE relname = 't0' AND attnum > 0";
      requireEqual((await bench.query(database, sql))[0].count, size * (2 + columns));
    },
  };
  const { seconds } = timed(bench, run);
  console.log(`Making ${size} tenants with ${tool} takes ${seconds.toFixed(1)} s`);
  await bench.query(database, "VACUUM ANALYZE");
  const grow = () => write(++columns, `await op.addColumn("t0", "c${columns}", { type: "integer", nullable: true });`);
  return { idle: run, growing: Object.assign(Object.create(run), { before: grow }) };
}

export async function tenants(bench) {
  console.log();
  const fleets = {
    revgraph: await fleetOf(bench, "revgraph", 1000),
    "TypeORM, in a loop": await fleetOf(bench, "typeorm", 1000),
    "revgraph, 100 tenants": await fleetOf(bench, "revgraph", 100),
  };
  for (const [way, title, atLeast] of [
    ["idle", "nothing to do", 10],
    ["growing", "one new revision", 2],
  ]) {
    const contenders = Object.fromEntries(Object.entries(fleets).map(([name, fleet]) => [name, fleet[way]]));
    const results = await race(bench, `1,000 tenants of 20 tables, ${title}`, contenders, { warmUp: way === "idle" });
    target("times as fast as TypeORM", results["TypeORM, in a loop"].seconds / results.revgraph.seconds, { atLeast });
    scaling("tenants", results["revgraph, 100 tenants"], results.revgraph);
  }
}
