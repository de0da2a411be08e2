import { readdirSync, statSync, utimesSync, writeFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { serverDatabase, serverUrl } from "../support/database";
import { newProject, revisionText, sql } from "../support/project";

const diamond = (url?) =>
  newProject(url)
    .revision("root", null)
    .revision("left", "root", "", "", 'export const branchLabels = ["billing"];')
    .revision("right", "root")
    .revision("top", ["left", "right"]);

test("steps to any revision, and says where it stands", async () => {
  const database = await serverDatabase();
  const project = diamond(database.url);
  expect(await project.json("upgrade", "+1")).toEqual({ ran: ["root"], current: ["root"] });
  expect(await project.json("upgrade")).toEqual({ ran: ["left", "right", "top"], current: ["top"] });
  expect(await project.json("downgrade", "-1")).toEqual({ ran: ["top"], current: ["left", "right"] });
  expect(await project.json("downgrade", "billing@-1")).toEqual({ ran: ["left"], current: ["right"] });
  expect(await project.json("stamp", "le", "right")).toEqual({ ran: [], current: ["left", "right"] });
  expect(await project.cli("current")).toMatchObject({
    stdout: "left (label: billing)  about left\nright  about right\n",
    stderr: expect.stringContaining(`/${database.name}\n`),
  });
  expect((await project.cli("history", "-i")).stdout).toBe(
    [
      "○   top (pending, head, merge)  about top",
      "├─╮",
      "│ ● right (current)  about right",
      "● │ left (current, label: billing)  about left",
      "├─╯",
      "●   root (applied)  about root\n",
    ].join("\n"),
  );
  expect((await project.json("history", "-r", "current:")).revisions.map(({ revision }) => revision)).toEqual([
    "top",
    "right",
    "left",
  ]);
});

test("reads the graph with no database", async () => {
  const project = diamond();
  expect((await project.json("heads")).heads).toEqual(["top"]);
  expect((await project.cli("branches")).stdout).toBe(
    "root  about root\n  -> left (label: billing)  about left\n  -> right  about right\n",
  );
  expect((await project.cli("show", "billing")).stdout).toMatch(
    /Parents: +root\n.*Children: top\n.*File: +migrations\/left.ts/,
  );
  expect((await project.launch(["edit", "head"], { env: { VISUAL: "echo opened" } }).done).stdout).toBe(
    `opened ${project.path("migrations/top.ts")}\n`,
  );
});

test("an id that looks like a number stays text", async () => {
  const project = newProject();
  for (const id of ["000123", "12e456", "0x10"])
    expect((await project.json("revision", "--rev-id", id)).revision).toBe(id);
  expect((await project.json("show", "000123")).revisions[0].children).toEqual(["12e456"]);
  expect((await project.json("show", "12e456")).revisions[0].children).toEqual(["0x10"]);
});

test("revision takes a parent, a label, a dependency and a folder, and its message stays text", async () => {
  const project = diamond();
  const message = 'a "b" `c` ${d} */ ../é\n\u001b[31m';
  const { path, revision } = await project.json(
    "revision",
    "-m",
    message,
    "--head",
    "left",
    "--splice",
    "--branch-label",
    "side",
    "--depends-on",
    "ri",
    "--version-path",
    "migrations/side",
  );
  expect(path).toMatch(/migrations\/side\/\d{8}-[0-9a-f]{12}-a-b-c-d-é-31m\.ts$/);
  expect((await project.json("show", "side")).revisions).toMatchObject([
    { revision, message, parents: ["left"], dependsOn: ["right"] },
  ]);
  expect((await project.cli("history", "-v")).stdout).not.toContain("\u001b");
});

test("help, version, colour and completion", async () => {
  const project = diamond();
  expect((await project.cli("--version")).stdout).toMatch(/^\d+\.\d+\.\d+\n$/);
  expect((await project.cli("downgrade", "--help")).stdout).toMatch(/--dry-run[^]*Examples:\n.*revgraph downgrade -1/);
  const coloured = async (env) => (await project.launch(["history"], { env }).done).stdout.includes("\u001b[");
  expect([
    await coloured({}),
    await coloured({ FORCE_COLOR: "1" }),
    await coloured({ FORCE_COLOR: "1", NO_COLOR: "1" }),
  ]).toEqual([false, true, false]);
  expect((await project.cli("completion")).stdout).toContain("--get-yargs-completions");
  const complete = async (...words) =>
    (await project.launch(["--get-yargs-completions", "revgraph", ...words], { env: { SHELL: "bash" } }).done).stdout
      .trim()
      .split("\n");
  expect(await complete("upgrade", "r")).toEqual(["right", "root"]);
  expect(await complete("rebase", "left", "--onto", "b")).toEqual(["base", "billing"]);
  expect(await complete("up")).toContain("upgrade");
});

describe("bad input gets one message, no stack trace, and changes nothing", () => {
  const file = (text) => ({ "migrations/bad.ts": text });
  test.each([
    [["heads"], file(revisionText("left", "root")), "duplicate-id", "migrations/bad.ts"],
    [
      ["heads"],
      file(revisionText("x", "top", "", "", 'export const branchLabels = ["billing"];')),
      "duplicate-label",
      "migrations/bad.ts",
    ],
    [["heads"], file(revisionText("x", "gone")), "missing-parent", "gone"],
    [["heads"], { "migrations/root.ts": revisionText("root", "top") }, "cycle", "migrations/root.ts"],
    [["heads"], file(revisionText("x", "top").replace('"top"', '"t" + "op"')), "revision-file", "bad.ts:3"],
    [["heads"], file(revisionText("x", "top", "await (;")), "revision-file", "bad.ts:6 has a syntax error"],
    [
      ["heads"],
      file(revisionText("x", "top", "\n<<<<<<< HEAD\n=======\n>>>>>>> theirs")),
      "revision-file",
      "git conflict markers",
    ],
    [["heads"], file(""), "revision-file", "bad.ts is empty"],
    [["heads"], { "revgraph.config.ts": "\n" }, "settings", "does not export settings"],
    [["upgrade", "r"], {}, "ambiguous", "right"],
    [["upgrade", "nope"], {}, "unknown", "revgraph history"],
    [["upgrade"], file(revisionText("x", "root")), "multiple-heads", "revgraph merge"],
    [["revision"], file(revisionText("x", "root")), "multiple-heads", "--head"],
    [["revision", "--head", "left"], {}, "not-head", "--splice"],
    [["revision", "--rev-id", "head"], {}, "usage", "letters, digits"],
    [["revision", "--version-path", "elsewhere"], {}, "usage", "would never run"],
    [["upgrade"], {}, "settings", "no database is named"],
    [["upgrade", "--sql"], {}, "settings", "as in base:head"],
    [["upgrade", "--url", ""], {}, "settings", "is empty"],
    [["upgrade", "--url", "a", "--url", "b"], {}, "usage", "more than once"],
    [["upgrade", "--revisions", "nowhere"], {}, "settings", "does not exist"],
    [["upgrade", "--lock-timeout", "soon"], {}, "settings", "500ms"],
    [["upgrade", "-x", "data"], {}, "usage", "-x data=true"],
    [["upgrade", "--dryrun"], {}, "usage", "revgraph upgrade --help"],
    [["downgrade"], {}, "usage", "downgrade <target>"],
    [["upgarde"], {}, "usage", "Did you mean upgrade"],
    [["heads"], { "revgraph.config.json": '{ "revison": "x" }' }, "settings", 'Did you mean "revisions"?'],
    [["heads"], { "revgraph.config.ts": "export default { url: nope };" }, "settings", "at revgraph.config.ts:1"],
  ])("%j (%#)", async (args, files, code, text) => {
    const project = diamond().write(files);
    const before = readdirSync(project.path("migrations"));
    const { status, stdout, stderr } = await project.cli(...args, "--json");
    expect({ status, ...JSON.parse(stdout) }).toEqual({
      status: 2,
      error: { code, message: expect.stringContaining(text) },
    });
    expect(stderr).toBe(`error: ${JSON.parse(stdout).error.message}\n`);
    expect(readdirSync(project.path("migrations"))).toEqual(before);
  });

  test("a wrong password, a missing database and a server that is down", async () => {
    const project = diamond();
    const { createServer } = await import("node:net");
    const hangsUp = createServer((socket) => socket.destroy());
    await new Promise((resolve) => hangsUp.listen(0, "127.0.0.1", resolve));
    const variant = (parts) => String(Object.assign(new URL(serverUrl), parts));
    for (const [url, remedy] of [
      [variant({ username: "stranger", password: "wrong" }), "Check the user and the password."],
      [variant({ pathname: "/no_such_database" }), "Create the database first"],
      [`postgres://me@127.0.0.1:${hangsUp.address().port}/x`, "Check that the server is running"],
    ]) {
      expect(await project.cli("upgrade", "--url", url)).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(new RegExp(`^error: cannot connect to postgres://.*\n${remedy}.*\n$`)),
      });
    }
    hangsUp.close();
  });

  test("--debug adds the stack", async () => {
    expect((await diamond().cli("show", "nope", "--debug")).stderr).toMatch(/\n +at .*main\.js:\d+/);
  });
});

