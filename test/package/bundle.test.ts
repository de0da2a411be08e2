import { chmodSync, cpSync, existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { serverDatabase } from "../support/database";
import { newProject, ROOT, sql, start } from "../support/project";

const section = readFileSync(join(ROOT, "docs/library.md"), "utf8").split("## In a bundle")[1];
const [handler, recipe] = [...section.matchAll(/```\w+\n([^]*?)```/g)].map(([, code]) => code);
const [bundle, copy, install] = recipe.trim().split("\n");
const { dependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));

const FORMATS = {
  cjs: (command) => command,
  mjs: (command) => `${command.replace(".cjs", ".mjs")} --format=esm`,
};

/** Runs the recipe's first two lines, and gives a copy of their output that has no node_modules above it. */
async function deploy(command) {
  const project = newProject().write({ "handler.ts": handler }).revision("a", null, sql("CREATE TABLE t ()"));
  expect(await start("sh", ["-ec", `${command}\n${copy}`], { cwd: project.folder }).done).toMatchObject({ status: 0 });
  const lambda = newProject(undefined, { links: false });
  cpSync(project.path("lambda"), lambda.folder, { recursive: true });
  return lambda;
}

/** Lays out what the recipe's last line installs, from the checkout, so that no registry is needed. */
function installBeside(lambda) {
  const packages = install.split(" lambda ")[1].split(" ");
  for (const file of ["package.json", "dist"])
    cpSync(join(ROOT, file), lambda.path(`node_modules/revgraph/${file}`), { recursive: true });
  for (const name of [...packages.filter((it) => it !== "revgraph"), ...Object.keys(dependencies)]) {
    mkdirSync(lambda.path(`node_modules/${name}/..`), { recursive: true });
    symlinkSync(join(ROOT, "node_modules", name), lambda.path(`node_modules/${name}`));
  }
  expect(packages).toContain("revgraph");
}

const invoke = (lambda, extension, url) =>
  start(
    process.execPath,
    [
      "-e",
      `import("./handler.${extension}").then((it) => it.handler()).then(console.log, (it) => console.log(it.message))`,
    ],
    { cwd: lambda.folder, env: { DATABASE_URL: url, NODE_PATH: undefined, REVGRAPH_CACHE_DIR: undefined } },
  ).done;

test.each(Object.keys(FORMATS))(
  "the recipe for a bundle upgrades a database from a read-only folder, as %s",
  async (extension) => {
    const database = await serverDatabase();
    const lambda = await deploy(FORMATS[extension](bundle));
    installBeside(lambda);
    // Root may write to any folder, but nobody can make one below a file.
    lambda.write({ "node_modules/.cache": "" });
    chmodSync(lambda.folder, 0o555);
    const result = await invoke(lambda, extension, database.url).finally(() => chmodSync(lambda.folder, 0o755));
    expect(result).toMatchObject({ stdout: "[ 'a' ]\n", stderr: "" });
    expect(await database.query("TABLE t")).toEqual([]);
    expect(existsSync(lambda.path(".revgraph"))).toBe(false);
  },
);

test.each([
  ["cjs", ""],
  ["mjs", `--banner:js='import { createRequire } from "module"; const require = createRequire(import.meta.url);'`],
])("a bundle that took revgraph in is told what to keep external, as %s", async (extension, banner) => {
  const inlined = bundle.replace(
    "--external:revgraph",
    `--alias:revgraph=${JSON.stringify(join(ROOT, "dist/index.js"))} ${banner}`,
  );
  const { stdout } = await invoke(await deploy(FORMATS[extension](inlined)), extension, (await serverDatabase()).url);
  expect(stdout).toContain("cannot load the package oxc-parser");
  expect(stdout).toContain(bundle.match(/--external:\S+/g).join(" "));
});
