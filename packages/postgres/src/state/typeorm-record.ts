import { splitPath, type ObjectName } from "@revgraph/schema-diff";
import { textRows, type Queryable } from "../connection/connection";
import { dollarQuoted, literal, nameLiteral, qualified, textArray } from "../sql/quote";

/** TypeORM's runner makes this table before any migration that has a view or a generated column. */
export function metadataTableSql(table: ObjectName): string {
  const columns = 'type varchar NOT NULL, database varchar, schema varchar, "table" varchar, name varchar, value text';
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

  /** The table is kept true, or a migration that was undone would be adopted again rather than run. */
  write(name: string, isApplied: boolean): string {
    const timestamp = /\d{13}$/.exec(name)?.[0] ?? 0;
    return this.ifExists(
      isApplied
        ? `INSERT INTO ${qualified(this.table)} ("timestamp", name) SELECT ${timestamp}, ${literal(name)} WHERE NOT EXISTS (SELECT FROM ${qualified(this.table)} WHERE name = ${literal(name)});`
        : `DELETE FROM ${qualified(this.table)} WHERE name = ${literal(name)};`,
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

  private ifExists(statement: string): string {
    return `DO ${dollarQuoted(`BEGIN IF ${this.exists} THEN\n  ${statement}\nEND IF; END`)}`;
  }
}