test("the project's own dotenv beats revgraph's, and what it logs stays off stdout", async () => {
  const database = await serverDatabase();
  const project = newProject().write({
    ".env": "URL=embedded:wrong\nOTHER=kept",
    ".env.production": `URL=${database.url}`,
    "source.ts": `import * as dotenv from "dotenv"; import * as shout from "./shout.cjs";
      dotenv.config({ path: ".env.production" }); console.log(shout(process.env.OTHER));
      export default { type: "postgres", url: process.env.URL };`,
    "shout.cjs": "module.exports = (text) => text.toUpperCase();",
  });
  const { stdout, stderr } = await project.cli("current", "-d", "source.ts", "--json");
  expect(JSON.parse(stdout).current).toEqual([]);
  expect(stderr).toMatch(new RegExp(`KEPT\n.*${database.name}`));
});

test("a stale, corrupt or unwritable cache never changes a result", async () => {
  const database = await serverDatabase();
  const project = newProject(database.url).revision("r1", null, sql("CREATE TABLE aaa ()"));
  const cache = project.path("cache");
  const script = async (REVGRAPH_CACHE_DIR = cache) =>
    (await project.launch(["upgrade", "--sql"], { env: { REVGRAPH_CACHE_DIR } }).done).stdout;
  const path = project.path("migrations/r1.ts");
  utimesSync(path, 1e9, 1e9);
  expect(await script()).toContain("CREATE TABLE aaa");

  const { size } = statSync(path);
  writeFileSync(path, project.read(path).replace("aaa", "bbb").replace('"r1"', '"r2"'));
  utimesSync(path, 1e9, 1e9);
  expect(statSync(path)).toMatchObject({ size, mtimeMs: 1e12 });
  const expected = await script();
  expect(expected).toMatch(/upgrade r2[^]*CREATE TABLE bbb/);

  expect(readdirSync(cache).length).toBeGreaterThan(1);
  for (const name of readdirSync(cache))
    writeFileSync(join(cache, name), project.read(join(cache, name)).replaceAll("bbb", "ccc").replaceAll("r2", "r3"));
  expect(await script()).toBe(expected);
  rmSync(cache, { recursive: true });
  expect(await script(join(path, "under-a-file"))).toBe(expected);
});
