import { DatabaseError } from "@revgraph/database";
import type { ObjectName } from "@revgraph/schema-diff";
import { literal, nameLiteral, qualified } from "../sql/quote";
import { perform } from "../sql/statement";
import { helperName, nameJson, regclass } from "./names";
import type { Ask, Sql } from "./stage";

/** An empty copy of a table, on which the server shows what a statement would do. */
export class Rehearsal {
  private constructor(
    /** With its schema. */
    readonly table: ObjectName,
    readonly copy: ObjectName,
    private readonly ask: Ask,
  ) {}

  /** Undefined for what has no rows of its own, or does not exist. The plain statement then says what there is to say. */
  static async of(name: ObjectName, ask: Ask): Promise<Rehearsal | undefined> {
    const found = await ask<{ table: ObjectName; hasTemp: boolean } | null>(
      `SELECT json_build_object('table', ${nameJson("c")}, 'hasTemp', has_database_privilege(current_database(), 'TEMP'))
      FROM pg_class c WHERE oid = to_regclass(${nameLiteral(name)}) AND relkind IN ('r', 'p', 'm')`,
    );
    if (!found) return undefined;
    const { table, hasTemp } = found;
    return new Rehearsal(table, { schema: hasTemp ? "pg_temp" : table.schema, name: helperName(table) }, ask);
  }

  /** As `Ask`, once the copy is there. An error speaks of the table. */
  async run<T>(...statements: Sql[]): Promise<T> {
    const { table, copy } = this;
    const make = `CREATE TABLE ${qualified(copy)} (LIKE ${qualified(table)} INCLUDING DEFAULTS INCLUDING GENERATED)`;
    try {
      return await this.ask<T>(make, ...statements);
    } catch (error) {
      if (!(error instanceof DatabaseError)) throw error;
      const renamed = (text?: string): string | undefined =>
        text?.replace(/"?pg_temp\w*"?\./g, "").replaceAll(copy.name, () => table.name);
      throw Object.assign(error, { message: renamed(error.message), detail: renamed(error.detail) });
    }
  }

  /** The statements, and then a setting that says whether they read the rows. A server that keeps no count says yes. */
  watching(flag: string, statements: readonly Sql[]): Sql[] {
    const [setting, scans] = [literal(`revgraph.${flag}`), `pg_stat_get_xact_numscans(${regclass(this.copy)})::text`];
    const hasRead = `current_setting(${setting}) <> ${scans} OR NOT current_setting('track_counts')::boolean`;
    return [
      perform(`set_config(${setting}, ${scans}, true)`),
      ...statements,
      perform(`set_config(${setting}, (${hasRead})::text, true)`),
    ];
  }
}

/** SQL for what `watching` has found. */
export function readsRows(flag: string): string {
  return `current_setting(${literal(`revgraph.${flag}`)})::boolean`;
}
