import {
  ChildEntity,
  Column,
  DefaultNamingStrategy,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  OneToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
  Tree,
  TreeChildren,
  TreeParent,
} from "typeorm";
import { table } from "../../support/entities";

function blog(isRelated) {
  @Entity("tag")
  class Tag {
    @PrimaryGeneratedColumn() id;
  }
  @Entity("post", { comment: isRelated ? "what people write" : undefined })
  class Post {
    @PrimaryGeneratedColumn() id;
  }
  if (isRelated) {
    for (const decorate of [ManyToMany(() => Tag), JoinTable()]) decorate(Post.prototype, "tags");
    for (const decorate of [OneToOne(() => Tag, { onDelete: "SET NULL" }), JoinColumn()])
      decorate(Post.prototype, "mainTag");
  }
  return [Tag, Post];
}

function tree(kind, name = "node") {
  @Entity(name)
  @Tree(kind)
  class Node {
    @PrimaryGeneratedColumn() id;
    @TreeParent() parent;
    @TreeChildren() children;
  }
  return Node;
}

function media(hasVideo) {
  class Size {
    @Column("integer", { nullable: true }) width;
  }
  if (hasVideo) Column("integer", { default: 1 })(Size.prototype, "height");
  @Entity("media")
  @TableInheritance({ column: { type: "varchar", name: "kind" } })
  class Media {
    @PrimaryColumn("integer") id;
    @Column(() => Size) size;
  }
  @ChildEntity()
  class Photo extends Media {
    @Column("text") lens;
  }
  if (!hasVideo) return [Media, Photo];
  @ChildEntity()
  class Video extends Media {
    @Column("interval") length;
  }
  return [Media, Photo, Video];
}

function counter(generatedIdentity) {
  @Entity("t")
  class Counter {
    @PrimaryGeneratedColumn("identity", { generatedIdentity }) id;
  }
  return [Counter];
}

class Shouting extends DefaultNamingStrategy {
  columnName(property) {
    return property.toUpperCase();
  }
  indexName(table, columns) {
    return `${this.getTableName(table)}_${columns.join("_")}_idx`;
  }
  primaryKeyName(table) {
    return `${this.getTableName(table)}_pk`;
  }
}

const indexed = (name, column) => [table(name, { [column]: "text" }, { indices: [{ columns: [column] }] })];

export const mappingCases = [
  {
    name: "mapping: a junction table, a one-to-one and a table comment",
    before: blog(false),
    after: blog(true),
    seed: "INSERT INTO post DEFAULT VALUES",
    verify: "SELECT count(*) = 0 FROM post_tags_tag",
  },
  {
    name: "mapping: they are taken away",
    before: blog(true),
    after: blog(false),
    seed: "INSERT INTO post DEFAULT VALUES",
  },
  {
    name: "mapping: each kind of tree",
    before: [],
    after: [tree("closure-table"), tree("nested-set", "nest"), tree("materialized-path", "path")],
    verify: "SELECT count(*) = 0 FROM node_closure",
  },
  {
    name: "mapping: inheritance and embedded columns",
    before: media(false),
    after: media(true),
    seed: "INSERT INTO media (id, kind) VALUES (1, 'Photo')",
    verify: 'SELECT "sizeHeight" = 1 AND length IS NULL FROM media',
  },
  {
    name: "mapping: an identity becomes ALWAYS",
    before: counter("BY DEFAULT"),
    after: counter("ALWAYS"),
    seed: "INSERT INTO t DEFAULT VALUES",
    verify: "SELECT nextval('t_id_seq') = 2",
  },
  {
    name: "mapping: a second entity on one table",
    before: [table("t", { a: "text" })],
    after: [table("t", { a: "text" }), table("other", { b: "text" }, { tableName: "t" })],
    seed: "INSERT INTO t VALUES (1, 'x')",
    verify: "SELECT a = 'x' AND b IS NULL FROM t",
    typeormDiffers: true,
  },
  {
    name: "mapping: a naming strategy and a prefix, through a rename",
    options: { namingStrategy: new Shouting(), entityPrefix: "app_" },
    before: indexed("old", "was"),
    after: indexed("new", "now"),
    renames: ["app_old=app_new", "app_new.WAS=app_new.NOW"],
    seed: "INSERT INTO app_old VALUES (1, 'x')",
    verify: `SELECT "NOW" = 'x' AND to_regclass('"app_new_NOW_idx"') IS NOT NULL FROM app_new`,
  },
  {
    name: "mapping: the data source has a schema, and the default one is someone else's",
    needsRights: true,
    options: { schema: "app" },
    before: [table("t")],
    after: [table("t", { m: { type: "enum", enum: ["a"], nullable: true } }, { indices: [{ columns: ["m"] }] })],
    setup: "CREATE TABLE public.neighbour (id int)",
    verify: "SELECT to_regclass('public.neighbour') IS NOT NULL",
    typeormDiffers: true,
  },
  {
    name: "mapping: a schema's last table goes",
    needsRights: true,
    before: [table("t"), table("u", {}, { schema: "annex" })],
    after: [table("t")],
    setupAfter: "CREATE SCHEMA annex",
    writes: ['op.dropTable({ schema: "annex", name: "u" })'],
  },
];
