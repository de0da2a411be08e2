import { DatabaseError } from "@revgraph/database";
import { showName, storedName, type ObjectName, type Row } from "@revgraph/schema-diff";
import { conditionSql, holdsSql } from "../changes/row";
import { selectJson, shownAs, textRows, type Queryable, type Result } from "../connection/connection";
import { toJson } from "../connection/exact-values";
import { hidesRows, requireUnfiltered } from "../routines/row-security";
import { withoutDomains } from "../sql/catalog-snippets";
import { dollarQuoted, ident, literal, nameLiteral, qualified } from "../sql/quote";
import { CopiedJson } from "./copied-json";
import { jsonText, kindOf, valueFor, type ColumnKind } from "./values";

/** A row's key as the server's text, which is exact for any type. */
export type RowKey = readonly string[];

/** Each row has its key, then the columns that were asked for. */
interface Batch extends Result {
  readonly after?: RowKey;
  /** Absent for the last batch. */
  readonly upTo?: RowKey;
}

/** A column that a batch writes. */
interface Slot {
  readonly field: string;
  readonly kind: ColumnKind;
  readonly copied?: (row: number) => string | undefined;
  count: number;
}

interface Description {
  /** Without domains, which would check the null of a row that leaves the column alone. */
  readonly types: Record<string, string>;
  readonly key: string[] | null;
  readonly estimate: number;
  readonly isHeld: boolean;
  readonly isFiltered: boolean;
  readonly hasHeirs: boolean;
}

/** Reads a table in ranges of its key, and writes each range back with one statement. */
export class TableWalk {
  readonly key: readonly string[];
  /** About how many rows there are to visit. */
  estimate: number;
  private readonly table: string;
  private readonly copies = new Map<string, CopiedJson>();

  private constructor(
    private readonly name: ObjectName,
    private readonly description: Description,
    private readonly where: string,
  ) {
    this.key = description.key ?? [];
    this.estimate = description.estimate;
    this.table = qualified(name);
  }

  static async open(database: Queryable, table: ObjectName, where: Row | string | undefined): Promise<TableWalk> {
    const description = await selectJson<Description>(
      shownAs(database, `look up ${qualified(table)}`),
      describe(table),
    );
    const refuse = (problem: string, remedy: string): never => {
      throw new DatabaseError("unsupported", `cannot backfill ${showName(table)}, which ${problem}\n${remedy}`);
    };
    if (!description.key)
      refuse(
        "has no primary key, and no unique index on NOT NULL columns",
        "Add a primary key first, or use op.update.",
      );
    if (description.isFiltered)
      refuse(
        "hides rows from this user by row-level security",
        "Run as a role with BYPASSRLS, or use op.update. An owner can also put the backfill between ALTER TABLE ... NO FORCE and FORCE ROW LEVEL SECURITY.",
      );
    if (description.hasHeirs) refuse("other tables inherit from, so that its key may repeat", "Use op.update.");
    const walk = new TableWalk(table, description, where === undefined ? "true" : conditionSql(where));
    const select = `SELECT FROM ${walk.table} WHERE (${walk.where})`;
    const explain = `EXPLAIN (FORMAT JSON) ${select}`;
    if (where !== undefined && holdsSql(where))
      await database.send({ sql: `DO ${dollarQuoted(requireUnfiltered(literal(select)))}`, shown: select });
    if (where !== undefined || walk.estimate < 0)
      walk.estimate = (await selectJson<[{ Plan: { "Plan Rows": number } }]>(database, explain))[0].Plan["Plan Rows"];
    return walk;
  }

  /**
   * The rows are locked as they are read, so that nobody's write falls between the read and the update. The end of the
   * range is fixed first: a row whose key is changed meanwhile must not move it.
   */
  async read(database: Queryable, columns: readonly string[], size: number, after?: RowKey): Promise<Batch> {
    const key = this.key.map((name) => `${this.table}.${ident(name)}`);
    const texts = key.map((column) => `${column}::text`);
    const from = (upTo?: RowKey): string =>
      `FROM ${this.table} WHERE ${this.range(after, upTo)} AND (${this.where}) ORDER BY ${key.join(", ")}`;
    const [upTo] = (await textRows(
      database,
      `SELECT ${texts.join(", ")} ${from()} OFFSET ${size - 1} LIMIT 1`,
    )) as unknown as RowKey[];
    const lock = this.description.isHeld ? "" : " FOR NO KEY UPDATE";
    const [result] = await database.send({
      sql: `SELECT ${[...texts, ...columns.map(ident)].join(", ")} ${from(upTo)}${lock}`,
    });
    return { ...(result as Result), after, upTo };
  }

