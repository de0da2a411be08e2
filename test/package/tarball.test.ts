import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { serverDatabase } from "../support/database";
import { newProject, revisionText, ROOT, sql, start } from "../support/project";
import { copyOfCheckout, install, mainJob, run, TIMEOUT } from "./install";
import { DEFAULT_EXPORT, INFERRED, NEST, SET_UPS } from "./set-ups";

let installed;
let count = 0;

beforeAll(async () => {
  const checkout = copyOfCheckout();
  symlinkSync(join(ROOT, "node_modules"), join(checkout, "node_modules"));
  await run(checkout, "npm", ["pack"]);
  installed = newProject(undefined, { links: false, name: "my prøject (1) " }).write({ "package.json": "{}" });
  const compilers = ["ts5@npm:typescript@5.9", "ts6@npm:typescript@6.0", "ts7@npm:typescript@7"];
  await install(
    installed.folder,
    join(
      checkout,
      readdirSync(checkout).find((name) => name.endsWith(".tgz")),
    ),
    "typeorm@1",
    "@types/node@20",
    ...compilers,
  );
}, TIMEOUT);

/** A project below the installation, with its own TypeScript and a database in its .env. */
async function fixture(files, compiler = "ts6") {
  const database = await serverDatabase();
  const { hostname, port, username, password } = new URL(database.url);
  const folder = installed.path(`apps/app ${++count}`);
  const env = `DATABASE_URL="${database.url}"\r\nDB_HOST=${hostname}\r\nDB_PORT=${port}\r\nDB_USER=${username}\r\nDB_PASSWORD=${password}\r\nDB_NAME=${database.name}\r\n`;
  const write = (more) =>
    installed.write(Object.fromEntries(Object.entries(more).map(([file, text]) => [join(folder, file), text])));
  write({ "package.json": "{}", ".env": Buffer.from(`\uFEFF${env}`, "utf16le"), ...files });
  mkdirSync(join(folder, "node_modules"));
  if (compiler) symlinkSync(installed.path(`node_modules/${compiler}`), join(folder, "node_modules/typescript"));
  const cli = (...args) => start(installed.path("node_modules/.bin/revgraph"), args, { cwd: folder }).done;
  const json = async (...args) =>
    JSON.parse((await run(folder, installed.path("node_modules/.bin/revgraph"), [...args, "--json"])).stdout);
  const tsc = (...args) => run(folder, process.execPath, ["node_modules/typescript/bin/tsc", ...args]);
  const columns = () =>
    database.column(
      "SELECT column_name || ' ' || data_type FROM information_schema.columns WHERE table_name = 'user' ORDER BY 1",
    );
  return { folder, database, write, cli, json, tsc, columns };
}

async function adopt({ json, database, columns }) {
  await database.query("CREATE SCHEMA keep; CREATE TABLE keep.me ()");
  await json("init");
  const { warnings } = await json("revision", "--autogenerate");
  expect(warnings).toBeUndefined();
  expect(
    await database.column(
      "SELECT tablename FROM pg_tables WHERE schemaname IN ('public', 'keep') UNION ALL SELECT extname FROM pg_extension",
    ),
  ).toEqual(["me", "plpgsql"]);
  await json("upgrade");
  expect(await columns()).toEqual(INFERRED);
}

test.each(Object.keys(SET_UPS))("loads %s", async (name) => {
  await adopt(await fixture(SET_UPS[name]));
});

test.each(["ts5", "ts7"])("loads through the compiler %s", async (compiler) => {
  await adopt(await fixture(NEST, compiler));
});

test("the column types equal those of the project's own build, whose output also loads", async () => {
  const app = await fixture(DEFAULT_EXPORT);
  await adopt(app);
  await app.tsc("--outDir", "dist", "--rootDir", ".", "--types", "node");
  expect((await app.json("check", "-d", "dist/src/data-source.js", "--revisions", "dist/migrations")).changes).toEqual(
    [],
  );
});

test("an edit to a type in another file is never hidden by the cache", async () => {
  const app = await fixture(DEFAULT_EXPORT);
  await adopt(app);
  app.write({ "src/kinds.ts": DEFAULT_EXPORT["src/kinds.ts"].replace("Amount = number", "Amount = string") });
  expect(await app.cli("check")).toMatchObject({
    status: 3,
    stdout: expect.stringContaining('op.alterColumn("user", "amount", { type: "varchar" })'),
  });
});

