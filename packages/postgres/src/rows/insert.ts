import type { Insertion } from "@revgraph/database";
import type { ObjectName, Row } from "@revgraph/schema-diff";
import { shownAs, textRows, type Queryable, type Result } from "../connection/connection";
import { ADVANCE_SEQUENCES, SEQUENCES_OF_TARGET } from "../routines/sequences";
import { ident, identList, nameLiteral, qualified, textArray, words } from "../sql/quote";
import { callRoutine, type Statement } from "../sql/statement";
import { Records } from "./records";

type InsertOptions = Pick<Insertion, "onConflict" | "returning">;

const BATCH_ROWS = 5000;
const MAX_STATEMENT_CHARACTERS = 4_000_000;

/** Turns rows into INSERTs, in order. Neighbours with the same keys share one, so that an omitted key takes its default. */
export class InsertWriter {
  /** Columns that were given values since their sequences last caught up. */
  private readonly given = new Set<string>();

  /** @param numbered the columns that draw on a sequence, where that is known */
  constructor(
    private readonly table: ObjectName,
    private readonly options: InsertOptions,
    private readonly numbered?: readonly string[],
  ) {}

  write(rows: readonly Row[]): Statement[] {
    const statements: Statement[] = [];
    let run: Records | undefined;
    const flush = (): void => {
      if (!run) return;
      const { columns } = run;
      statements.push(...this.advance([...this.given].filter((name) => !columns.includes(name))), this.insert(run));
      for (const name of columns) if (this.numbered?.includes(name) ?? true) this.given.add(name);
    };
    for (const row of rows) {
      if (typeof row !== "object" || row === null || Array.isArray(row))
        throw new TypeError("each row has to be an object, with column names as its keys");
      const columns = Object.keys(row).filter((name) => row[name] !== undefined);
      const fits =
        run?.columns.length === columns.length &&
        run.size < MAX_STATEMENT_CHARACTERS &&
        columns.every((name) => run?.columns.includes(name));
      if (!run || !fits) {
        flush();
        run = new Records(this.table, columns);
      }
      run.add(row);
    }
    flush();
    return statements;
  }

  finish(): Statement[] {
    return this.advance([...this.given]);
  }

  private advance(columns: readonly string[]): Statement[] {
    if (columns.length === 0) return [];
    for (const name of columns) this.given.delete(name);
    return [
      callRoutine(
        ADVANCE_SEQUENCES,
        [nameLiteral(this.table), textArray(columns)],
        `move the sequences of ${qualified(this.table)} past its rows`,
      ),
    ];
  }

  private insert({ columns, select }: Records): Statement {
    const { onConflict, returning } = this.options;
    const into = words(`INSERT INTO ${qualified(this.table)}`, columns.length > 0 && `(${identList(columns)})`);
    const sql = words(
      into,
      columns.length > 0 && "OVERRIDING SYSTEM VALUE",
      select,
      onConflict && conflictClause(onConflict, columns),
      returning && `RETURNING ${identList(returning)}`,
    );
    return { sql, shown: `${into} ...` };
  }
}

function conflictClause(onConflict: NonNullable<InsertOptions["onConflict"]>, given: readonly string[]): string {
  if (onConflict === "ignore") return "ON CONFLICT DO NOTHING";
  const updated = (onConflict.update ?? given).filter(
    (name) => given.includes(name) && !onConflict.columns.includes(name),
  );
  const action =
    updated.length === 0
      ? "NOTHING"
      : `UPDATE SET ${updated.map((name) => `${ident(name)} = excluded.${ident(name)}`).join(", ")}`;
  return `ON CONFLICT (${identList(onConflict.columns)}) DO ${action}`;
}

/** The statements for each batch of the rows. */
export async function* insertBatches(insertion: Insertion, numbered?: readonly string[]): AsyncGenerator<Statement[]> {
  const { table, rows } = insertion;
  const writer = new InsertWriter(table, insertion, numbered);
  // Each row is copied as it comes, since a generator may hand out one object again and again.
  const copy = (row: Row): Row =>
    Array.isArray(rows) || typeof row !== "object" || row === null || Array.isArray(row) ? row : { ...row };
  const batch: Row[] = [];
  if (Symbol.iterator in rows) {
    for (const row of rows) if (batch.push(copy(row)) === BATCH_ROWS) yield writer.write(batch.splice(0));
  } else {
    for await (const row of rows) if (batch.push(copy(row)) === BATCH_ROWS) yield writer.write(batch.splice(0));
  }
  yield writer.write(batch);
  yield writer.finish();
}

/** Sends each batch in one round trip, and gives the results that have rows. */
export async function insertAll(database: Queryable, insertion: Insertion): Promise<Result[]> {
  const { table } = insertion;
  const lookUp = `SELECT attname FROM (SELECT ${nameLiteral(table)}::regclass) it (target), LATERAL (${SEQUENCES_OF_TARGET}) numbered`;
  const numbered = (await textRows(shownAs(database, `look up ${qualified(table)}`), lookUp)).flat() as string[];
  const returned: Result[] = [];
  for await (const statements of insertBatches(insertion, numbered)) {
    if (statements.length === 0) continue;
    const shown = statements.find(({ call }) => !call)?.shown ?? statements[0]?.shown;
    for (const result of await database.send({ sql: statements.map(({ sql }) => sql).join(";\n"), shown }))
      if (result.rows.length > 0) returned.push(result);
  }
  return returned;
}
