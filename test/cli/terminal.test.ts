import { readdirSync } from "node:fs";
import { join } from "node:path";
import { serverDatabase } from "../support/database";
import { findProgram } from "../support/programs.cjs";
import { newProject, ROOT, sql, start } from "../support/project";

const atTerminal = process.platform === "linux" && findProgram("script") ? test : test.skip;

/** Runs a command at a terminal, and presses a key at its question. */
async function answering(key, project, url, command) {
  const env = { NODE: process.execPath, CLI: join(ROOT, "dist/cli.js"), URL: url, NO_COLOR: "1" };
  const line = `stty cols 120; "$NODE" "$CLI" ${command} --url "$URL"`;
  const { child, output, done } = start("script", ["-qec", line, "/dev/null"], { cwd: project.folder, env });
  child.stdout.on("data", function press() {
    if (!output.stdout.includes("Yes")) return;
    child.stdout.off("data", press);
    child.stdin.write(key);
  });
  return done;
}

const dataSource = (column) => `const { EntitySchema } = require("typeorm");
  const columns = { id: { type: "int", primary: true }, ${column}: { type: "text" } };
  module.exports = { type: "postgres", entities: [new EntitySchema({ name: "t", columns })] };`;

atTerminal("Enter keeps the data at each question, and a no is not called an error", async () => {
  const { url, value } = await serverDatabase();
  const project = newProject(url)
    .revision("r1", null, sql("CREATE TABLE t (id int PRIMARY KEY, name text NOT NULL)"), sql("DROP TABLE t"))
    .write({ "ds.cjs": dataSource("title") });
  await project.json("upgrade");

  for (const key of ["\r", "n"]) {
    const { status, stdout } = await answering(key, project, url, "downgrade base");
    expect([status, stdout]).toEqual([1, expect.stringMatching(/Nothing was changed.\s*$/)]);
    expect(stdout).not.toContain("error");
  }
  expect(await value("SELECT count(*) FROM t")).toBe("0");

  await answering("\r", project, url, "revision -a -d ds.cjs --rev-id r2");
  const written = readdirSync(project.path("migrations")).find((name) => name.includes("r2"));
  expect(project.read(`migrations/${written}`)).toContain('op.renameColumn("t", "name", "title")');
  expect((await answering("\r", project, url, "switch")).status).toBe(1);
  expect((await answering("y", project, url, "switch")).stdout).toContain("Applied 1 revision");
});

test("a command that is kept busy says with what, and while that lasts", async () => {
  // Loading does not end before the line has been seen, and leaves no turn for a timer.
  const wait = 'while (!require("node:fs").existsSync(__dirname + "/seen"));';
  const project = newProject((await serverDatabase()).url).write({ "ds.cjs": wait + dataSource("name") });
  const { child, output, done } = project.launch(["check", "-d", "ds.cjs"]);
  child.stderr.on("data", () => output.stderr.includes("loading the data source ...") && project.write({ seen: "" }));
  expect((await done).status).toBe(3);
});