test.each([
  [
    "several data sources",
    { "src/data-source.ts": `${DEFAULT_EXPORT["src/data-source.ts"]}\nexport const other = new DataSource(options);` },
    "data-source.ts#",
  ],
  [
    "missing metadata",
    { "tsconfig.json": DEFAULT_EXPORT["tsconfig.json"].replace('"emitDecoratorMetadata":true,', "") },
    '"emitDecoratorMetadata": true',
  ],
  ["another database", { "src/data-source.ts": 'export default { type: "mysql" };' }, "PostgreSQL only"],
  [
    "a pattern that matches nothing",
    {
      "src/data-source.ts":
        'export default { type: "postgres", url: process.env.DATABASE_URL, entities: ["dist/*.js"] };',
    },
    "match nothing",
  ],
  ["a missing variable", { ".env": "" }, "names no database"],
])("explains %s", async (_, files, text) => {
  const app = await fixture({ ...DEFAULT_EXPORT, ...files });
  expect(await app.cli("check", "-d", "src/data-source.ts")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(text),
  });
});

test("file#name picks one of several", async () => {
  const app = await fixture({
    ...DEFAULT_EXPORT,
    "src/data-source.ts": `${DEFAULT_EXPORT["src/data-source.ts"]}\nexport const empty = new DataSource({ ...options, entities: [] });`,
  });
  expect((await app.json("check", "-d", "src/data-source.ts#empty")).changes).toEqual([]);
});

test("the library works from import and require, with types, and the lookup entry loads nothing else", async () => {
  const use = `const migrator = await Migrator.open({ url: process.argv[2], revisions: "migrations" });
    const { ran }: { ran: readonly string[] } = await migrator.upgrade();
    const error = await migrator.upgrade("nope").catch((thrown: unknown) => thrown);
    await migrator.downgrade("base");
    await migrator.close();
    console.log(ran.join(), error instanceof RevgraphError && error.code);`;
  const app = await fixture({
    "migrations/r1.ts": revisionText("r1", null),
    "esm.mts": `import { Migrator, RevgraphError } from "revgraph";\n${use}`,
    "cjs.cts": `import { Migrator, RevgraphError } from "revgraph";\nvoid (async () => { ${use} })();`,
    "light.cts":
      'import { defineLookup } from "revgraph/lookup";\nconsole.log(defineLookup(Date, { a: {} }), Object.keys(require.cache).length);',
  });
  await app.tsc(
    "esm.mts",
    "cjs.cts",
    "light.cts",
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "es2022",
    "--skipLibCheck",
    "--types",
    "node",
  );
  for (const file of ["esm.mjs", "cjs.cjs"])
    expect((await run(app.folder, process.execPath, [file, app.database.url])).stdout).toBe("r1 unknown\n");
  expect((await run(app.folder, process.execPath, ["light.cjs"])).stdout).toBe("{ a: {} } 2\n");
});

test("upgrade works with no typescript, no data source and nothing writable", async () => {
  expect(existsSync(installed.path("node_modules/typescript"))).toBe(false);
  const app = await fixture(
    {
      "revgraph.config.ts": 'export default { dataSource: "src/not-shipped.ts" };',
      "migrations/r1.ts": revisionText("r1", null, sql("CREATE TABLE t ()")),
    },
    null,
  );
  // Root may write anywhere, so under root it runs as nobody. That takes a Node which nobody can reach.
  const isRoot = process.getuid() === 0;
  const node = isRoot ? join(dirname(app.folder), "node") : process.execPath;
  if (isRoot) cpSync(process.execPath, node);
  for (const folder of [process.env.REVGRAPH_TEST_FOLDER, installed.folder]) chmodSync(folder, 0o755);
  for (const folder of ["", "node_modules"]) chmodSync(join(app.folder, folder), 0o555);
  const options = {
    cwd: app.folder,
    env: { REVGRAPH_CACHE_DIR: undefined, HOME: app.folder, TMPDIR: app.folder },
    ...(isRoot && { uid: 65534, gid: 65534 }),
  };
  const result = await start(
    node,
    [installed.path("node_modules/revgraph/dist/cli.js"), "upgrade", "--url", app.database.url],
    options,
  ).done;
  for (const folder of ["", "node_modules"]) chmodSync(join(app.folder, folder), 0o755);
  expect(result).toMatchObject({ status: 0, stdout: expect.stringContaining("The database is at r1") });
  expect(readdirSync(join(app.folder, "node_modules"))).toEqual([]);
});

test("installed from the tarball, it does the main job", async () => {
  const project = newProject(undefined, { links: false }).write({ "package.json": "{}" });
  symlinkSync(installed.path("node_modules"), project.path("node_modules"));
  await mainJob(project);
});
