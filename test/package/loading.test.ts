import { serverDatabase } from "../support/database";
import { newProject, ROOT, start } from "../support/project";

const HEADER = 'export const revision = "a", downRevision = null;\nexport const message = "outer";\n';

test.each([
  ["several exports in one declaration", "keep(revision + downRevision)", "anull"],
  [
    "an export's name as a parameter",
    'keep([{ message: "inner" }].map(({ message }) => ({ message }))[0].message)',
    "inner",
  ],
  ["an export's name in a catch", 'try { throw new Error("inner"); } catch ({ message }) { keep(message); }', "inner"],
  ["an export's name in a loop", 'for (const [message] of [["inner"]]) keep(message);', "inner"],
  [
    "an export's name declared further down",
    'const read = () => message; var message = "inner"; keep(read());',
    "inner",
  ],
  ["an export as a shorthand", "keep(JSON.stringify({ message }))", '{"message":"outer"}'],
  [
    "recent syntax",
    'class A { static #n = 1_0n; static { keep(#n in A && /[\\p{L}--a]/v.test("b") && A.#n); } }',
    "10",
  ],
  [
    "a template that looks like a module",
    'keep(`\nexport const x = require("y");`.trim())',
    'export const x = require("y");',
  ],
])("a revision may have %s", async (_, code, expected) => {
  const body = `export async function upgrade(op) { let kept; const keep = (it) => (kept = String(it)); ${code}\n await op.execute("CREATE TABLE t AS SELECT $1::text", [kept]); }`;
  for (const extension of ["ts", "mjs"]) {
    const database = await serverDatabase();
    await (
      await newProject(database.url)
        .write({ [`migrations/a.${extension}`]: HEADER + body })
        .open()
    ).upgrade();
    expect(await database.value("TABLE t")).toBe(expected);
  }
});

test.each([
  'require("dotenv").config({ path: ".env.production" })',
  'require("dotenv").configDotenv({ path: ".env.production" })',
  'process.loadEnvFile(".env.production")',
])("a data source in JavaScript gets the values of its own env file, not those of .env: %s", async (load) => {
  const [wrong, right] = [await serverDatabase(), await serverDatabase()];
  const project = newProject().write({
    ".env": `DB=${wrong.url}`,
    ".env.production": `DB=${right.url}`,
    "ds.cjs": `${load}; module.exports = { type: "postgres", url: process.env.DB };`,
  });
  expect((await project.cli("current", "-d", "ds.cjs")).stderr).toContain(right.name);
});

test("the application's own copy of its data source still connects after revgraph has loaded the file", async () => {
  const { directUrl } = await serverDatabase();
  const project = newProject().write({
    "ds.cjs": `const { DataSource } = require("typeorm"); module.exports = new DataSource({ type: "postgres", url: "${directUrl}" }).initialize();`,
    "main.cjs": `(async () => {
      await (await require(${JSON.stringify(`${ROOT}/dist/index.js`)}).Migrator.open({ dataSource: "ds.cjs" })).upgrade();
      const own = await require("./ds.cjs");
      console.log(JSON.stringify(await own.query("SELECT 1 AS one")));
      await own.destroy();
    })();`,
  });
  expect(await start(process.execPath, ["main.cjs"], { cwd: project.folder }).done).toMatchObject({
    stdout: '[{"one":1}]\n',
  });
});

test("a file that a revision imports may be UTF-16", async () => {
  const database = await serverDatabase();
  const project = newProject(database.url)
    .write({ "names.ts": Buffer.from('\uFEFFexport const name: string = "é";', "utf16le") })
    .revision("a", null, "await op.createTable(name, { columns: {} });", "", 'import { name } from "../names";');
  await (await project.open()).upgrade();
  expect(await database.query('TABLE "é"')).toEqual([]);
});

test("an error that nothing awaits in the data source's file is a warning", async () => {
  const project = newProject().write({
    "ds.cjs": `Promise.reject(new Error("no vault here")); module.exports = { type: "postgres", url: "${(await serverDatabase()).url}" };`,
  });
  expect(await project.revision("a", null).cli("upgrade", "-d", "ds.cjs")).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/warning: .*no vault here/),
  });
});
