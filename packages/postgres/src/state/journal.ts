import { hash } from "node:crypto";
import type { Direction } from "@revgraph/database";
import { selectJson, type Queryable } from "../connection/connection";
import { literal } from "../sql/quote";
import { readLabel, storedLabel } from "./labels";
import type { StateTables } from "./state-tables";

export interface Step {
  readonly step: number;
  readonly summary: string;
  /** Null once the user has said that the step counts whatever the file now says. */
  readonly fingerprint: string | null;
  /** `started`: its outcome is open. `partial`: a backfill or an online step, as far as `data` says. `failed`: the revision went on regardless. */
  readonly state: "started" | "partial" | "done" | "failed";
  readonly data: string | null;
}

/** How far a revision without a transaction has come. */
export class Journal {
  /** @param isRecordUnchanged the condition that no other run has finished or settled a revision */
  constructor(
    private readonly tables: StateTables,
    readonly revision: string,
    private readonly direction: Direction,
    private readonly isRecordUnchanged: string,
  ) {}

  async read(database: Queryable): Promise<Step[]> {
    const steps = await selectJson<Step[] | null>(
      database,
      `SELECT json_agg(s ORDER BY step) FROM ${this.tables.steps} s WHERE revision = ${literal(this.revision)}`,
    );
    return steps?.map((step) => ({ ...step, summary: readLabel(step.summary) })) ?? [];
  }

  /** The condition that no other run has taken the step: its entry is still the one that this run knows, or none. */
  proof(step: number, known: Step | undefined): string {
    const entry = `SELECT encode(sha256(convert_to(concat(state, data), 'UTF8')), 'hex') FROM ${this.tables.steps}
      WHERE revision = ${literal(this.revision)} AND step = ${step}`;
    const expected = known && hash("sha256", known.state + (known.data ?? ""));
    return `${this.isRecordUnchanged} AND (${entry}) IS NOT DISTINCT FROM ${literal(expected)}`;
  }

  write(steps: readonly Step[]): string {
    const rows = steps.map(({ step, summary, fingerprint, state, data }) =>
      [step, storedLabel(summary), ...[this.revision, this.direction, fingerprint, state, data].map(literal)].join(
        ", ",
      ),
    );
    return `INSERT INTO ${this.tables.steps} (step, summary, revision, direction, fingerprint, state, data) VALUES (${rows.join("), (")})
      ON CONFLICT (revision, step) DO UPDATE SET fingerprint = excluded.fingerprint, state = excluded.state, data = excluded.data`;
  }

  remove(step: number): string {
    return `DELETE FROM ${this.tables.steps} WHERE revision = ${literal(this.revision)} AND step = ${step}`;
  }

  /** The step whose outcome was open did not happen. */
  withdraw(): string {
    return this.tables.settlement(this.revision, "redo");
  }
}
