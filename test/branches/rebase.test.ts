import { serverDatabase, serverUrl } from "../support/database";
import { failure, newProject, sql } from "../support/project";

const fork = (url?, b = "CREATE TABLE b ()") =>
  newProject(url)
    .revision("root", null)
    .revision("a", "root", sql("CREATE TABLE a ()"))
    .revision("b", "root", sql(b))
    .revision("b2", "b");

test("rewrites one value, and a database that ran the old order picks up the ancestor", async () => {
  const database = await serverDatabase();
  const project = fork(database.url);
  const text = `\uFEFF// follows "root"\r\n${project.read("migrations/b.ts").replace('"root";', "'root' as const;").replaceAll("\n", "\r\n")}`;
  project.write({ "migrations/b.ts": text });
  await project.json("upgrade", "b2");
  expect(await project.cli("check", "--single-head")).toMatchObject({
    status: 3,
    stdout: expect.stringContaining("2 heads"),
  });

  await project.json("rebase", "b", "--onto", "a", "--scratch-url", serverUrl);
  expect(project.read("migrations/b.ts")).toBe(text.replace("'root'", "'a'"));
  expect((await project.cli("current", "--check-heads")).status).toBe(1);
  const { stdout, stderr } = await project.cli("upgrade", "--json");
  expect(JSON.parse(stdout)).toEqual({ ran: ["a"], current: ["b2"] });
  expect(stderr).toContain("a (about a) is a missing ancestor");
  for (const args of [
    ["current", "--check-heads"],
    ["check", "--single-head"],
  ])
    expect((await project.cli(...args)).status).toBe(0);
});

test.each([
  ["a cycle", "b2", undefined, "cycle"],
  ["an order that does not run", "a", "CREATE TABLE a ()", "conflict"],
])("refuses %s, and changes nothing", async (_, onto, code, expected) => {
  const project = fork(undefined, code);
  const text = project.read("migrations/b.ts");
  expect((await failure((await project.open({ scratchUrl: serverUrl })).rebase("b", { onto }))).code).toBe(expected);
  expect(project.read("migrations/b.ts")).toBe(text);
});

test("warns when a database with the old order would end up different", async () => {
  const comment = (text) => sql(`COMMENT ON TABLE t IS '${text}'`);
  const project = newProject()
    .revision("root", null, sql("CREATE TABLE t ()"))
    .revision("a", "root", comment("a"))
    .revision("b", "root", comment("b"));
  const { warnings } = await (await project.open({ scratchUrl: serverUrl })).rebase("b", { onto: "a" });
  expect(warnings).toEqual([expect.stringMatching(/already has b.*table t different/)]);
});
