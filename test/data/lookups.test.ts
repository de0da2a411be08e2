import { readFileSync } from "node:fs";
import { newDatabase, withRights } from "../support/database";
import { failure, newProject } from "../support/project";
import { rowDump } from "../support/schema-dump";

const entities = (
  extra = "",
) => `import { Column, Entity, JoinColumn, ManyToOne, PrimaryColumn, PrimaryGeneratedColumn } from "typeorm";
  @Entity("plan") export class Plan {
    @PrimaryColumn("text") code!: string;
    @ManyToOne(() => Tier, { nullable: false }) @JoinColumn({ name: "tier_id" }) tier!: any;
    @Column("numeric", { precision: 6, scale: 2, nullable: true }) price!: string;
    @Column("jsonb", { nullable: true }) limits!: object;
    @Column("timestamptz", { nullable: true, name: "since_at" }) since!: Date;
    @Column("enum", { enum: ["a", "b"], array: true, nullable: true }) tags!: string[];
    @Column("boolean", { default: true }) open!: boolean;
    @Column("bigint", { nullable: true }) quota!: string;
  }
  @Entity("tier") export class Tier { @PrimaryGeneratedColumn() id!: number; @Column("text", { unique: true }) name!: string; ${extra} }
  export default { type: "postgres", entities: [Plan, Tier] };`;

async function setUp() {
  const database = await newDatabase();
  const project = newProject(database.url);
  const declare = (code, extra?) =>
    project
      .write({
        "entities.ts": entities(extra),
        "lookups.ts": `import { defineLookup } from "revgraph/lookup"; import { Plan, Tier } from "./entities"; ${code}`,
      })
      .open({ dataSource: project.path("entities.ts"), lookups: project.path("lookups.ts") });
  async function migrate(code, extra?) {
    const migrator = await declare(code, extra);
    await migrator.revision({ autogenerate: true });
    await migrator.upgrade();
    expect((await migrator.check()).changes).toEqual([]);
    return migrator;
  }
  return { database, declare, migrate };
}

test("rows of any type settle, parents go in first and out last, and the downgrade restores them", async () => {
  const { database, migrate } = await setUp();
  await migrate(`
    export const Plans = defineLookup(Plan, { a: { code: "a", tier: { id: 1 }, price: 1.5, limits: { z: 1, a: [2] }, since: new Date(0), tags: ["b"], open: false, quota: 2n ** 60n + 1n } });
    export const Tiers = defineLookup(Tier, { one: { id: 1, name: "one" } });`);
  const before = await rowDump(database);
  expect(await database.value("SELECT concat_ws(' ', price, limits, tags, open, quota) FROM plan")).toBe(
    '1.50 {"a": [2], "z": 1} {b} f 1152921504606846977',
  );
  const migrator = await migrate(`
    export const Plans = defineLookup(Plan, { b: { code: "b", tier: { id: 2 } } });
    export const Tiers = defineLookup(Tier, { two: { id: 2, name: "two" } });`);
  expect(await database.column("SELECT code || name FROM plan, tier")).toEqual(["btwo"]);
  await migrator.downgrade("-1");
  expect(await rowDump(database)).toEqual(before);
});

test("keepUndeclared leaves other rows, and another key matches by name", async () => {
  const { database, migrate } = await setUp();
  const code = (name) =>
    `export const Tiers = defineLookup(Tier, { it: { name: "${name}" } }, { key: ["name"], keepUndeclared: true });`;
  await migrate(code("one"));
  await database.query("INSERT INTO tier (name) VALUES ('theirs')");
  await migrate(code("two"));
  expect(await database.column("SELECT name FROM tier ORDER BY id")).toEqual(["one", "theirs", "two"]);
});

test("a key that changes its type is still the same row", async () => {
  const { database, migrate } = await setUp();
  const code = `export const Tiers = defineLookup(Tier, { one: { name: "one", rank: 1 } }, { key: ["rank"] });`;
  await migrate(code, '@Column("int") rank!: number;');
  await migrate(code, '@Column("bigint") rank!: number;');
  expect(await database.query("SELECT id, rank FROM tier")).toEqual([{ id: 1, rank: "1" }]);
});

test("rows give up an enum value, and a unique one, before it goes or is taken", async () => {
  const { database, migrate } = await setUp();
  const kind = (...values) => `@Column("enum", { enum: ${JSON.stringify(values)} }) kind!: string;`;
  await migrate(
    `export const Tiers = defineLookup(Tier, { a: { id: 1, name: "1", kind: "x" }, b: { id: 2, name: "2", kind: "y" } });`,
    kind("x", "y"),
  );
  const before = await rowDump(database);
  const migrator = await migrate(
    `export const Tiers = defineLookup(Tier, { a: { id: 1, name: "2", kind: "x" }, b: { id: 2, name: "3", kind: "z" } });`,
    kind("x", "z"),
  );
  await migrator.downgrade("-1");
  expect(await rowDump(database)).toEqual(before);
});

withRights("the hazard of a delete names the tables that it cascades to", async () => {
  const { database, migrate, declare } = await setUp();
  await migrate(`export const Tiers = defineLookup(Tier, { one: { id: 1, name: "one" } });`);
  await database.query("CREATE SCHEMA r; CREATE TABLE r.uses (tier int REFERENCES tier ON DELETE CASCADE)");
  const { hazards } = await (
    await declare("export const Tiers = defineLookup(Tier, {});")
  ).revision({ autogenerate: true });
  expect(hazards).toEqual([{ kind: "loses-data", message: expect.stringContaining("what refers to them in r.uses") }]);
});

test("a new required column is filled from the declared rows", async () => {
  const { database, migrate } = await setUp();
  await migrate(`export const Tiers = defineLookup(Tier, { one: { id: 1, name: "one" } });`);
  await migrate(
    `export const Tiers = defineLookup(Tier, { one: { id: 1, name: "one", rank: 5 } });`,
    '@Column("int") rank!: number;',
  );
  expect(await database.column("SELECT rank FROM tier")).toEqual([5]);
});

test.each([
  ['{ a: { id: 1, nmae: "x" } }', "has nmae, which is not a column"],
  ['{ a: { name: "x" } }', "has no id"],
  ['{ a: { id: 1, name: "x" }, b: { id: 1, name: "y" } }', "have the key [1]"],
  ['{ a: { id: "one", name: "x" } }', "does not fit its table"],
])("refuses the rows %s", async (rows, message) => {
  const migrator = await (await setUp()).declare(`export const Tiers = defineLookup(Tier, ${rows});`);
  expect(await failure(migrator.check())).toMatchObject({
    code: "data-source",
    message: expect.stringContaining(message),
  });
});

test("rows can swap a unique value", async () => {
  const { database, migrate } = await setUp();
  const tiers = (...names) =>
    `export const Tiers = defineLookup(Tier, { ${names.map((name, index) => `t${index}: { id: ${index + 1}, name: "${name}" }`)} });`;
  await migrate(tiers("a", "b", "c"));
  const migrator = await migrate(tiers("b", "c", "a"));
  await migrator.downgrade("-1");
  expect(await database.column("SELECT name FROM tier ORDER BY id")).toEqual(["a", "b", "c"]);
});

test("the downgrade does not empty a table that it then drops", async () => {
  const { declare } = await setUp();
  const migrator = await declare(`export const Tiers = defineLookup(Tier, { one: { id: 1, name: "one" } });`);
  const { path } = await migrator.revision({ autogenerate: true });
  expect(readFileSync(path, "utf8").split("downgrade")[1]).not.toContain("op.delete");
});
