import { rmSync } from "node:fs";
import { Caches } from "@revgraph/core";
import { ModuleLoader } from "@revgraph/loader";
import "reflect-metadata";
import ts from "typescript";
import { newProject, ROOT } from "../../../test/support/project";
import { CASES, LONE_CASES } from "./edit-cases";

const COLUMN = `export const seen = {};
  export const Column = (name, ...rest) => (target, key) => {
    seen[name] = [Reflect.getMetadata("design:type", target, key)?.name, ...rest];
  };`;

/** A project whose TypeScript is the real one, but notes the files that each run starts from. */
function application(options = {}) {
  const compilerOptions = {
    target: "es2022",
    module: "nodenext",
    lib: ["es5", "es2015.promise"],
    types: [],
    strict: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    paths: { "@app/*": ["./src/*"] },
    ...options,
  };
  return newProject(undefined, { links: false }).write({
    "tsconfig.json": JSON.stringify({ compilerOptions, include: ["src"] }),
    "node_modules/typescript/package.json": JSON.stringify({ version: ts.version, bin: { tsc: "tsc.js" } }),
    "node_modules/typescript/tsc.js": `const fs = require("fs");
      const { files } = JSON.parse(fs.readFileSync(process.argv[3] + "/tsconfig.json"));
      fs.appendFileSync("runs", files.map((it) => require("path").basename(it)).sort() + "\\n");
      require(${JSON.stringify(`${ROOT}/node_modules/typescript/lib/tsc.js`)});`,
    "src/column.ts": COLUMN,
  });
}

/** Loads a file as a new command would, with only the caches on the disk to go by. */
async function load(project, file) {
  const caches = new Caches(project.folder);
  const loader = new ModuleLoader(caches, { exactMetadata: true, providePackage: (_, require) => require() });
  const { seen } = await loader.load(project.path(file), "data-source");
  caches.save();
  const order = [...loader.modules.keys()].map((path) => path.replace(/^.*[\\/](src|out)[\\/]|\.[jt]s$/g, ""));
  return { seen, order };
}

async function loadAfterPlainTsc(project) {
  const { config } = ts.readConfigFile(project.path("tsconfig.json"), ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, project.folder);
  rmSync(project.path("out"), { recursive: true, force: true });
  ts.createProgram(fileNames, { ...options, rootDir: project.path("src"), outDir: project.path("out") }).emit();
  return load(project, "out/main.js");
}

test("after each of a series of edits, metadata and the order of loading are those of the whole program", async () => {
  const project = application();
  const expected = {};
  const imports = Object.keys(CASES).map((name) => `import "./${name}/entity";`);
  project.write({ "src/main.ts": `${imports.join("\n")} export { seen } from "./column";` });
  for (const [name, { entity, parameters = "", type = "T", argument = "" }] of Object.entries(CASES))
    project.write({
      [`src/${name}/entity.ts`]: `import { Column } from "../column"; ${entity}
        export class Entity${parameters} { @Column("${name}", ${argument}) column!: ${type}; }`,
    });
  for (const step of [0, 1, 2, 3, 4]) {
    for (const [name, { steps }] of Object.entries(CASES)) {
      const [files = {}, metadata = expected[name]] = steps[step] ?? [];
      for (const [file, text] of Object.entries(files)) project.write({ [`src/${name}/${file}`]: text });
      expected[name] = metadata;
    }
    const loaded = await load(project, "src/main.ts");
    expect(loaded).toEqual(await loadAfterPlainTsc(project));
    expect(Object.fromEntries(Object.entries(loaded.seen).map(([name, [type]]) => [name, type]))).toEqual(expected);
  }
});

test.each(Object.entries(LONE_CASES))(
  "metadata and values are those of the whole program for %s",
  async (_, { entity, argument = "", edited, files }) => {
    const main = `import { Column } from "./column"; export { seen } from "./column"; ${entity}
    export class Entity { @Column("a", ${argument}) column!: T; }`;
    const project = application().write({ ...files, "src/main.ts": main });
    const [[path, text]] = Object.entries(edited);
    for (const [version, type] of [
      [text, "Number"],
      [text.replace("number", "string").replace("1", '"one"'), "String"],
    ]) {
      const loaded = await load(project.write({ [path]: version }), "src/main.ts");
      expect(loaded.seen).toEqual((await loadAfterPlainTsc(project)).seen);
      expect(loaded.seen.a[0]).toBe(type);
    }
  },
);

test("an edit runs tsc only on what the edit can change", async () => {
  const user = (more) => `import { Column } from "./column"; import { Level, Color } from "./kinds";
    export class User { @Column("level") level!: Level; @Column("at") at!: Date; @Column("later") later!: Promise<1> | Promise<2>; ${more} }`;
  const project = application().write({
    "src/main.ts": 'import "./post"; export { seen } from "./column";',
    "src/kinds.ts": 'export * from "./levels"; export * from "./colors";',
    "src/levels.ts": "export enum Level { Low }",
    "src/colors.ts": 'export enum Color { Red = "red" }',
    "src/user.ts": user(""),
    "src/post.ts": `import { Column } from "./column"; import { User } from "./user";
      type Flags = Partial<{ by: User }>;
      export class Post { @Column("author") author!: User; @Column("flags") flags!: Flags; }`,
  });
  let seen;
  const runsAfter = async (files) => {
    ({ seen } = await load(project.write({ ...files, runs: "" }), "src/main.ts"));
    return project.read("runs").split("\n").slice(0, -1);
  };
  await runsAfter({});
  expect(await runsAfter({ "src/unrelated.ts": "export const a = 1;" })).toEqual([]);
  expect(await runsAfter({ "src/user.ts": user('@Column("name") name!: string;') })).toEqual([
    "kinds.ts,levels.ts,user.ts",
  ]);
  expect(await runsAfter({ "src/user.ts": user('@Column("color") color!: Color;') })).toEqual([
    "colors.ts,kinds.ts,user.ts",
    "colors.ts,kinds.ts,levels.ts,user.ts",
  ]);
  expect(seen).toEqual({
    level: ["Number"],
    at: ["Date"],
    later: ["Promise"],
    color: ["String"],
    author: ["User"],
    flags: ["Object"],
  });
});

test("a type that comes through JavaScript is taken from the whole program", async () => {
  const project = application({ allowJs: true }).write({
    "src/main.ts": `import { Column } from "./column"; import { T } from "./legacy"; import { Other } from "./kinds";
      export { seen } from "./column";
      class Entity { @Column("a") a!: T; @Column("b") b!: Other; }`,
    "src/legacy.js": 'export { T } from "./kinds";',
    "src/kinds.ts": "export enum T { A } export type Other = boolean;",
  });
  expect((await load(project, "src/main.ts")).seen).toEqual({ a: ["Number"], b: ["Boolean"] });
});

test("an error in a file with decorators names its line", async () => {
  const project = application().write({
    "src/main.ts": `import { Column } from "./column";
      interface Gone {
        a: 1;
      }
      class Entity { @Column("a") a!: string; }
      throw new Error("here");`,
  });
  await expect(load(project, "src/main.ts")).rejects.toThrow(/here\n {2}at .*main\.ts:6\n/);
});
