import { nameKey } from "../names";
import type { Column, ColumnType, Extra, ObjectName } from "../schema";
import { callsIn, namesIn, spelling } from "../sql/expression";

/** Something for the server to put into its normal form. */
export type Expression =
  | { readonly kind: "query"; readonly sql: string }
  | {
      readonly kind: "scalar";
      readonly sql: string;
      readonly columns: readonly Pick<Column, "name" | "type" | "collation">[];
      /** The table's name, if the expression uses it. */
      readonly table?: string;
      /** The type to which its value is assigned. */
      readonly as?: ColumnType;
    };

export interface Questions {
  /** Each expression in the server's own normal form, or null where the server refuses it. */
  normalize(expressions: readonly Expression[]): Promise<(string | null)[]>;
  /** For each table, view or enum, what it and its members have that no entity can declare. */
  extras(objects: readonly ObjectName[]): Promise<Extra[][]>;
}

/**
 * Tells what only the server knows, such as whether two expressions mean the same. The diff opens no connection, so it
 * runs once to collect the questions, and again once they have been answered in bulk.
 */
export class Oracle {
  /** The names of the routines that are made anew. A stored call of one has casts to the old types, so it has to be written again. */
  readonly redefined = new Set<string>();
  private readonly extras = new Map<string, Extra[]>();
  private readonly openExtras = new Map<string, ObjectName>();
  private readonly answers = new Map<string, string | null>();
  private readonly open = new Map<string, Expression>();

  sameScalar(
    stored: string,
    declared: string,
    table: { readonly name: string; readonly columns: readonly Column[] },
    as?: ColumnType,
  ): boolean {
    const scalar = (sql: string): Expression => {
      const names = namesIn(sql);
      return {
        kind: "scalar",
        sql,
        as,
        table: names.has(table.name) ? table.name : undefined,
        columns: table.columns
          .filter(({ name }) => names.has(name))
          .map(({ name, type, collation }) => ({ name, type, collation })),
      };
    };
    if (this.callsRedefined(stored)) return false;
    return stored === declared || this.same(scalar(stored), scalar(declared));
  }

  callsRedefined(sql: string): boolean {
    return this.redefined.size > 0 && callsIn(sql).some(({ name }) => this.redefined.has(name));
  }

  sameQuery(stored: string, declared: string): boolean {
    return this.same({ kind: "query", sql: stored }, { kind: "query", sql: declared });
  }

  /** Whether the server was asked for this query's normal form and refused. */
  refusedQuery(sql: string): boolean {
    return this.answers.get(JSON.stringify({ kind: "query", sql })) === null;
  }

  /** Of the object that has this name in the database. With a `name`, only those of that member. */
  extrasOf(object: ObjectName, of?: Extra["of"], name?: string): Extra[] {
    const known = this.extras.get(nameKey(object));
    if (!known) this.openExtras.set(nameKey(object), object);
    return known?.filter((it) => (of ?? it.of) === it.of && (name ?? it.name) === it.name) ?? [];
  }

  /** Runs `compute` until it has no open questions. */
  async settle<T>(compute: () => T, server: Questions): Promise<T> {
    for (;;) {
      const result = compute();
      if (this.open.size > 0) {
        const forms = await server.normalize([...this.open.values()]);
        [...this.open.keys()].forEach((key, index) => this.answers.set(key, forms[index] ?? null));
      } else if (this.openExtras.size > 0) {
        // Only now, since each expression counts as changed until it has been answered.
        const extras = await server.extras([...this.openExtras.values()]);
        [...this.openExtras.keys()].forEach((key, index) => this.extras.set(key, extras[index] ?? []));
      } else {
        return result;
      }
      this.open.clear();
      this.openExtras.clear();
    }
  }

  private same(a: Expression, b: Expression): boolean {
    if (spelling(a.sql) === spelling(b.sql)) return true;
    const [left, right] = [this.normalForm(a), this.normalForm(b)];
    return left !== null && left === right;
  }

  private normalForm(expression: Expression): string | null {
    const key = JSON.stringify(expression);
    if (!this.answers.has(key)) this.open.set(key, expression);
    return this.answers.get(key) ?? null;
  }
}