  /**
   * @param values the batch's rows, as the user's function got them
   * @param changes for each row, the columns to set, or undefined
   */
  async write(
    database: Queryable,
    batch: Batch,
    values: readonly unknown[][],
    changes: readonly (Row | undefined)[],
  ): Promise<void> {
    const slots = new Map<string, Slot>();
    const records: Record<string, unknown>[] = [];
    const keyFields = this.key.map((_, index) => `k${index}`);
    changes.forEach((change, index) => {
      let record: Record<string, unknown> | undefined;
      for (const name in change) {
        if (change[name] === undefined) continue;
        let slot = slots.get(name);
        if (!slot) {
          const kind = kindOf(this.typeOf(name));
          const copied = kind === "json" ? this.copiesTo(name).inBatch(batch, values, changes) : undefined;
          slots.set(name, (slot = { field: `v${slots.size}`, count: 0, kind, copied }));
        }
        slot.count++;
        const value = change[name];
        (record ??= {})[slot.field] =
          slot.kind === "json"
            ? (slot.copied?.(index) ?? (value === null ? null : jsonText(value)))
            : valueFor(slot.kind, value);
      }
      if (!record) return;
      keyFields.forEach((field, position) => (record[field] = batch.rows[index]?.[position]));
      records.push(record);
    });
    if (records.length === 0) return;

    const fields = keyFields.map((field) => `${field} text`);
    const assignments = [...slots].map(([name, { field, count, kind }]) => {
      // JSON goes as text, in which its own null differs from SQL's.
      fields.push(`${field} ${kind === "json" ? "text" : this.typeOf(name)}`);
      const value = `revgraph_new.${field}${kind === "json" ? `::${this.typeOf(name)}` : ""}`;
      if (count === records.length) return `${ident(name)} = ${value}`;
      fields.push(`has_${field} boolean`);
      for (const record of records) if (field in record) record[`has_${field}`] = true;
      return `${ident(name)} = CASE WHEN has_${field} THEN ${value} ELSE ${this.table}.${ident(name)} END`;
    });
    const match = this.key.map(
      (name, index) => `${this.table}.${ident(name)} = revgraph_new.k${index}::${this.typeOf(name)}`,
    );
    await database.send({
      sql:
        `UPDATE ${this.table} SET ${assignments.join(", ")} FROM json_to_recordset($1) AS revgraph_new (${fields.join(", ")}) ` +
        `WHERE ${match.join(" AND ")} AND ${this.range(batch.after, batch.upTo)}`,
      params: [toJson(records)],
      shown: `UPDATE ${this.table} SET ${[...slots.keys()].map((name) => `${ident(name)} = ...`).join(", ")} WHERE ${this.range(batch.after, batch.upTo)}`,
    });
  }

  private copiesTo(column: string): CopiedJson {
    if (!this.copies.has(column)) this.copies.set(column, new CopiedJson(column));
    return this.copies.get(column) as CopiedJson;
  }

  private typeOf(column: string): string {
    if (Object.hasOwn(this.description.types, storedName(column)))
      return this.description.types[storedName(column)] as string;
    const columns = Object.keys(this.description.types).join(", ");
    throw new DatabaseError(
      "database",
      `${showName(this.name)} has no column ${ident(column)}\nIts columns are ${columns}.`,
    );
  }

  private range(after?: RowKey, upTo?: RowKey): string {
    const columns = this.key.map((name) => `${this.table}.${ident(name)}`).join(", ");
    const values = (key: RowKey): string =>
      this.key.map((name, index) => `${literal(key[index])}::${this.typeOf(name)}`).join(", ");
    return (
      [after && `(${columns}) > (${values(after)})`, upTo && `(${columns}) <= (${values(upTo)})`]
        .filter(Boolean)
        .join(" AND ") || "true"
    );
  }
}

function describe(table: ObjectName): string {
  return `SELECT json_build_object(
    'types', (SELECT json_object_agg(attname, format_type(type, CASE type WHEN atttypid THEN atttypmod ELSE -1 END))
      FROM pg_attribute, LATERAL ${withoutDomains("atttypid")} base (type) WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped),
    'key', (SELECT names FROM pg_index, LATERAL (
        SELECT json_agg(attname ORDER BY place) AS names, bool_and(attnotnull) AS is_required
        FROM unnest(indkey) WITH ORDINALITY k (number, place) JOIN pg_attribute ON attrelid = indrelid AND attnum = number WHERE place <= indnkeyatts) key
      WHERE indrelid = c.oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL AND is_required
      ORDER BY indisprimary DESC, indnkeyatts, indexrelid LIMIT 1),
    'estimate', reltuples,
    'isHeld', EXISTS (SELECT FROM pg_locks WHERE relation = c.oid AND pid = pg_backend_pid() AND granted
      AND mode IN ('ShareRowExclusiveLock', 'ExclusiveLock', 'AccessExclusiveLock')),
    'isFiltered', ${hidesRows("c.oid", "'rw'")},
    'hasHeirs', relkind = 'r' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid))
  FROM pg_class c WHERE c.oid = ${nameLiteral(table)}::regclass`;
}
