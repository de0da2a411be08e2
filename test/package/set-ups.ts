export const tsconfig = (options = {}, rest = {}) =>
  JSON.stringify({
    compilerOptions: {
      target: "es2022",
      module: "nodenext",
      strict: true,
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
      skipLibCheck: true,
      ...options,
    },
    ...rest,
  });

const KINDS =
  'export enum Level { Low, High }\nexport enum Color { Red = "red" }\nexport type Amount = number;\nexport type Flag = boolean;';

/** Two entities that import each other, with column types that only the whole program gives away. */
const entities = (folder, kinds, suffix = "") => ({
  [`${folder}/user.entity.ts`]: `import { Column, Entity, OneToMany, PrimaryGeneratedColumn } from "typeorm";
    import { Color, Level, type Amount, type Flag } from "${kinds}";
    import { Post } from "./post.entity${suffix}";
    @Entity() export class User {
      @PrimaryGeneratedColumn() id!: number;
      @Column() level!: Level;
      @Column() color!: Color;
      @Column() amount!: Amount;
      @Column() seen!: Date;
      @Column() flag!: Flag;
      @OneToMany(() => Post, (post) => post.author) posts!: Post[];
    }`,
  [`${folder}/post.entity.ts`]: `import { Entity, ManyToOne, PrimaryGeneratedColumn, type Relation } from "typeorm";
    import { User } from "./user.entity${suffix}";
    @Entity() export class Post { @PrimaryGeneratedColumn() id!: number; @ManyToOne(() => User, (user) => user.posts) author!: Relation<User>; }`,
});

export const INFERRED = [
  "amount integer",

  "color character varying",
  "flag boolean",
  "id integer",
  "level integer",
  "seen timestamp without time zone",
];

const plain = (dataSource, more = {}) => ({
  "tsconfig.json": tsconfig(),
  "src/kinds.ts": KINDS,
  ...entities("src", "./kinds"),
  "src/data-source.ts": `import { DataSource } from "typeorm";\nimport { User } from "./user.entity";\nimport { Post } from "./post.entity";
    const options = { type: "postgres" as const, url: process.env.DATABASE_URL, entities: [User, Post] };\n${dataSource}`,
  ...more,
});

export const DEFAULT_EXPORT = plain("export default new DataSource(options);");

export const NEST = {
  "nest-cli.json": '{ "sourceRoot": "src" }',
  "package.json": '{ "scripts": { "typeorm": "typeorm-ts-node-commonjs -d src/database/typeorm.config.ts" } }',
  "tsconfig.base.json": `// shared\n${tsconfig({ strict: false, paths: { "@app/*": ["./src/*"] } }).replace(/\}\}$/, ",}}")}`,
  "tsconfig.json":
    '{ /* the application */ "extends": "./tsconfig.base.json", "compilerOptions": { "outDir": "./dist", "declaration": true, "incremental": true, "sourceMap": true } }',
  "src/common/kinds.ts": KINDS,
  ...entities("src/users", "@app/common/kinds"),
  "src/main.ts": 'throw new Error("the application must not start");',
  "src/database/typeorm.config.ts": `import "reflect-metadata";
    import { DataSource, type DataSourceOptions } from "typeorm";
    export const options: DataSourceOptions = {
      type: "postgres", host: process.env.DB_HOST, port: Number(process.env.DB_PORT), username: process.env.DB_USER, password: process.env.DB_PASSWORD,
      database: process.env.DB_NAME, ssl: false, extra: { max: 5, statement_timeout: 1 }, entities: [__dirname + "/../**/*.entity{.ts,.js}"],
    };
    export const AppDataSource = new DataSource(options);`,
};

/** Each leads to the same two tables. */
export const SET_UPS = {
  "a default export": DEFAULT_EXPORT,
  "a promise": plain("export default (async () => new DataSource(options))();"),
  "plain options": plain("export = options;"),
  "replication, with the master": plain(
    'export const db = new DataSource({ ...options, url: undefined, replication: { master: { url: options.url }, slaves: [{ url: "postgres://replica.invalid/x" }] } });',
  ),
  "a module that initializes itself, would write, and leaves handles open": plain(`
    export const db = new DataSource({ ...options, synchronize: true, dropSchema: true, migrationsRun: true, extensions: ["citext"] });
    db.initialize().then(() => db.query("CREATE TABLE written ()")).catch(() => process.exit(9));
    setInterval(() => {}, 1000);`),
  "an ES module with .js suffixes, a top-level await and a glob on import.meta.url": {
    "package.json": '{ "type": "module" }',
    "tsconfig.json": tsconfig({ verbatimModuleSyntax: true }),
    "src/kinds.ts": KINDS,
    ...entities("src", "./kinds.js", ".js"),
    "src/data-source.ts": `import { createRequire } from "node:module";
      import { dirname } from "node:path";
      import { fileURLToPath } from "node:url";
      import typeorm from "typeorm";
      const require = createRequire(import.meta.url);
      const __dirname = dirname(fileURLToPath(import.meta.url));
      const { join } = await import("node:path");
      export default await new typeorm.DataSource({ type: "postgres", url: require("node:process").env.DATABASE_URL, entities: [join(__dirname, "*.entity.ts")] }).initialize();`,
  },
  "a NestJS layout, with paths, extends, comments and host fields": NEST,
};
