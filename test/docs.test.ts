import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Migrator } from "revgraph";
import { serverDatabase, superuserDatabase } from "./support/database";
import { newProject, ROOT, start, typeCheck } from "./support/project";

const read = (page) => readFileSync(join(ROOT, page), "utf8");
const blocksOf = (page) => [...read(page).matchAll(/```ts\n([^]*?)```/g)].map(([, code]) => code);
const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

test.each(PAGES)("the links of %s lead somewhere", (page) => {
  const anchors = (path) =>
    [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = [...read(page).matchAll(/\]\(([^)#]*)(?:#([^)]*))?\)/g)].filter(([, file, anchor]) => {
    const path = file ? join(dirname(page), file) : page;
    return !existsSync(join(ROOT, path)) || (anchor && !anchors(path).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test("the reference names every call of op", () => {
  const methods = [
    ...read("dist/index.d.ts")
      .split("interface Operations {")[1]
      .split("\n}")[0]
      .matchAll(/^ {4}(\w+)[(<]/gm),
  ].map(([, name]) => name);
  expect(methods.length).toBeGreaterThan(40);
  expect(methods.filter((name) => !read("docs/operations.md").includes(`\`${name}(`))).toEqual([]);
});

test("the examples of the library, the reference and the deployment page compile and run", async () => {
  const database = await serverDatabase();
  const [nest, setUp] = blocksOf("docs/library.md");
  const header = (id, parent) =>
    `import type { Operations } from "revgraph";\nexport const revision = "${id}";\nexport const downRevision = ${JSON.stringify(parent)};\n`;
  const files = {
    "nest.ts": nest,
    "set-up.ts": setUp,
    "migrations/a.ts": `${header("a", null)}export async function upgrade(op: Operations) { ${blocksOf("docs/operations.md")[0]} await op.execute("CREATE TABLE users (id int PRIMARY KEY, email text)"); }`,
    "migrations/b.ts": header("b", "a") + blocksOf("docs/deployment.md")[0],
  };
  const project = newProject(database.url).write(files);
  expect(await typeCheck(Object.keys(files).map(project.path))).toEqual({ status: 0, stdout: "" });

  const { buildSync } = await import("esbuild");
  project.write({
    "main.ts": 'import { migrate } from "./nest"; import setUp from "./set-up"; void setUp().then(migrate);',
  });
  buildSync({
    entryPoints: [project.path("main.ts")],
    outdir: project.folder,
    bundle: true,
    platform: "node",
    alias: { revgraph: join(ROOT, "dist/index.js") },
    external: [join(ROOT, "dist/*")],
  });
  const env = { DATABASE_URL: (await serverDatabase()).url, TEST_DATABASE_URL: database.url };
  expect(await start(process.execPath, ["main.js"], { cwd: project.folder, env }).done).toMatchObject({
    status: 0,
    stdout: "applied a\napplied b\n",
  });
  expect((await project.json("current")).current).toEqual(["b"]);
});

test("the example verifies, and the README and the picture show its history", async () => {
  const revgraph = async (...args) =>
    (await start(process.execPath, ["dist/cli.js", ...args], { cwd: ROOT }).done).stdout;
  expect(await revgraph("verify")).toBe("Verified 5 revisions and the entities: no problems.\n");
  expect(read("README.md")).toContain(await revgraph("history"));
  expect(read("docs/history.svg")).toBe(await revgraph("history", "--format", "svg"));
});

test("the two histories and the sign-up of the tenants page compile and run", async () => {
  const database = await superuserDatabase();
  const [list, shared, tenants, signUp] = blocksOf("docs/tenants.md");
  const source = (entity) => `import { DataSource, EntitySchema } from "typeorm";
    export default new DataSource({ type: "postgres", url: "${database.url}", entities: [new EntitySchema(${entity})] });`;
  const id = 'id: { type: "uuid", primary: true, generated: "uuid" }';
  const files = { "list.ts": list, "shared.config.ts": shared, "revgraph.config.ts": tenants, "sign-up.ts": signUp };
  const project = newProject().write({
    ...files,
    "src/shared/data-source.ts": source(
      `{ name: "accounts", schema: "shared", columns: { ${id}, slug: { type: "text" } } }`,
    ),
    "src/tenant/data-source.ts": source(`{ name: "users", columns: { ${id} } }`),
  });
  expect(await typeCheck(Object.keys(files).map(project.path))).toEqual({ status: 0, stdout: "" });

  for (const config of ["shared.config.ts", "revgraph.config.ts"]) {
    await project.json("revision", "--autogenerate", "-m", "first", "--config", config);
    await project.json("upgrade", "--config", config);
  }
  await database.query("INSERT INTO shared.accounts (slug) VALUES ('acme')");
  await project.json("upgrade", "--all-tenants");
  await database.query("INSERT INTO shared.accounts (slug) VALUES ('globex')");
  await (await Migrator.open({ config: project.path("revgraph.config.ts") })).createTenant({ name: "globex" });
  expect(await project.json("check", "--all-tenants")).toMatchObject({ ok: true, tenants: { length: 2 } });
  for (const config of ["shared.config.ts", "revgraph.config.ts"])
    expect(await project.json("check", "--config", config)).toMatchObject({ ok: true });
});
