import { mkdirSync, mkdtempSync, readFileSync, statSync, truncateSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { transformSync as swc } from "@swc/core";
import { transformSync as esbuild } from "esbuild";
import ts from "typescript";
import { DiskCache, isEdited, readRevisions, reparent, revisionFacts, revisionFileName, revisionSource } from "../src";

const SOURCE = `import type { Operations } from "revgraph";
export const revision = "b2";
export const downRevision = "a1";
export const message = "café";
export async function upgrade(op: Operations): Promise<void> {
  await op.createTable("t", { columns: { id: { type: "integer" } } });
  await op.execute(\`SELECT
    1\`);
}
export async function downgrade(op: Operations): Promise<void> {}
`;
const HEADER = { id: "b2", parents: ["a1"], message: "café", reversible: true, transaction: true };
const utf16 = (text) => Buffer.from(`\uFEFF${text}`, "utf16le");
const commonJs = ts.transpile(SOURCE, { module: "commonjs", target: "es2020" });

function folderWith(files) {
  const folder = mkdtempSync(join(process.env.REVGRAPH_TEST_FOLDER, "é s-"));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}
const readFolder = (folder, cache) => readRevisions([folder], new DiskCache(cache, "test"));
const read = (files) => readFolder(folderWith(files));

test.each([
  ["a byte-order mark", "a.ts", `\uFEFF${SOURCE}`],
  ["CRLF", "a.mts", SOURCE.replaceAll("\n", "\r\n")],
  ["UTF-16", "a.ts", utf16(SOURCE)],
  ["big-endian UTF-16", "a.ts", utf16(SOURCE).swap16()],
  ["single quotes", "a.cts", SOURCE.replaceAll('"', "'")],
  [
    "types on the header",
    "a.ts",
    SOURCE.replace('"b2"', '"b2" as const').replace("downRevision", "downRevision: string | null"),
  ],
  [
    "an export list",
    "a.ts",
    `${SOURCE.replaceAll("export ", "")}export { revision, downRevision, message, upgrade, downgrade };`,
  ],
  ["CommonJS from tsc", "a.js", commonJs],
  ["CommonJS from esbuild", "a.js", esbuild(SOURCE, { loader: "ts", format: "cjs" }).code],
  [
    "CommonJS from swc",
    "a.js",
    swc(SOURCE, { jsc: { parser: { syntax: "typescript" }, target: "es2022" }, module: { type: "commonjs" } }).code,
  ],
  [
    "module.exports",
    "a.cjs",
    `module.exports = { revision: "b2", downRevision: "a1", message: "café", async upgrade() {}, downgrade() {} }`,
  ],
])("a header is read from %s", (_name, file, content) => {
  expect(read({ [file]: content })).toMatchObject([HEADER]);
});

test("other files beside the revisions are not revisions", () => {
  const others = [
    "a.d.ts",
    "a.js.map",
    "a.test.ts",
    "a.spec.ts",
    "a.ts~",
    "a.ts.orig",
    ".#a.ts",
    "._a.ts",
    "a_BACKUP_12.ts",
  ];
  const files = Object.fromEntries(others.map((name) => [name, SOURCE]));
  const found = read({ ...files, "sub/a.ts": SOURCE, "sub/a.js": commonJs, "helper.ts": "export const x = 1;" });
  expect(found.map(({ path }) => path.slice(-8))).toEqual(["sub/a.ts"]);
});

test.each([
  [SOURCE.replace('"b2"', "makeId()"), /a\.ts:2: `revision` is not a literal/],
  [SOURCE.replace('"a1"', '["a1", other]'), /a\.ts:3: `downRevision` is not a literal/],
  [SOURCE.replace('"b2"', '"head"'), /`revision` must be/],
  [SOURCE.replace("export const revision", "const revision"), /`revision` is not exported/],
  [SOURCE.replaceAll("export ", ""), /`revision` is not exported/],
  [SOURCE.replace("downRevision", "down_revision"), /Name it `downRevision`/],
  [SOURCE.replace("function upgrade", "function up"), /`upgrade` is not exported/],
  [`${SOURCE}export const transaction = "no";`, /must be true or false/],
  [SOURCE.replace('"café";', '"café" +;'), /a\.ts:4 has a syntax error/],
  [SOURCE.replace("export const downR", "<<<<<<< HEAD\nexport const downR"), /a\.ts:3 has git conflict markers/],
  [Buffer.from(SOURCE, "latin1"), /not valid UTF-8 at line 4/],
])("a broken revision is an error, never skipped (%#)", (content, message) => {
  expect(() => read({ "a.ts": content })).toThrow(message);
});

test("an oversized file is refused", () => {
  const folder = folderWith({ "a.ts": SOURCE });
  truncateSync(join(folder, "a.ts"), 33 * 1024 * 1024);
  expect(() => readFolder(folder)).toThrow(/larger than 32 MB/);
});

test("any message stays text in the file and its name", () => {
  const message = "a \"b\" 'c' `d` ${e} */ \\ \n ../é 日本 \u2028 x.test";
  const header = { id: "a", parents: [], labels: [], dependsOn: [], transaction: true, message };
  expect(revisionFileName(header)).toBe("a-a-b-c-d-e-é-日本-x-test.ts");
  expect(read({ [revisionFileName(header)]: revisionSource(header, { upgrade: [], downgrade: [] }) })).toMatchObject([
    header,
  ]);
});

describe("the cache", () => {
  test("sees an edit that keeps the size and the modification time", () => {
    const folder = folderWith({ "a.ts": SOURCE });
    const [file, cache] = [join(folder, "a.ts"), join(folder, ".cache")];
    readFolder(folder, cache);
    const { atime, mtime } = statSync(file);
    writeFileSync(file, SOURCE.replace("b2", "c3"));
    utimesSync(file, atime, mtime);
    expect(readFolder(folder, cache)[0].id).toBe("c3");
  });

  test("is ignored when damaged or unwritable", () => {
    const folder = folderWith({ "a.ts": SOURCE });
    const cache = join(folder, ".cache");
    readFolder(folder, cache);
    expect(readFileSync(cache, "utf8")).toContain('"b2"');
    writeFileSync(cache, readFileSync(cache, "utf8").replace('"b2"', '"zz"'));
    expect(readFolder(folder, cache)).toMatchObject([HEADER]);
    expect(readFolder(folder, join(folder, "a.ts", "cache"))).toMatchObject([HEADER]);
  });
});

describe("the checksum", () => {
  const original = revisionFacts("a.ts", SOURCE).checksum;

  test("has the value that databases have stored", () => {
    expect(original).toMatchInlineSnapshot(`"ts:cYW10YMACiVjVeDFDUc0_dxE0_I"`);
  });

  test.each([
    ["line ends", SOURCE.replaceAll("\n", "\r\n")],
    ["comments", SOURCE.replace("await", "/* why */ await")],
    [
      "formatting",
      SOURCE.replaceAll('"', "'").replaceAll(";", "").replace("columns:", '"columns":').replace("} })", "}, })"),
    ],
    ["a rebase", SOURCE.replace('"a1"', '["x", "y"]')],
    ["a new label", `${SOURCE}export const branchLabels = ["x"];`],
    ["types", SOURCE.replaceAll(": Promise<void>", "")],
  ])("ignores %s", (_name, source) => {
    expect(revisionFacts("a.ts", source).checksum).toBe(original);
  });

  test.each([
    SOURCE.replace("integer", "bigint"),
    SOURCE.replace("    1", "    2"),
    SOURCE.replace("await op.e", "op.e"),
    SOURCE.replace("id:", "key:"),
    `${SOURCE}export const transaction = false;`,
  ])("sees an edit (%#)", (source) => {
    expect(isEdited(original, revisionFacts("a.ts", source).checksum)).toBe(true);
  });

  test("does not compare a compiled copy with its source, and ignores a rebase there too", () => {
    const compiled = revisionFacts("a.js", commonJs).checksum;
    expect(isEdited(original, compiled)).toBe(false);
    expect(revisionFacts("a.js", commonJs.replace('"a1"', '"zz"')).checksum).toBe(compiled);
  });
});

test("reparent changes the one value and keeps the encoding", () => {
  const text = `// é 😀 "a1"\r\n${SOURCE.replace('"a1"', "'a1' as const")}`;
  const [revision] = read({ "a.ts": utf16(text) });
  reparent(revision, "zz9");
  expect(readFileSync(revision.path)).toEqual(utf16(text.replace("'a1'", "'zz9'")));
});
