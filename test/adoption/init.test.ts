import { existsSync, readdirSync, rmSync } from "node:fs";
import { join, relative } from "node:path";
import { tsconfig as usualTsconfig } from "../package/set-ups";
import { serverDatabase } from "../support/database";
import { newProject, ROOT, start } from "../support/project";

const project = (files) => {
  const made = newProject().write({ "package.json": "{}", ...files });
  if (readdirSync(made.path("migrations")).length === 0) rmSync(made.path("migrations"), { recursive: true });
  return made;
};
const scripts = (all) => ({ "package.json": JSON.stringify({ scripts: all }) });
const tsconfig = (options = {}, rest = {}) =>
  usualTsconfig({ emitDecoratorMetadata: undefined, types: ["node"], ...options }, rest);
const source = (options = "") => `new DataSource({ type: "postgres", database: "app", entities: [], ${options} })`;
const IMPORT = 'import { DataSource } from "typeorm";\n';
const dataSource = (options?) => `${IMPORT}export default ${source(options)};`;
const entity = (name) =>
  `import { Entity, PrimaryColumn } from "typeorm";\n@Entity() export class ${name} { @PrimaryColumn("int") id!: number; }`;
const MUST_NOT_RUN = 'require("node:fs").writeFileSync("ran", "");';

describe("choosing a data source", () => {
  test.each([
    ["quoted, after =", { a: 'typeorm migration:run --dataSource="src/my cli/orm.ts"' }],
    [
      "through another script, without an extension",
      { orm: "typeorm-ts-node-esm", a: "npm run orm -- migration:run -d 'src/my cli/orm'" },
    ],
    ["compiled", { a: "docker compose up -d data-source && typeorm migration:run -d './dist/my cli/orm.js'" }],
  ])("a script's file comes first: %s", async (_, all) => {
    const { dataSource: chosen, warnings } = await project({
      ...scripts(all),
      "data-source.ts": dataSource(),
      "src/my cli/orm.ts": 'import { make } from "../make"; export const orm = make();',
      "src/make.ts": `${IMPORT}export const make = () => ${source()};`,
      "dist/my cli/orm.js": "throw new Error('stale');",
    }).json("init");
    expect(chosen).toBe("src/my cli/orm.ts");
    expect(warnings.join()).toContain("data-source.ts, src/make.ts#make: not tried");
  });

  test("passes over what does not load, and runs neither a program nor an unrelated function", async () => {
    const app = project({
      "data-source.ts": `import "./gone";\n${dataSource()}`,
      "server.ts": `${MUST_NOT_RUN}\n${dataSource()}\napp.listen(80);`,
      "seed.ts": `${MUST_NOT_RUN}\n${IMPORT}${source()}.initialize();`,
      "lib/db.ts": `${IMPORT}export function reset() { ${MUST_NOT_RUN} return true; }\nexport function connect(extra?: object) { return ${source()}; }`,
      ".gitignore": "dist",
    });
    const { stdout, stderr } = await app.cli("init");
    expect(stdout).toContain(
      "The data source is lib/db.ts#connect.\nIts database is app on localhost.\nWrote revgraph.config.ts\nWrote migrations/.gitkeep\nEdited .gitignore\n",
    );
    for (const reason of ["Cannot find module './gone'", "server.ts: not loaded"]) expect(stderr).toContain(reason);
    expect(existsSync(app.path("ran"))).toBe(false);
  });

  test.each([
    [
      'export default { type: process.env.KIND ?? "sqlite", database: "a", entities: [] };',
      "Put KIND=postgres in .env",
    ],
    [`if (!process.env.KIND) throw new Error("no");\n${dataSource()}`, "Read but not set: KIND."],
  ])("writes nothing while a variable is missing, and names it (%#)", async (text, advice) => {
    const app = project({ "db.ts": text });
    expect(await app.cli("init")).toMatchObject({ status: 2, stderr: expect.stringContaining(advice) });
    expect(existsSync(app.path("revgraph.config.ts"))).toBe(false);
    expect((await app.write({ ".env": "KIND=postgres" }).json("init")).dataSource).toBe("db.ts");
  });

  test("a seed's comes last, and a script's own environment is named", async () => {
    const files = { "ormconfig-seed.ts": dataSource(), "ormconfig.ts": dataSource() };
    expect((await project(files).json("init")).dataSource).toBe("ormconfig.ts");
    const all = { orm: "env-cmd -f .env.local typeorm", up: "npm run orm -- migration:run -d ormconfig.ts" };
    expect((await project({ ...files, ...scripts(all) }).json("init")).todo).toEqual([
      expect.stringContaining("env-cmd -f .env.local"),
    ]);
  });

  test("what is written follows the project's Prettier settings", async () => {
    const app = project({ "db.ts": dataSource(), ".prettierrc": '{ "singleQuote": true, "semi": false }' });
    await app.json("init");
    expect(app.read("revgraph.config.ts")).toContain("dataSource: 'db.ts'");
    const { path } = await app.json("revision", "--rev-id", "r1");
    expect(app.read(path)).toContain("export const revision = 'r1'\n");
  });

  test("proposes a baseline after synchronize, and not an import for a pattern without files", async () => {
    expect(
      await project({ "db.ts": dataSource('synchronize: true, migrations: ["old/*.ts"]') }).json("init"),
    ).toMatchObject({
      next: "revgraph baseline",
      nextIfEmpty: expect.stringContaining("--autogenerate"),
    });
  });

  test("keeps out of the build's way and of TypeORM's", async () => {
    const app = project({
      "tsconfig.json": tsconfig({ rootDir: "src", outDir: "dist", allowJs: true }),
      "src/db.ts": dataSource('migrations: [__dirname + "/migrations/*.js"]'),
      "src/migrations/1.ts": "export class First1600000000000 { async up(queryRunner: unknown) {} }",
    });
    const { created, next, todo } = await app.json("init");
    expect(created.map((it) => relative(app.folder, it))).toEqual([
      "revgraph.config.json",
      "src/revisions/.gitkeep",
      ".gitignore",
    ]);
    expect(next).toBe("revgraph import typeorm");
    expect(todo).toEqual([]);
  });
});

