import type { Column, ColumnType } from "../schema";
import { namesIn, spelling } from "../sql/expression";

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

/**
 * Tells whether two expressions mean the same to the server. The diff opens no connection, so it runs once to collect
 * the questions, and again once they have been answered in bulk.
 */
export class ExpressionOracle {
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
    return stored === declared || this.same(scalar(stored), scalar(declared));
  }

  sameQuery(stored: string, declared: string): boolean {
    return this.same({ kind: "query", sql: stored }, { kind: "query", sql: declared });
  }

  /** Whether the server was asked for this query's normal form and refused. */
  refusedQuery(sql: string): boolean {
    return this.answers.get(JSON.stringify({ kind: "query", sql })) === null;
  }

  /** Runs `compute` until it has no open questions. `normalize` gives null for what the server refuses. */
  async settle<T>(compute: () => T, normalize: (expressions: Expression[]) => Promise<(string | null)[]>): Promise<T> {
    for (;;) {
      const result = compute();
      if (this.open.size === 0) return result;
      const forms = await normalize([...this.open.values()]);
      [...this.open.keys()].forEach((key, index) => this.answers.set(key, forms[index] ?? null));
      this.open.clear();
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
