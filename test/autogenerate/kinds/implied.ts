import { ChildEntity, Column, Entity, PrimaryColumn, TableInheritance } from "typeorm";
import { table, view } from "../../support/entities";

@Entity("pet")
@TableInheritance({ column: { type: "varchar", name: "kind" } })
class Pet {
  @PrimaryColumn("integer") id;
}

@ChildEntity()
class Cat extends Pet {
  @Column({ type: "enum", enum: ["calm", "wild"], nullable: true }) mood;
}

@ChildEntity()
class Dog extends Pet {
  @Column({ type: "enum", enum: ["calm", "keen"], nullable: true }) mood;
}

const hits = table("t", { a: "text" });
const late = (min) =>
  view("late", (source) =>
    source
      .createQueryBuilder()
      .select("h.id", "id")
      .from("t", "h")
      .where("h.id -:min > 0 AND h.a IN (:...names) AND h.a <> '$1'", { min, names: ["it's", "b"] }),
  );
const OFF_THE_PATH = `CREATE SCHEMA far; CREATE EXTENSION citext SCHEMA far; CREATE EXTENSION hstore SCHEMA far; CREATE EXTENSION "uuid-ossp" SCHEMA far`;
const UUID = { type: "uuid", primary: true, generated: "uuid" };

export const impliedCases = [
  {
    name: "implied: an enum has the values of every child entity",
    before: [],
    after: [Pet, Cat, Dog],
    verify: "SELECT enum_range(NULL::pet_mood_enum)::text = '{calm,wild,keen}'",
    typeormDiffers: true,
  },
  {
    name: "implied: the cache's table",
    before: [hits],
    after: [table("t")],
    options: { cache: { tableName: "kept" } },
    verify: "SELECT count(result) = 0 FROM kept",
  },
  {
    name: "implied: a view's bound parameters",
    before: [hits, late(5)],
    after: [hits, late(-1)],
    seed: "INSERT INTO t VALUES (1, 'it''s'), (2, 'c')",
    verify: "SELECT array_agg(id) = '{1}' FROM late",
    typeormDiffers: true,
  },
  {
    name: "implied: a sequence that has lost its default",
    before: [table("t", { id: { type: "integer", primary: true, generated: "increment" } })],
    after: [table("t", { id: { type: "integer", primary: true, generated: "increment" } })],
    setup: "ALTER TABLE t ALTER id DROP DEFAULT",
    setupAfter: "SELECT",
    seed: "INSERT INTO t VALUES (4)",
    verify: "INSERT INTO t DEFAULT VALUES RETURNING id = 5",
    lossy: true,
  },
  {
    name: "implied: extensions in a schema that is not on the search path",
    needsRights: true,
    prepare: OFF_THE_PATH,
    before: [
      table(
        "t",
        { id: UUID, a: { type: "citext", default: "x" }, b: "text", c: "hstore" },
        { checks: [{ expression: "length(a) > 0" }] },
      ),
    ],
    after: [
      table(
        "t",
        {
          id: UUID,
          a: { type: "citext", default: "y" },
          b: "citext",
          c: "jsonb",
          d: { type: "citext", array: true, nullable: true },
        },
        { checks: [{ expression: "length(a) > 0" }] },
      ),
    ],
    seed: "INSERT INTO t (b, c) VALUES ('B', 'k=>v')",
    verify: `SELECT c = '{"k": "v"}' FROM t`,
    typeormDiffers: true,
  },
  {
    name: "implied: installExtensions is obeyed",
    before: [],
    after: [table("t", { id: UUID })],
    options: { uuidExtension: "pgcrypto", installExtensions: false },
    omits: ["createExtension"],
  },
];