/** What the data source that init wrote holds, with the files that its patterns match. */
async function optionsOf(app, path = "src/data-source.ts") {
  app.write({
    "probe.cjs": `const { options } = require("./${path}").default;
      const { globSync } = require("tinyglobby");
      console.log("\\n@" + JSON.stringify({ ...options, entities: globSync(options.entities).sort() }));
      module.exports = { type: "probe" };`,
  });
  const { stderr } = await app.cli("current", "-d", "probe.cjs");
  rmSync(app.path("probe.cjs"));
  return JSON.parse(stderr.match(/^@(.*)/m)?.[1] ?? JSON.stringify(stderr));
}

describe("writing a data source", () => {
  const NEST = `import { Module } from "@nestjs/common";
    import { ConfigModule, ConfigService } from "@nestjs/config";
    import { TypeOrmModule } from "@nestjs/typeorm";\n`;
  const appModule = (imports, head = "") =>
    `${NEST}${head}\n@Module({ imports: [${imports}] }) export class AppModule {}`;
  const nest = (imports, head?, files = {}) =>
    project({
      "nest-cli.json": "{}",
      ".env": "DB_NAME=app",
      "src/main.ts": `${MUST_NOT_RUN} NestFactory.create();`,
      "src/cats/cat.entity.ts": entity("Cat"),
      "src/app.module.ts": appModule(imports, head),
      ...files,
    });
  const REGISTERED = {
    "src/config/db.ts": `import { registerAs } from "@nestjs/config";
      export default registerAs("db", () => ({ type: "postgres", database: process.env.DB_NAME, port: 1, dropSchema: true }));`,
  };

  test.each([
    [
      "constants, spreads and destructuring",
      "TypeOrmModule.forRoot({ ...base, port, synchronize: true })",
      'import { base } from "./config"; const { DB_PORT: port = 1 } = process.env;',
      {
        "src/config/index.ts": 'export * from "./base";',
        "src/config/base.ts":
          'export const base = { type: "postgres", port: 2, database: process.env.DB_NAME, autoLoadEntities: true } as const;',
      },
    ],
    [
      "a function in another file, with the env file that ConfigModule names",
      'ConfigModule.forRoot({ envFilePath: "dev.env" }), TypeOrmModule.forRootAsync({ useFactory: options })',
      'import { options } from "./typeorm.config";',
      {
        ".env": "DB_NAME=wrong",
        "dev.env": "DB_NAME=app",
        "src/typeorm.config.ts":
          'export const options = () => ({ type: "postgres", database: process.env.DB_NAME, port: 1, entities: ["dist/*.js"] });',
      },
    ],
    [
      "a class",
      "TypeOrmModule.forRootAsync({ useClass: Options })",
      `class Options { constructor(private readonly config: ConfigService) {}
        createTypeOrmOptions() { return { type: "postgres", database: this.config.getOrThrow("DB_NAME"), port: this.config.get<number>("DB_PORT", 1) }; } }`,
    ],
    [
      "a namespace",
      'TypeOrmModule.forRootAsync({ useFactory: async (config: ConfigService) => config.get("db") })',
      "",
      REGISTERED,
    ],
    ["a provider", "TypeOrmModule.forRootAsync(db.asProvider())", 'import db from "./config/db";', REGISTERED],
    [
      "an injected namespace",
      'TypeOrmModule.forRootAsync({ inject: [db.KEY], useFactory: ({ port, database }) => ({ type: "postgres", port, database }) })',
      'import db from "./config/db";',
      REGISTERED,
    ],
    [
      "a loaded configuration, and a validated default",
      `ConfigModule.forRoot({ load: [() => ({ sql: { name: process.env.DB_NAME } })], validationSchema: Joi.object({ DB_PORT: Joi.number().default(1) }) }),
        TypeOrmModule.forRootAsync({ useFactory(config: ConfigService) { return { type: "postgres", database: config.get("sql.name"), port: config.get("DB_PORT") }; } })`,
    ],
  ])("reads Nest's options from %s", async (_, imports, head = "", files = {}) => {
    const app = nest(imports, head, files);
    await app.json("init");
    expect(await optionsOf(app)).toEqual({
      type: "postgres",
      database: "app",
      port: 1,
      entities: ["src/cats/cat.entity.ts"],
    });
  });

  test.each(["commonjs", "module"])(
    "the file compiles as %s, and gives the application's schema in its database",
    async (type) => {
      const database = await serverDatabase();
      const app = nest(
        `ConfigModule.forRoot({ envFilePath: [".env.local", ".env"] }), TypeOrmModule.forFeature([Cat, Dog]),
      TypeOrmModule.forRootAsync({ useFactory: (config: ConfigService) => ({
        type: "postgres", url: config.getOrThrow<string>("URL"), connectTimeoutMS: parseInt(config.get("WAIT", "9000"), 10),
        entityPrefix: "x_", namingStrategy: new Plural(), autoLoadEntities: true }) })`,
        'import { Plural } from "./plural.js"; import { Cat } from "./cats/cat.entity.js"; import { Dog } from "./models/dog.js";',
        {
          "package.json": JSON.stringify({ type }),
          "tsconfig.json": tsconfig({ noUnusedLocals: true, noEmit: true }, { files: ["src/data-source.ts"] }),
          ".env": "URL=postgres://127.0.0.1:1/wrong",
          ".env.local": `URL=${database.url}`,
          "src/models/dog.ts": entity("Dog"),
          "src/plural.ts": `import { DefaultNamingStrategy } from "typeorm";
          export class Plural extends DefaultNamingStrategy { tableName(name: string) { return name.toLowerCase() + "s"; } }`,
        },
      );
      expect((await app.json("init")).todo).toEqual([]);
      const compiled = start(process.execPath, [join(ROOT, "node_modules/typescript/bin/tsc")], {
        cwd: app.folder,
      }).done;
      app.write({ "src/models/owl.ts": entity("Owl"), "src/eels/eel.entity.ts": entity("Eel") });
      const { path } = await app.json("revision", "--autogenerate");
      expect(
        app
          .read(path)
          .match(/(?<=createTable\(")\w+/g)
          .sort(),
      ).toEqual(["x_cats", "x_dogs", "x_eels", "x_owls"]);
      expect(await compiled).toMatchObject({ status: 0, stdout: "" });
      expect(existsSync(app.path("ran"))).toBe(false);
    },
  );

  test.each([
    ["host, schema", '(vault) => ({ type: "postgres", database: "app", host: vault.host, schema: vault.schema })'],
    ["database", '(config: ConfigService, vault: Vault) => ({ type: "postgres", database: vault.get("DB_NAME") })'],
    [
      "the spread of options",
      '() => { const options = { type: "postgres", database: "app" }; options.database = "b"; return options; }',
    ],
  ])("refuses to load until %s are filled in", async (names, factory) => {
    const app = nest(`TypeOrmModule.forRootAsync({ useFactory: ${factory} })`);
    expect((await app.json("init")).todo[0]).toContain(`Fill in ${names} in src/data-source.ts`);
    expect(await app.cli("current")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("is still to be filled in"),
    });
  });

  test("finds what the application's own patterns find, and is not misled by a DataSource for something else", async () => {
    const entities = '[__dirname + "/**/*.{entity,model}.ts", "node_modules/typeorm/entity-schema/EntitySchema.js"]';
    const app = nest(
      `TypeOrmModule.forRoot({ name: "logs", type: "postgres", database: "logs", entities: [Cat] }),
        TypeOrmModule.forRoot({ type: "postgres", database: "app", entities: ${entities} })`,
      'import { Cat } from "./cats/cat.entity";',
      { "src/owl.model.ts": "@Table() export class Owl {}", "src/warehouse.ts": dataSource() },
    );
    await app.json("init");
    expect((await optionsOf(app)).entities).toEqual([
      "node_modules/typeorm/entity-schema/EntitySchema.js",
      "src/cats/cat.entity.ts",
      "src/owl.model.ts",
    ]);
  });

  test.each([
    ["dataSourceFactory: (options) => new DataSource({ ...options, schema: 'app' })", "", "dataSourceFactory adds"],
    ["", "ConfigModule.forRoot({ ignoreEnvFile: true })", "ignores .env"],
    ["", "ConfigModule.forRoot({ validationSchema })", "validation may supply"],
  ])("says what it cannot take over: %s%s", async (more, config, advice) => {
    const factory = '() => ({ type: "postgres", database: "app", entities: Object.values(all) })';
    const { todo } = await nest(`TypeOrmModule.forRootAsync({ useFactory: ${factory}, ${more} }), ${config}`).json(
      "init",
    );
    expect(todo).toEqual([advice, "listed at src/app.module.ts:"].map((it) => expect.stringContaining(it)));
  });

  test("takes the default application and connection, with their entities alone", async () => {
    const connection = (name, more = "") =>
      `TypeOrmModule.forRoot({ type: "postgres", database: "${name}", autoLoadEntities: true, ${more} })`;
    const app = project({
      "nest-cli.json": JSON.stringify({
        sourceRoot: "apps/web/src",
        projects: { admin: { sourceRoot: "apps/admin/src" } },
      }),
      "tsconfig.json": tsconfig({ paths: { "@app/users": ["./libs/users/src/user.entity"] } }),
      "apps/admin/src/app.module.ts": appModule(connection("admin")),
      "apps/admin/src/admin.entity.ts": entity("Admin"),
      "apps/web/src/app.module.ts": appModule(
        `${connection("logs", 'name: "logs"')}, ${connection("web")}, TypeOrmModule.forFeature([Log], "logs"), TypeOrmModule.forFeature([User])`,
        'import { User } from "@app/users"; import { Log } from "./logs/log.entity";',
      ),
      "apps/web/src/logs/log.entity.ts": entity("Log"),
      "apps/web/src/pages/page.entity.ts": entity("Page"),
      "libs/users/src/user.entity.ts": entity("User"),
    });
    const { todo } = await app.json("init");
    expect(await optionsOf(app, "apps/web/src/data-source.ts")).toMatchObject({
      database: "web",
      entities: ["apps/web/src/pages/page.entity.ts", "libs/users/src/user.entity.ts"],
    });
    expect(todo).toEqual(
      ["register the entities in apps/web/src/pages/", '"logs" in', "If apps/admin/src"].map((it) =>
        expect.stringContaining(it),
      ),
    );
  });

  test("a project without Nest gets its own entities and options, and no starter", async () => {
    const files = { ".env": "DATABASE_URL=postgres://host/app", "src/cat.ts": entity("Cat") };
    const [bare, server] = [
      project(files),
      project({ ...files, "src/index.ts": `${IMPORT}const db = ${source()}; app.listen(80);` }),
    ];
    await Promise.all([bare.json("init"), server.json("init")]);
    expect(await optionsOf(bare)).toMatchObject({ url: "postgres://host/app", entities: ["src/cat.ts"] });
    expect(await optionsOf(server)).toMatchObject({ database: "app", entities: ["src/cat.ts"] });
    expect(bare.read("revgraph.config.ts")).not.toContain("embedded");
  });
});
