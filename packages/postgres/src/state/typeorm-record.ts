import { hash } from "node:crypto";
import { splitPath, type ObjectName } from "@revgraph/schema-diff";
import { textRows, type Queryable } from "../connection/connection";
import { dollarQuoted, ident, literal, nameLiteral, qualified, textArray } from "../sql/quote";

/** TypeORM's runner makes this table before any migration that has a view or a generated column. */
export function metadataTableSql(table: ObjectName): string {
  const columns = 'type varchar NOT NULL, database varchar, schema varchar, "table" varchar, name varchar, value text';
  return `CREATE TABLE IF NOT EXISTS ${qualified(table)} (${columns})`;
}

/** @param key the name of the primary key, by default the one of TypeORM's own naming strategy */
export function migrationsTableSql(
  table: ObjectName,
  key = `PK_${hash("sha1", `${table.name}_id`).slice(0, 27)}`,
): string {
  const columns = `id serial CONSTRAINT ${ident(key)} PRIMARY KEY, "timestamp" bigint NOT NULL, name varchar NOT NULL`;
  return `CREATE TABLE IF NOT EXISTS ${qualified(table)} (${columns})`;
}

/** TypeORM's own table of the migrations that it ran. It may not exist. */
export class TypeormRecord {
  private readonly table: ObjectName;

  /** @param path `migrations`, or `schema.migrations` */
  constructor(path: string) {
    this.table = splitPath(path);
  }

  async names(database: Queryable): Promise<Set<string>> {
    const [[exists] = []] = await textRows(database, `SELECT ${this.exists}`);
    const rows = exists === "t" ? await textRows(database, `SELECT name FROM ${qualified(this.table)}`) : [];
    return new Set(rows.map(([name]) => name as string));
  }

  /**
   * The table is kept true, or a migration that was undone would be adopted again rather than run. A new database gets
   * one too, so that a release which still has TypeORM's runner finds nothing pending.
   */
  write(name: string, isApplied: boolean): string {
    const table = qualified(this.table);
    if (!isApplied) return this.ifExists(`DELETE FROM ${table} WHERE name = ${literal(name)};`);
    const timestamp = /\d{13}$/.exec(name)?.[0] ?? 0;
    const schema = this.table.schema === undefined ? "current_schema()" : literal(this.table.schema);
    // A stamp may come from a role that can create nothing.
    const mayCreate = `EXISTS (SELECT FROM pg_namespace WHERE nspname = ${schema} AND has_schema_privilege(oid, 'CREATE'))`;
    return this.ifExists(
      `INSERT INTO ${table} ("timestamp", name) SELECT ${timestamp}, ${literal(name)} WHERE NOT EXISTS (SELECT FROM ${table} WHERE name = ${literal(name)});`,
      `IF to_regclass(${nameLiteral(this.table)}) IS NULL AND ${mayCreate} THEN\n  ${migrationsTableSql(this.table)};\nEND IF;\n`,
    );
  }

  /** For a script, which cannot skip what TypeORM has run. */
  refuseAnyOf(names: readonly string[]): string {
    return this.ifExists(`IF EXISTS (SELECT FROM ${qualified(this.table)} WHERE name = ANY (${textArray(names)})) THEN
    RAISE 'TypeORM has already run a migration that this script would run' USING HINT = 'Write the script with a connection: revgraph upgrade --sql';
  END IF;`);
  }

  private get exists(): string {
    return `(SELECT count(*) = 2 FROM pg_attribute WHERE attrelid = to_regclass(${nameLiteral(this.table)}) AND attname IN ('timestamp', 'name'))`;
  }

  private ifExists(statement: string, before = ""): string {
    return `DO ${dollarQuoted(`BEGIN ${before}IF ${this.exists} THEN\n  ${statement}\nEND IF; END`)}`;
  }
}
