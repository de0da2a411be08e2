import { storedName, type ObjectName, type Row } from "@revgraph/schema-diff";
import { withoutDomains } from "../sql/catalog-snippets";
import { ident, literal, qualified } from "../sql/quote";
import { COLUMN_KINDS, encode, isAmbiguous, type ColumnKind } from "./values";

const KINDS = Object.keys(COLUMN_KINDS) as ColumnKind[];

/** A null of the table's row type. A cast would find the built-in type for a table called `line` or `date`. */
export function nullRow(table: ObjectName): string {
  return `(SELECT revgraph_row FROM ${qualified(table)} revgraph_row LIMIT 0)`;
}

/** The server shortens a long name in SQL, and would then find no such key. */
export function recordJson(fields: readonly (readonly [name: string, json: string])[]): string {
  return `{${fields.map(([name, json]) => `${JSON.stringify(storedName(name))}:${json}`).join(",")}}`;
}

/** Rows that have the same columns, as a query in which the server reads each value by its column's type. */
export class Records {
  /** About how many characters the query has. */
  size = 0;
  /** For each row and column: the value as JSON, or that for each of KINDS where they differ. */
  private readonly rows: (string | string[])[][] = [];
  private readonly ambiguous = new Set<number>();

  constructor(
    private readonly table: ObjectName,
    readonly columns: readonly string[],
  ) {}

  add(row: Row): this {
    const values = this.columns.map((name, index) => {
      const forms = (isAmbiguous(row[name]) ? KINDS : KINDS.slice(0, 1)).map((kind) => encode(kind, row[name]));
      this.size += name.length + [...new Set(forms)].reduce((sum, { length }) => sum + length, 4);
      if (forms.every((form) => form === forms[0])) return forms[0] as string;
      this.ambiguous.add(index);
      return forms;
    });
    this.rows.push(values);
    return this;
  }

  get select(): string {
    // From a null, the server would check the columns that are left out against their domains. From a row of nulls it does not.
    const blank = `(SELECT revgraph_row FROM unnest(ARRAY[${nullRow(this.table)}]) revgraph_row)`;
    const indexes = this.columns.map((_, index) => index);
    const documents = [this.json(indexes.filter((index) => !this.ambiguous.has(index)))];
    const fields = this.columns.map((name, index) => {
      if (!this.ambiguous.has(index)) return `(r0).${ident(name)}`;
      const type = `(SELECT typname FROM pg_type WHERE oid = ${withoutDomains(`pg_typeof(${nullRow(this.table)}.${ident(name)})`)})`;
      const usual = this.json([index]);
      const cases = KINDS.flatMap((kind, place) => {
        const json = this.json([index], place);
        return json === usual
          ? []
          : `WHEN ${COLUMN_KINDS[kind].map((it) => `type = ${literal(it)}`).join(" OR ")} THEN ${json}`;
      });
      documents.push(`(SELECT CASE ${cases.join(" ")} ELSE ${usual} END::json FROM ${type} stored (type))`);
      return `(r${documents.length - 1}).${ident(name)}`;
    });
    const sets = documents.map((json, index) => `json_populate_recordset(${blank}, ${json}) AS r${index}`);
    return `SELECT ${fields.join(", ")} FROM (SELECT ${sets.join(", ")}) records`;
  }

  private json(indexes: readonly number[], kind = 0): string {
    const records = this.rows.map((values) =>
      recordJson(
        indexes.map((index) => {
          const value = values[index] as string | string[];
          return [this.columns[index] as string, typeof value === "string" ? value : (value[kind] as string)];
        }),
      ),
    );
    return literal(records.length === 1 ? `[${records[0]}]` : `[\n${records.join(",\n")}\n]`);
  }
}
