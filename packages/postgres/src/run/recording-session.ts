import type { Backfill, Insertion, RawQuery, RawResult, Recording, ServerInfo } from "@revgraph/database";
import { hazardsOf, showName, type Change, type Hazard, type Row } from "@revgraph/schema-diff";
import { statementsFor } from "../changes/statements";
import { insertBatches } from "../rows/insert";
import { beginsOrEnds, classify, ownTransactionError } from "../sql/classify";
import { printable, redact } from "../sql/passwords";
import type { Statement } from "../sql/statement";
import { returnsRows, syntaxTree } from "../sql/syntax-tree";

export interface RecordedStep {
  readonly change: Change;
  readonly statements: readonly Statement[];
}

export class RecordingSession implements Recording {
  readonly server: ServerInfo = { version: "15.0", schema: "public" };
  readonly steps: RecordedStep[] = [];
  unrecordable?: string;
  isCutShort = false;
  private violation?: Error;
  private isInOwnTransaction = false;

  constructor(readonly isTransactional: boolean) {}

  get hazards(): Hazard[] {
    const hazards = hazardsOf(this.steps.map(({ change }) => change)).flat();
    return hazards.map(({ kind, message }) => ({ kind, message: redact(message) }));
  }

  async apply(change: Change): Promise<void> {
    this.steps.push({ change, statements: statementsFor(change) });
  }

  async run({ sql, params, wants }: RawQuery): Promise<RawResult[]> {
    const parts = classify(sql);
    const control = parts.findLast(beginsOrEnds);
    if (control && this.isTransactional) throw (this.violation = ownTransactionError(control));
    if (control) this.isInOwnTransaction = control.staysOpen;
    // Before anything is awaited, so that calls under Promise.all keep their order.
    this.steps.push({ change: { kind: "execute", sql }, statements: [{ sql, params }] });
    const trees = wants === "whatever it returns" ? await Promise.all(parts.map((part) => syntaxTree(part.sql))) : [];
    if (wants === "rows" || trees.some(returnsRows)) this.requireRows(`the rows of ${printable(sql.trim(), 80)}`);
    const counts = trees.some((tree) => tree.UpdateStmt ?? tree.DeleteStmt);
    return counts ? [{ command: "UPDATE", rowCount: NaN, rows: [] }] : [];
  }

  async insert(insertion: Insertion): Promise<Row[]> {
    const { table, returning } = insertion;
    if (returning) this.requireRows(`the result of bulkInsert into ${showName(table)}`);
    const statements: Statement[] = [];
    this.steps.push({ change: { kind: "insertRows", table, rows: [], key: [] }, statements });
    for await (const batch of insertBatches(insertion)) for (const statement of batch) statements.push(statement);
    return [];
  }

  async backfill({ table }: Backfill): Promise<void> {
    this.unrecordable ??= `rows, for the backfill of ${showName(table)}`;
  }

  async reflect(): Promise<never> {
    this.requireRows("the result of automap");
  }

  finish(): void {
    if (this.violation) throw this.violation;
    if (this.isInOwnTransaction) throw new Error("it begins a transaction and does not commit it");
  }

  requireRows(what: string): never {
    this.unrecordable ??= what;
    this.isCutShort = true;
    throw new Error(`it needs ${what}`);
  }
}
